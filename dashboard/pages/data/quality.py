"""The Doubtful quotes tab."""

from datetime import timedelta
from typing import Literal

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table
from dashboard.components.grid import Column, grid
from dashboard.components.inputs import last_input
from dashboard.components.panel import Panel
from dashboard.components.spread_board import board
from dashboard.components.spread_lines import instrument_name
from dashboard.page import Tab
from dashboard.pages.data.pending_uploads import latest_inputs
from dashboard.pages.data.quote_form import QUOTE_PANEL
from dashboard.state import State
from dashboard.view import NoData, View, link
from db.frames import each_row
from engine.analytics.quotes.findings import OUTLYING_MOVES, quality_findings
from engine.analytics.quotes.usable import REASONS
from engine.analytics.spreads.monitor import all_credit

_DAYS = {"3M": 92, "1Y": 366, "5Y": 1827}
_MAX_ROWS = 2000
# In the order in which they are listed: each one's label and note.
_FINDINGS = {
    "held": ("Held", "a wrong unit or an empty cell"),
    "wrong unit?": ("Small for bp", "a whole series"),
    "stray date": ("Stray dates", "a weekend, or ahead of the market"),
    "check its terms": ("Check its terms", "a feature that is not priced"),
    "old curve": ("On an old curve", "the day's is missing or cut short"),
    "outlying": ("Outlying", "one quote far from both neighbours"),
    "stale": ("Stale quotes", "as on the monitor"),
}
_OF_REASONS = {"terms": "check its terms", "old_curve": "old curve", "stale": "stale"}


class QualityState(State, frozen=True):
    window: Literal["3M", "1Y", "5Y"] = "3M"
    finding: str | None = None
    quote: str | None = None


def _stored(view: View[QualityState]) -> pd.DataFrame:
    """From the latest imports, priced or not."""
    window = timedelta(_DAYS[view.state.window])
    rows = quality_findings(latest_inputs(view), view.reader, view.state.asof, window)
    return rows.assign(_href=[link("/data", tab="quality", quote=key) for key in rows["key"]])


def _left_out(view: View[QualityState]) -> pd.DataFrame:
    """From the monitor, so that each count is the same as there."""
    if not view.market_day() or (rows := board(view)).empty:
        return pd.DataFrame()
    is_counted = rows.index.isin(all_credit(rows).index) | (rows["left_out"] != "stale")
    rows = rows[is_counted & rows["left_out"].isin(_OF_REASONS)]
    tables = {"cds": "cds_quotes", "series": "series", "curve": "curves"}
    return pd.DataFrame(
        {
            "finding": _OF_REASONS[row.left_out],
            "date": row.last_quote,
            "table": tables.get(row.market, "bond_quotes"),
            "instrument": f"{instrument_name(row)} {row.isin}".strip(),
            "column": "spread_bp",
            "value": row.spread_bp,
            "detail": row.staleness if row.left_out == "stale" else REASONS[row.left_out],
            "_href": href,
        }
        for row, href in zip(each_row(rows), rows["_explain"], strict=True)
    )


def _findings(view: View[QualityState]) -> pd.DataFrame:
    def find() -> pd.DataFrame:
        stored = _stored(view)
        rows = pd.concat([part for part in (stored, _left_out(view)) if len(part)] or [stored])
        rows = rows.assign(place=rows["finding"].map(list(_FINDINGS).index))
        return rows.sort_values(["place", "date"], ascending=[True, False], ignore_index=True)

    return view.cached(find, "doubts", last_input(view), view.state.asof, view.state.window)


def _figures(view: View[QualityState]) -> pd.DataFrame:
    counts = _findings(view)["finding"].value_counts()
    return figure_table(
        Figure(
            label,
            f"{counts.get(finding, 0):,}",
            note,
            link("/data", tab="quality", window=view.state.window, finding=finding),
        )
        for finding, (label, note) in _FINDINGS.items()
        if finding in counts or finding in ("held", "outlying", "stale")
    )


def _listed(view: View[QualityState]) -> pd.DataFrame:
    rows = _findings(view)
    finding = view.state.finding
    if finding:  # Older links ask for wrong units, most of which are now held.
        rows = rows[rows["finding"].isin([finding, "held" if finding == "wrong unit?" else ""])]
    if rows.empty:
        raise NoData("Nothing doubtful was found in this window.")
    return rows.head(_MAX_ROWS)[[*(column.field for column in _COLUMNS), "_href"]]


_COLUMNS = (
    Column("finding", "Finding", width=106),
    Column("date", "Date", "date", width=92),
    Column("table", "Table", width=96),
    Column("instrument", "Instrument", width=330, link="_href"),
    Column("column", "Column", width=90),
    Column("value", "Value", "number", digits=3, width=86),
    Column("detail", "Why", width=260),
)
_METHOD = (
    "Held rows count nowhere until they are confirmed or corrected, and are listed whatever their "
    "date. Stale quotes, old curves and odd terms are those that the monitor leaves out. The rest "
    f"is advice: an outlying quote moves over {OUTLYING_MOVES} times its line's usual move (the "
    "80th percentile), and the next one undoes at least three quarters of that."
)
_PANELS = (
    Panel(
        "doubt-counts",
        "Findings",
        units="",
        method=_METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
        is_live=True,
        changes_with=last_input,
    ),
    Panel(
        "doubts",
        "The quotes",
        units=f"click one to confirm, correct or remove it; up to {_MAX_ROWS:,}",
        method=_METHOD,
        data=_listed,
        draw=lambda rows, view: grid("doubts", rows, _COLUMNS),
        kind="table",
        is_live=True,
        changes_with=last_input,
    ),
)


def _panels(view: View[QualityState]) -> list[Panel]:
    return [QUOTE_PANEL] if view.state.quote else list(_PANELS)


def _controls(view: View[QualityState]) -> list[Control]:
    if view.state.quote:
        return []
    return [
        Control("window", "Window", "segments", value=view.state.window, options=as_options(_DAYS)),
        Control(
            "finding",
            "Finding",
            "optional",
            value=view.state.finding,
            options=as_options(_FINDINGS),
            placeholder="All",
        ),
    ]


TABS = [
    Tab(
        "quality",
        "Doubtful quotes",
        order=14,
        state=QualityState,
        panels=_panels,
        controls=_controls,
    )
]
