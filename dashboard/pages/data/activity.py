"""The Imports and pricing tab."""

import pandas as pd

from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import View
from db import revisions, runs
from engine.intake.tables import INPUT_TABLES
from engine.jobs.analytics import all_analytics

_MOST_IMPORTS = 1000


def _analytics(view: View[State]) -> pd.DataFrame:
    rows = []
    for analytic in all_analytics():
        row: dict[str, object] = {
            "analytic": analytic.label,
            "table": analytic.name,
            "outcome": "not run yet",
        }
        if last := runs.last_step(view.reader, analytic.name, succeeded=False):
            step, snapshot = last
            outcome = f"Failed, so its earlier results stand. {step.error}" if step.error else "ok"
            row |= {
                "outcome": outcome,
                "revision": snapshot.revision,
                "rows_priced": step.rows_priced,
                "seconds": step.seconds,
            }
        rows.append(row)
    return pd.DataFrame(rows).reindex(columns=[column.field for column in _ANALYTIC_COLUMNS])


def _imports(view: View[State]) -> pd.DataFrame:
    """Including those that are not priced yet."""
    sources = revisions.read_sources(revisions.at(view.reader.store, view.state.revision))
    if sources.empty:
        raise view.nothing(
            "imports", *(table.name for table in INPUT_TABLES.values() if table.is_native)
        )
    same_file = ["revision", "created_at", "file", "layout", "table_name", "withdrawn_in"]
    files = (
        sources.groupby(same_file, dropna=False)[["added", "changed", "unchanged", "skipped"]]
        .sum()
        .reset_index()
    )
    files = files.assign(created_at=files["created_at"].dt.strftime("%Y-%m-%d %H:%M"))
    return files.sort_values("revision", ascending=False, kind="stable").head(_MOST_IMPORTS)


_ANALYTIC_COLUMNS = (
    Column("analytic", "Analytic", width=150),
    Column("table", "Table", width=130),
    Column("revision", "Revision", "number", 0),
    Column("rows_priced", "Rows priced", "number", 0),
    Column("seconds", "Seconds", "number"),
    Column("outcome", "Outcome", width=380),
)
_IMPORT_COLUMNS = (
    Column("revision", "Revision", "number", 0, 74),
    Column("created_at", "Imported, UTC", width=126),
    Column("file", "File", width=220),
    Column("layout", "Layout", width=130),
    Column("table_name", "Table", width=100),
    *(
        Column(name, name.title(), "number", 0, 80)
        for name in ("added", "changed", "unchanged", "skipped")
    ),
    Column("withdrawn_in", "Withdrawn in", "number", 0, 100),
)
_PANELS = (
    Panel(
        "analytics",
        "The last pricing run",
        "",
        "Each run prices only what new or corrected data has made stale. One analytic's failure "
        "does not stop the others.",
        _analytics,
        lambda rows, view: grid("analytics", rows, _ANALYTIC_COLUMNS),
        "table",
    ),
    Panel(
        "imports",
        "Imports",
        "rows; undo one with spreadwatch withdraw REVISION",
        f"The latest {_MOST_IMPORTS:,} files and tables. One command's files make one revision.",
        _imports,
        lambda rows, view: grid("imports", rows, _IMPORT_COLUMNS),
        "table",
        is_live=True,
    ),
)

TABS = [Tab("activity", "Imports and pricing", 10, State, lambda view: _PANELS)]
