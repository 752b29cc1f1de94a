"""Where a stored value came from, in words."""

from typing import Any

import pandas as pd

from db import revisions, runs
from db.reading import Reader
from db.schema.base import Versioned
from engine.errors import column_letters


def describe_source(reader: Reader, row: "pd.Series[Any]") -> str:
    """For one version of an input row."""
    revision = f"revision {int(row['written_in'])}"
    if pd.isna(row["source_id"]):
        return f"set by hand in {revision}"
    source = revisions.read_sources(reader, int(row["source_id"])).iloc[0]
    parts = (
        source["file"],
        source["sheet"] and f"sheet {source['sheet']}",
        f"row {int(row['source_row'])}",
        pd.notna(row["source_column"]) and f"column {column_letters(int(row['source_column']))}",
    )
    imported = f"imported {source['created_at']:%Y-%m-%d %H:%M} UTC"
    if pd.notna(source["withdrawn_in"]):
        imported += "; since withdrawn, but another file says the same"
    return f"{', '.join(filter(None, parts))} ({revision}, {imported})"


def source_of(reader: Reader, table: Versioned, **key: Any) -> str:
    versions = reader.versions(table, **key)
    return describe_source(reader, versions.iloc[-1]) if len(versions) else "none"


def describe_run(reader: Reader, table: Versioned, **key: Any) -> str:
    """The run that wrote a result row."""
    run = int(reader.versions(table, **key)["written_in"].iloc[-1])
    then = revisions.published(reader.store, runs.revision_of(reader.store, run))
    step = runs.last_step(then, table.name, succeeded=True)
    version = step[0].model_version if step else "?"
    return f"Published in revision {then.snapshot.revision}, by version {version} of the model"
