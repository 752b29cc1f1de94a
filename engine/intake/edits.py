"""Small changes made by hand. Each is a revision, as an import is."""

from collections.abc import Sequence

import pandas as pd

from db import revisions
from db.reading import read_rows
from db.schema.base import Versioned
from db.schema.market import SERIES_INFO
from db.store import Store
from db.writing import upsert
from engine.errors import InputError, quoted
from engine.intake.tables.series import unit_name


def edit(store: Store, table: Versioned, rows: pd.DataFrame, description: str) -> int | None:
    """The new revision, or None if the rows were already so."""
    with store.writing() as connection:
        revision = revisions.begin(connection, "edit", description)
        if upsert(connection, table, revision, rows).unchanged < len(rows):
            return revision
        connection.rollback()
    return None


def set_unit(store: Store, names: Sequence[str], unit: str) -> int | None:
    with store.reading() as connection:
        rows = read_rows(connection, SERIES_INFO, revisions.head(connection), name=names)
    if unknown := set(names) - set(rows["name"]):
        raise InputError(
            f"There is no series {quoted(min(unknown))}. `export series_info` lists them."
        )
    rows = rows.assign(unit=unit_name(unit))
    return edit(store, SERIES_INFO, rows, f"Set the unit of {', '.join(names)} to {unit}")
