"""The Coverage tab: what each table holds, and what has stopped arriving."""

from datetime import date

import pandas as pd

from dashboard.components.grid import Column, grid
from dashboard.components.inputs import last_input
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.data.pending_uploads import latest_inputs
from dashboard.state import State
from dashboard.view import NoData, View, issuer_link
from engine.analytics.quotes.coverage import (
    LATE_WEEKDAYS,
    read_arrivals,
    stopped_subjects,
    table_coverage,
)

_MAX_ROWS = 2000


def _arrivals(view: View[State]) -> dict[str, pd.DataFrame]:
    reader = latest_inputs(view)
    asof = view.state.asof
    return view.cached(
        lambda: read_arrivals(reader, asof), "coverage", reader.snapshot.inputs, asof
    )


def _moment(view: View[State]) -> object:
    return last_input(view), date.today()


def _tables(view: View[State]) -> pd.DataFrame:
    day = view.state.asof or date.today()
    coverage = table_coverage(latest_inputs(view), _arrivals(view), day)
    if not coverage["rows"].any():
        raise view.nothing("imports", *coverage["table"])
    coverage = coverage.reindex(columns=[column.field for column in _TABLE_COLUMNS])
    return coverage.sort_values("rows", ascending=False, kind="stable")


def _stopped(view: View[State]) -> pd.DataFrame:
    rows = stopped_subjects(_arrivals(view)).head(_MAX_ROWS)
    if rows.empty:
        raise NoData("Nothing has stopped while the rest of its table went on.")
    links = [
        issuer_link(issuer_id, tab="bonds" if is_bond else None) if issuer_id > 0 else ""
        for issuer_id, is_bond in zip(rows["issuer_id"], rows["is_bond"], strict=True)
    ]
    return rows[[column.field for column in _STOPPED_COLUMNS]].assign(_href=links)


_TABLE_COLUMNS = (
    Column("table", "Table", width=150),
    Column("rows", "Rows", "number", 0),
    Column("subjects", "Subjects", "number", 0, hint="Issuers, bonds, curves or series"),
    Column("first_date", "From", "date"),
    Column("last_date", "To", "date"),
    Column("age", "Weekdays old", "number", 0, hint="On the as-of date, or today"),
    Column("stopped", "Stopped", "number", 0, hint="Subjects listed below"),
)
_STOPPED_COLUMNS = (
    Column("table", "Table", width=110),
    Column("subject", "Subject", width=300, link="_href"),
    Column("rows", "Rows", "number", 0),
    Column("first_date", "From", "date"),
    Column("last_date", "To", "date"),
    Column("behind", "Weekdays behind", "number", 0),
)
_PANELS = (
    Panel(
        "coverage",
        "What the store holds",
        units="",
        method="Every input table up to the as-of date, including imports that are not priced yet.",
        data=_tables,
        draw=lambda rows, view: grid("coverage", rows, _TABLE_COLUMNS),
        kind="table",
        is_live=True,
        changes_with=_moment,
    ),
    Panel(
        "stopped",
        "What has stopped arriving",
        units="the most recent first",
        method=(
            f"Subjects that are over {LATE_WEEKDAYS} weekdays behind the rest of their table, and "
            "over twice their own usual interval. Matured bonds and ratings are not listed."
        ),
        data=_stopped,
        draw=lambda rows, view: grid("stopped", rows, _STOPPED_COLUMNS),
        kind="table",
        is_live=True,
        changes_with=_moment,
    ),
)

TABS = [Tab("coverage", "Coverage", order=12, state=State, panels=lambda view: _PANELS)]
