"""The tab that shows one instrument's moves against their forecast bands."""

from typing import Literal

import pandas as pd

from dashboard.components.alert_items import require_search
from dashboard.components.controls import Control
from dashboard.components.explanation_links import explanation_link, subject_item
from dashboard.components.filters import Period, period_control
from dashboard.components.forecast_band import BAND_METHOD, band, draw_band, instruments
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_board import latest_date
from dashboard.page import Tab
from dashboard.view import NoData, View, link
from engine.alerts.bands import latest_unusual_item
from engine.alerts.moves import TENOR, after_merges, describe
from engine.market.instruments import BondId, CdsId, split_item

_MAX_ROWS = 500


class BandState(Period, frozen=True):
    item: str | None = None
    period: Literal["3M", "1Y", "3Y", "All"] = "1Y"


def _item(view: View[BandState]) -> str:
    """By default, the instrument with the latest and largest unusual move."""
    if view.state.item and view.state.item.strip():
        return after_merges(view.reader, [view.state.item.replace("\0", "")])[0]
    asof = view.state.asof
    item = view.cached(lambda: latest_unusual_item(view.reader, asof), "latest unusual", asof)
    return item or next(iter(instruments(view).index), "")


def _controls(view: View[BandState]) -> list[Control]:
    options = {str(item): label for item, label in instruments(view)["label"].items()}
    item = Control("item", "Instrument", "select", value=_item(view), options=options, width=360)
    return [item, period_control(view)]


def _band(view: View[BandState]) -> pd.DataFrame:
    last = latest_date(view)
    if not (item := _item(view)):
        require_search(view)
        raise NoData("No spread has been scored.")
    return view.cached(lambda: band(view, item, *view.state.span(last)), "band", item, view.state)


def _moves(view: View[BandState]) -> pd.DataFrame:
    rows = _band(view).iloc[::-1]
    item = _item(view)
    kind, subject = split_item(item)
    issuer = describe(view.reader, [item])["issuer_id"].iloc[0]
    if kind in (CdsId.kind, BondId.kind):
        explain = explanation_link(issuer, subject_item(kind, subject, TENOR))
    else:
        explain = link("/spreads", tab="history", name=subject)
    return rows.assign(_href=explain + rows["date"].dt.strftime("&asof=%Y-%m-%d"))


_COLUMNS = (
    Column("date", "Date", "date"),
    Column("spread_bp", "Spread", "number", 2, link="_href", hint="Click to see its source"),
    Column("change_bp", "Move", "change", 2),
    Column("low_bp", "Band, low", "number", 2),
    Column("high_bp", "Band, high", "number", 2),
    Column("score", "Score", "change", 2, hint="The move over its forecast volatility"),
    Column("rank", "Rank", "number", 0, hint="From the nearer end; 1 is beyond the whole pool"),
    Column("pool", "Pool", "number", 0, hint="The earlier scores that it is ranked among"),
    Column("alert", "Alert"),
    Column("status", "Status", "status", width=110),
)
_PANELS = (
    Panel(
        "band",
        "Spread and forecast band",
        units="bp; drag to zoom",
        method=BAND_METHOD,
        data=_band,
        draw=lambda rows, view: draw_band("band", rows, view),
    ),
    Panel(
        "moves",
        "Moves",
        units=f"bp; the latest {_MAX_ROWS}, and the export has all",
        method=(
            "After a correction the scores are worked out again, and an alert may be superseded."
        ),
        data=_moves,
        draw=lambda rows, view: grid(
            "moves",
            rows.head(_MAX_ROWS).assign(alert=rows["alert"].map({True: "raised", False: ""})),
            _COLUMNS,
            visible_rows=10,
        ),
        kind="table",
    ),
)

TABS = [
    Tab(
        "band",
        "Was it unusual?",
        order=20,
        state=BandState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
