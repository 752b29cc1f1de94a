"""The Monitor tab: headline figures, the market's indices and every instrument's moves."""

from contextlib import suppress
from datetime import timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd
from dash import html

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import (
    MARKET_NAMES,
    BondKind,
    IssuerFilter,
    issuer_filter_controls,
)
from dashboard.components.grid import Column, grid
from dashboard.components.market_figures import index_figures, stale_figure
from dashboard.components.panel import Panel
from dashboard.components.spread_board import board, latest_date
from dashboard.components.spread_lines import (
    INDEX_METHOD,
    draw_lines,
    index_lines,
    instrument_lines,
)
from dashboard.page import Tab
from dashboard.pages.spreads.choices import Measures, markets, measure_control, tenor_control
from dashboard.view import NoData, View, link
from engine.alerts.group_moves import MIN_BONDS
from engine.analytics.cds.contracts import BENCHMARK_TENOR
from engine.analytics.spreads.indices import MARKETS
from engine.analytics.spreads.monitor import all_credit, largest_moves_first
from engine.market.tenors import parse_tenor

_UNINDEXED = {"curve", "series"}
_REASON_WORDS = {"held": "held", "short": "short", "terms": "check terms", "old_curve": "old curve"}


class MonitorState(IssuerFilter, Measures, frozen=True):
    segment: Literal["all", BondKind, "cds", "curve", "series"] = "all"


def _controls(view: View[MonitorState]) -> list[Control]:
    segment = Control(
        "segment", "Market", "segments", view.state.segment, {"all": "All credit", **markets(view)}
    )
    return [segment, *issuer_filter_controls(view), measure_control(view), tenor_control(view)]


def _rows(view: View[MonitorState]) -> pd.DataFrame:
    state = view.state
    rows = board(view, state.tenor, state.spread)
    if rows.empty:
        raise NoData(
            "No quote has this spread or tenor. The Data page says which are not priced, and why.",
            "curves",
        )
    rows = all_credit(rows) if state.segment == "all" else rows[rows["market"] == state.segment]
    rows = rows[state.admits(rows)]
    if rows.empty:
        raise NoData("Nothing matches these filters.")
    return largest_moves_first(rows)


def _mover(label: str, rows: pd.DataFrame, side: int) -> Figure:
    """With its issuer's move, which tells an odd trade from news."""
    if (moves := rows[side * rows["change_1d_bp"] > 0]).empty:
        return Figure(label, "–", "none today")
    top = moves.iloc[0]
    note = f"{top['name']} {top['detail']}"
    is_sibling = (rows["issuer_id"] == top["issuer_id"]) & (rows["market"] == top["market"])
    changes = rows.loc[is_sibling, "change_1d_bp"].dropna()
    if top["isin"] and len(changes) >= MIN_BONDS:
        note += f"; its issuer's median is {number(changes.median(), signed=True)}"
    return Figure(label, number(top["change_1d_bp"], 1, " bp", signed=True), note, top["_href"])


def _curve_figure(points: pd.DataFrame) -> Figure:
    """Five years, or the tenor nearest to it: a mean over tenors would say little."""
    years = points["detail"].map(lambda tenor: parse_tenor(tenor).years)
    point = points.iloc[(years - 5).abs().argmin()]
    return Figure(
        f"{point['name']}, {point['detail']}",
        number(point["spread_bp"], 1, " bp"),
        f"implies a hazard of {number(point['hazard_pct'], 2, '%')}",
        point["_href"],
    )


def _market_figure(view: View[MonitorState], rows: pd.DataFrame, market: str) -> Figure:
    state = view.state
    if market == "curve":
        return _curve_figure(rows)
    is_filtered = state.country or state.sector or state.rating
    is_indexed = state.tenor == BENCHMARK_TENOR if market == "cds" else state.spread == "z"
    if (
        is_indexed
        and not is_filtered
        and (index := index_figures(view, latest_date(view), [market]))
    ):
        return index[0]
    rows = rows[rows["preference"] == 0]
    usable = rows[rows["left_out"].isna()]
    notes = [f"{len(usable):,} usable"]
    if len(usable) < len(rows):
        notes.append(f"{len(rows) - len(usable):,} left out")
    if pd.notna(change := usable["change_1d_bp"].median()):
        notes.insert(0, f"{number(change, 1, ' bp', signed=True)} on the day")
    median = number(usable["spread_bp"].median(), 1, " bp")
    return Figure(f"{MARKET_NAMES[market]}, median shown", median, "; ".join(notes))


def _headline(view: View[MonitorState]) -> pd.DataFrame:
    rows = _rows(view)
    current = rows[rows["last_quote"] >= pd.Timestamp(latest_date(view) - timedelta(7))]
    quoted = [name for name in MARKET_NAMES if name in set(current["market"])]
    return figure_table(
        [
            *(_market_figure(view, current[current["market"] == one], one) for one in quoted[:4]),
            _mover("Widened most", rows, 1),
            _mover("Tightened most", rows, -1),
            stale_figure(rows),
        ]
    )


