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
    units=f"the latest {_MAX_ENTRIES:,} that match, up to the as-of date",
    method=(
        "Every import, edit, setting, sign-in, saved view and step on an alert, from pages and "
        "from the command line. The database refuses to change or delete an entry."
    ),
    data=_entries,
    draw=lambda rows, view: grid("trail", rows, _COLUMNS, visible_rows=22),
    kind="table",
    is_live=True,
)


def _controls(view: View[TrailState]) -> list[Control]:
    return [
        Control(
            "search",
            "Search",
            "text",
            value=view.state.search,
            options={},
            placeholder="person, file or word",
            width=260,
        )
    ]


TABS = [
    Tab(
        "audit",
        "Audit trail",
        order=20,
        state=TrailState,
        panels=lambda view: [_PANEL],
        controls=_controls,
        needs=Right.SUPERVISE,
    )
]
