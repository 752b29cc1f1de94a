"""The Audit trail tab."""

import pandas as pd

from dashboard.access.rights import Right
from dashboard.components.controls import Control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import Search, State
from dashboard.view import View
from db import audit

_MAX_ENTRIES = 1000
_COLUMNS = (
    Column("made_at", "When, UTC", "date", width=146),
    Column("actor", "Who", width=240),
    Column("action", "Did", width=120),
    Column("subject", "To", width=220),
    Column("detail", "Detail", width=420),
)


class TrailState(State, frozen=True):
    search: Search = ""


def _entries(view: View[TrailState]) -> pd.DataFrame:
    rows = audit.read_trail(view.reader.store, _MAX_ENTRIES, view.state.search, view.state.asof)
    if rows.empty:
        raise view.nothing("matching entries" if view.state.search else "entries")
    return rows.assign(made_at=rows["made_at"].dt.strftime("%Y-%m-%d %H:%M:%S"))


_PANEL = Panel(
    "trail",
    "Who changed what",
    f"the latest {_MAX_ENTRIES:,} that match, up to the as-of date",
    "Every import, edit, setting, sign-in, saved view and step on an alert, from pages and from "
    "the command line. The database refuses to change or delete an entry.",
    _entries,
    lambda rows, view: grid("trail", rows, _COLUMNS, visible_rows=22),
    "table",
    is_live=True,
)


def _controls(view: View[TrailState]) -> list[Control]:
    return [Control("search", "Search", "text", view.state.search, {}, "person, file or word", 260)]


TABS = [
    Tab("audit", "Audit trail", 20, TrailState, lambda view: [_PANEL], _controls, Right.SUPERVISE)
]