def _shows_series(view: View[MonitorState]) -> bool:
    return view.state.segment in _UNINDEXED or {*markets(view)} <= _UNINDEXED


def _past_year(view: View[MonitorState]) -> pd.DataFrame:
    last = latest_date(view)
    first = last - timedelta(365)
    if _shows_series(view):
        return instrument_lines(view, _rows(view).head(8), first, last)
    chosen = MARKETS if view.state.segment == "all" else [view.state.segment]
    return index_lines(view, chosen, "all", first, last)


_EXPORTED = [
    *("name", "market", "detail", "isin", "basis", "country", "sector", "rating", "spread_bp"),
    *("change_1d_bp", "change_1w_bp", "change_1m_bp", "percentile_1y", "last_quote"),
    *(
        "weekdays_unchanged",
        "staleness",
        "hazard_pct",
        "left_out",
        "_spark",
        "_href",
        "_explain",
        "_subject",
    ),
]
_COLUMNS = (
    Column("name", "Name", width=176, link="_href"),
    Column("instrument", "Instrument", width=166),
    Column("country", "Country", width=96),
    Column("rating", "Rating", width=62),
    Column(
        "spread_bp",
        "Spread",
        "number",
        width=66,
        link="_explain",
        hint="Click a spread to see where it comes from",
    ),
    Column("change_1d_bp", "1 day", "change", width=58),
    Column("change_1w_bp", "1 week", "change", width=62),
    Column("change_1m_bp", "1 month", "change", width=68),
    Column(
        "percentile_1y", "Percentile", "number", 0, 74, hint="100 is the widest of the past year"
    ),
    Column("_spark", "Past year", "spark", width=90),
    Column(
        "staleness", "Left out", width=98, hint="Why a greyed row counts nowhere; d is weekdays"
    ),
)


def _shared_basis(view: View[MonitorState]) -> str:
    """The spread that stands in for every bond's z-spread, if one does. It is then said once."""
    with suppress(NoData):
        rows = board(view, view.state.tenor, view.state.spread)
        if len(rows) and set(rows.loc[rows["isin"] != "", "basis"]) == {"Z over govt"}:
            return "z-spreads over governments"
    return ""


def _draw_table(rows: pd.DataFrame, view: View[MonitorState]) -> Any:
    instrument = rows["market"].map(MARKET_NAMES) + " " + rows["detail"]
    hazard = [
        f", hazard {number(one, 2, '%')}" if pd.notna(one) else "" for one in rows["hazard_pct"]
    ]
    instrument += np.array(hazard, object)
    is_stand_in = rows["basis"].isin(["Asset swap", "Z over govt"]) & (not _shared_basis(view))
    is_stand_in &= view.state.spread == "z"
    rows = rows.assign(
        instrument=instrument.where(~is_stand_in, instrument + " (" + rows["basis"] + ")")
    )
    if "left_out" in rows:
        reason = rows["left_out"].map(_REASON_WORDS)
        rows["staleness"] = reason.where(reason.notna(), rows["staleness"])
    chart_ticked = html.A(
        "Chart the ticked rows",
        href=link("/spreads", tab="history", tenor=view.state.tenor, spread=view.state.spread),
        className="panel-action",
        **{"data-picked": "monitor"},  # type: ignore[arg-type]
    )
    return html.Div([grid("monitor", rows, _COLUMNS, pick="_subject"), chart_ticked])


def _panels(view: View[MonitorState]) -> list[Panel]:
    try:
        day = f"{latest_date(view):%A %d %B %Y}"
    except NoData:
        day = "Today"
    return [
        Panel(
            "headline",
            day,
            "",
            "The indices are those of the overview. With a filter or another spread, the figure is "
            "the median of the usable rows in the table.",
            _headline,
            draw_figures,
            "figures",
        ),
        Panel(
            "past-year",
            "Largest movers over the past year"
            if _shows_series(view)
            else "Market indices over the past year",
            "bp" if _shows_series(view) else "bp; whole markets: z-spreads and five-year CDS",
            "The stored spreads." if _shows_series(view) else INDEX_METHOD,
            _past_year,
            lambda lines, view: draw_lines("past-year", lines, view, 210),
        ),
        Panel(
            "monitor",
            "Every instrument, largest move first",
            f"bp; {basis}" if (basis := _shared_basis(view)) else "bp",
            "A covered curve shows its zero spread over governments, and the hazard that implies. "
            "CDS show their par spread and bonds the chosen spread. Where a z-spread over swaps "
            "is missing, a quoted asset-swap spread or the z-spread over governments stands in, "
            "and the row says so. A change needs usable quotes at both ends, from one source and "
            "curve. The percentile ranks the level among the past year's, and needs 20 quotes. "
            "Greyed rows are left out of every index, ranking and alert, and come last.",
            lambda view: _rows(view).rename(columns={"subject": "_subject"})[_EXPORTED],
            _draw_table,
            "table",
        ),
    ]


TABS = [Tab("monitor", "Monitor", 10, MonitorState, _panels, _controls)]
