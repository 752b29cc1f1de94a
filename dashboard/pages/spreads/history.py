"""The History and Indices tabs."""

from typing import Literal

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.filters import MARKET_NAMES, IndexedMarket, Period, period_control
from dashboard.components.forecast_band import BAND_METHOD
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_board import INPUTS, board, latest_date
from dashboard.components.spread_lines import (
    INDEX_METHOD,
    draw_lines,
    index_lines,
    instrument_lines,
    instrument_name,
)
from dashboard.page import Tab
from dashboard.pages.spreads.choices import Measures, index_markets, measure_control, tenor_control
from dashboard.pages.spreads.forecast_bands import draw_with_bands, with_bands
from dashboard.view import NoData, View
from db.frames import each_row
from db.schema.market import SERIES
from db.schema.spreads import SPREAD_INDICES
from engine.analytics.quotes.provenance import source_of

_MAX_LINES = 20
_MAX_BANDS = 3  # Unless they are asked for.


class HistoryState(Period, Measures, frozen=True):
    name: tuple[str, ...] = ()
    band: Literal["show", "hide"] | None = None

    @property
    def has_band(self) -> bool:
        return self.band == "show" if self.band else 0 < len(self.name) <= _MAX_BANDS


class IndexState(Period, frozen=True):
    index: IndexedMarket | None = None
    by: Literal["country", "sector", "rating", "currency"] = "country"
    level: Literal["linked", "mean", "median"] = "linked"


def _board(view: View[HistoryState]) -> pd.DataFrame:
    return board(view, view.state.tenor, view.state.spread)


def _history_controls(view: View[HistoryState]) -> list[Control]:
    try:
        options = {str(row.subject): instrument_name(row) for row in each_row(_board(view))}
    except NoData:
        options = {}
    options = dict(sorted(options.items(), key=lambda option: option[1]))
    names = Control(
        "name", "Names", "multi", view.state.name, options, "The month's largest movers", 340
    )
    shown = "show" if view.state.has_band else "hide"
    band = Control("band", "Forecast band", "segments", shown, {"show": "Show", "hide": "Hide"})
    return [names, period_control(view), measure_control(view), tenor_control(view), band]


def _chosen(view: View[HistoryState]) -> pd.DataFrame:
    rows = _board(view)
    if len(rows) and view.state.name:
        rows = rows[rows["subject"].isin(view.state.name[:_MAX_LINES])]
    elif len(rows):
        rows = rows.assign(size=rows["change_1m_bp"].abs()).sort_values(
            ["size", "spread_bp"], ascending=False
        )
        rows = rows[
            rows["market"].isin(["series", "curve"]) | ~rows["issuer_id"].duplicated()
        ].head(5)
    if rows.empty:
        raise NoData("None of these names has this spread or tenor.")
    return rows


def _histories(view: View[HistoryState]) -> pd.DataFrame:
    state, chosen = view.state, _chosen(view)
    lines = instrument_lines(
        view, chosen, *state.span(latest_date(view)), state.tenor, state.spread
    )
    return with_bands(view, lines, chosen) if state.has_band else lines


def _latest(view: View[HistoryState]) -> pd.DataFrame:
    rows = _chosen(view)
    sources = [
        source_of(view.reader, SERIES, date=row.last_quote, name=row.subject)
        if row.market == "series"
        else "Explain"
        for row in each_row(rows)
    ]
    return rows[["last_quote", "spread_bp", "basis", "left_out", "_href"]].assign(
        name=[instrument_name(row) for row in each_row(rows)],
        source=sources,
        _explain=rows["_explain"].where(rows["market"] != "series"),
    )


_LATEST_COLUMNS = (
    Column("name", "Name", width=300, link="_href"),
    Column("last_quote", "Last quote", "date"),
    Column("spread_bp", "Spread", "number"),
    Column("basis", "Basis", width=110),
    Column("left_out", "Left out", "status", width=90, is_new=True),
    Column("source", "Source", width=380, link="_explain"),
)
_HISTORY_PANELS = (
    Panel(
        "history",
        "Spread history",
        "bp; drag to zoom, click a point to explain it",
        f"Stored spreads of up to {_MAX_LINES} names. A long line is thinned to each stretch's "
        "high and low; zooming restores every day, and the export has them all. "
        f"Z-spreads, five-year CDS, series and covered curves have a forecast band. {BAND_METHOD}",
        _histories,
        draw_with_bands,
    ),
    Panel(
        "latest",
        "Latest values",
        "bp",
        "Each name's last spread up to the as-of date.",
        _latest,
        lambda rows, view: grid("latest", rows, _LATEST_COLUMNS),
        "table",
    ),
)


def _index_markets(view: View[IndexState]) -> dict[str, str]:
    return index_markets(view) or {"cds": "CDS"}


def _market(view: View[IndexState]) -> str:
    return view.state.index or next(iter(_index_markets(view)))


def _index_controls(view: View[IndexState]) -> list[Control]:
    state = view.state
    return [
        Control("index", "Market", "segments", _market(view), _index_markets(view)),
        Control(
            "by",
            "By",
            "segments",
            state.by,
            {"country": "Country", "sector": "Sector", "rating": "Rating", "currency": "Currency"},
        ),
        Control(
            "level",
            "Level",
            "segments",
            state.level,
            {"linked": "Chain-linked", "mean": "Plain mean", "median": "Median"},
        ),
        period_control(view),
    ]


def _indices(view: View[IndexState]) -> pd.DataFrame:
    state, market = view.state, _market(view)
    if not (latest := view.last_market_date([market], SPREAD_INDICES, market=market)):
        raise view.nothing(f"indices of the {MARKET_NAMES[market]} market", *INPUTS[:4])
    return index_lines(view, [market], state.by, *state.span(latest), level=state.level)


def _index_moves(view: View[IndexState]) -> pd.DataFrame:
    lines = _indices(view)
    last = lines.drop_duplicates("name", keep="last").set_index("name")[
        ["date", "members", "spread_bp", "median_bp", "usable", "left_out"]
    ]
    levels = lines.groupby("name")["spread_bp"]
    moves = last.assign(
        change_bp=levels.last() - levels.first(), low_bp=levels.min(), high_bp=levels.max()
    )
    return moves.reset_index().sort_values("spread_bp", ascending=False)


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
_INDEX_PANELS = (
    Panel(
        "indices",
        "Spread indices",
        "bp; z-spreads or five-year CDS",
        INDEX_METHOD,
        _indices,
        lambda lines, view: draw_lines("indices", lines, view),
    ),
    Panel(
        "index-moves",
        "Over this period",
        "bp",
        "The first, last, lowest and highest level of each line above.",
        _index_moves,
        lambda rows, view: grid("index-moves", rows, _MOVE_COLUMNS),
        "table",
    ),
)

TABS = [
    Tab("history", "History", 20, HistoryState, lambda view: _HISTORY_PANELS, _history_controls),
    Tab("indices", "Indices", 30, IndexState, lambda view: _INDEX_PANELS, _index_controls),
]
