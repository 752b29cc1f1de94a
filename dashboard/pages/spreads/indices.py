"""The Indices tab: a market's spreads by country, sector, rating or currency."""

from typing import Literal

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.filters import MARKET_NAMES, IndexedMarket, Period, period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_board import INPUTS
from dashboard.components.spread_lines import (
    INDEX_METHOD,
    draw_lines,
    index_lines,
)
from dashboard.page import Tab
from dashboard.pages.spreads.choices import index_markets
from dashboard.view import View
from engine.analytics.spreads.index_levels import index_moves, last_index_day


class IndexState(Period, frozen=True):
    index: IndexedMarket | None = None
    by: Literal["country", "sector", "rating", "currency"] = "country"
    level: Literal["linked", "mean", "median"] = "linked"


def _index_markets(view: View[IndexState]) -> dict[str, str]:
    return index_markets(view) or {"cds": "CDS"}


def _market(view: View[IndexState]) -> str:
    return view.state.index or next(iter(_index_markets(view)))


def _controls(view: View[IndexState]) -> list[Control]:
    state = view.state
    return [
        Control("index", "Market", "segments", value=_market(view), options=_index_markets(view)),
        Control(
            "by",
            "By",
            "segments",
            value=state.by,
            options={
                "country": "Country",
                "sector": "Sector",
                "rating": "Rating",
                "currency": "Currency",
            },
        ),
        Control(
            "level",
            "Level",
            "segments",
            value=state.level,
            options={"linked": "Chain-linked", "mean": "Plain mean", "median": "Median"},
        ),
        period_control(view),
    ]


def _indices(view: View[IndexState]) -> pd.DataFrame:
    state = view.state
    market = _market(view)
    latest = view.cached(
        lambda: last_index_day(view.reader, state.asof, market), "index's day", market, state.asof
    )
    if latest is None:
        raise view.nothing(f"indices of the {MARKET_NAMES[market]} market", *INPUTS[:4])
    return index_lines(view, [market], state.by, *state.span(latest), level=state.level)


_MOVE_COLUMNS = (
    Column("name", "Index", width=200),
    Column("date", "Last day", "date"),
    Column("members", "Members", "number", 0),
    Column("usable", "Usable", "number", 0, hint="Quotes of that day", is_new=True),
    Column("left_out", "Left out", "number", 0, hint="Quotes of that day", is_new=True),
    Column("median_bp", "Median", "number", is_new=True),
    Column("spread_bp", "Level", "number"),
    Column("change_bp", "Change", "change"),
    Column("low_bp", "Low", "number"),
    Column("high_bp", "High", "number"),
)
_PANELS = (
    Panel(
        "indices",
        "Spread indices",
        units="bp; z-spreads or five-year CDS",
        method=INDEX_METHOD,
        data=_indices,
        draw=lambda lines, view: draw_lines("indices", lines, view),
    ),
    Panel(
        "index-moves",
        "Over this period",
        units="bp",
        method="The first, last, lowest and highest level of each line above.",
        data=lambda view: index_moves(_indices(view)),
        draw=lambda rows, view: grid("index-moves", rows, _MOVE_COLUMNS),
        kind="table",
    ),
)

TABS = [
    Tab(
        "indices",
        "Indices",
        order=30,
        state=IndexState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
