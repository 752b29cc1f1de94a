"""The Doubtful quotes tab."""

from datetime import timedelta
from typing import Literal

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.data.held import last_input, latest_inputs
from dashboard.state import State
from dashboard.view import Empty, View, issuer_link, link
from db.frames import each_row
from db.schema.market import BONDS, ISSUERS
from engine.analytics.quotes.findings import FINDINGS, OUTLYING_MOVES, STALE_QUOTES, find_doubts

_DAYS = {"3M": 92, "1Y": 366, "5Y": 1827}
_MOST_ROWS = 2000


class QualityState(State, frozen=True):
    window: Literal["3M", "1Y", "5Y"] = "3M"
    finding: str | None = None


def _doubts(view: View[QualityState]) -> pd.DataFrame:
    reader, state = latest_inputs(view), view.state

    def find() -> pd.DataFrame:
        rows = find_doubts(reader, state.asof, timedelta(_DAYS[state.window]))
        owners = reader.rows(BONDS, ["isin", "issuer_id"]).set_index("isin")["issuer_id"]
        issuer = rows["issuer_id"].astype(float).fillna(rows["instrument"].map(owners))
        names = reader.rows(ISSUERS).set_index("issuer_id")["issuer"]
        rank = rows["finding"].map(FINDINGS.index)
        pairs = zip(issuer, rows["instrument"], strict=True)
        labels = [f"{names.get(one, '')} {instrument}".strip() for one, instrument in pairs]
        rows = rows.assign(issuer_id=issuer, instrument=labels, rank=rank)
        return rows.sort_values(["rank", "date"], ascending=[True, False])

    return view.cached(find, "doubts", reader.snapshot.inputs, state.asof, state.window)


def _figures(view: View[QualityState]) -> pd.DataFrame:
    counts = _doubts(view)["finding"].value_counts()
    notes = (
        ("Probably in the wrong unit", "a hundredfold jump, or an odd level"),
        ("Outlying", "one quote far from both neighbours"),
        ("Stale", f"the last {STALE_QUOTES} quotes or more are equal"),
    )
    return figure_table(
        Figure(
            label,
            f"{counts.get(finding, 0):,}",
            note,
            link("/data", tab="quality", window=view.state.window, finding=finding),
        )
        for finding, (label, note) in zip(FINDINGS, notes, strict=True)
    )


def _listed(view: View[QualityState]) -> pd.DataFrame:
    rows = _doubts(view)
    rows = rows[rows["finding"] == view.state.finding] if view.state.finding else rows
    if rows.empty:
        raise Empty("Nothing doubtful was found in this window.")
    rows = rows.head(_MOST_ROWS)
    links = [
        issuer_link(row.issuer_id, asof=row.date) if pd.notna(row.issuer_id) else ""
        for row in each_row(rows)
    ]
    return rows[[column.field for column in _COLUMNS]].assign(_href=links)


_COLUMNS = (
    Column("finding", "Finding", width=96),
    Column("date", "Date", "date", width=92),
    Column("table", "Table", width=96),
    Column("instrument", "Instrument", width=330, link="_href"),
    Column("column", "Column", width=90),
    Column("value", "Value", "number", 3, 86),
    Column("detail", "Why", width=260),
)
_METHOD = (
    "Findings are advice: no quote is changed or left out because of one. An outlying quote "
    f"moves over {OUTLYING_MOVES} times its line's usual move (the 80th percentile) and the next "
    "one undoes at least three quarters of that. The window ends on each table's last day, up "
    "to the as-of date."
)
_PANELS = (
    Panel(
        "doubt-counts",
        "Findings",
        "",
        _METHOD,
        _figures,
        draw_figures,
        "figures",
        is_live=True,
        changes_with=last_input,
    ),
    Panel(
        "doubts",
        "The quotes",
        f"up to {_MOST_ROWS:,}; in the unit of their column",
        _METHOD,
        _listed,
        lambda rows, view: grid("doubts", rows, _COLUMNS),
        "table",
        is_live=True,
        changes_with=last_input,
    ),
)


def _controls(view: View[QualityState]) -> list[Control]:
    return [
        Control("window", "Window", "segments", view.state.window, as_options(_DAYS)),
        Control("finding", "Finding", "optional", view.state.finding, as_options(FINDINGS), "All"),
    ]


TABS = [Tab("quality", "Doubtful quotes", 14, QualityState, lambda view: _PANELS, _controls)]
