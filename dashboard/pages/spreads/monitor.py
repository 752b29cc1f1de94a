"""The Monitor tab: headline figures, the market's indices and every instrument's moves."""

from datetime import timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd
from dash import html

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import MARKET_NAMES, Who, who_controls
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.spreads.board import STALE_AFTER_DAYS, board, latest_date
from dashboard.pages.spreads.choices import Measures, markets, measure_control, tenor_control
from dashboard.pages.spreads.covered_curve import latest_hazards
from dashboard.pages.spreads.lines import INDEX_METHOD, draw_lines, index_lines, instrument_lines
from dashboard.view import Empty, View, link
from engine.analytics.spreads.indices import MARKETS
from engine.market.tenors import parse_tenor

_UNINDEXED = {"curve", "series"}


class MonitorState(Who, Measures, frozen=True):
    segment: Literal[
        "all", "covered", "senior", "subordinated", "abs", "government", "cds", "curve", "series"
    ] = "all"


def _controls(view: View[MonitorState]) -> list[Control]:
    segment = Control(
        "segment", "Market", "segments", view.state.segment, {"all": "All credit", **markets(view)}
    )
    return [segment, *who_controls(view), measure_control(view), tenor_control(view)]


def _rows(view: View[MonitorState]) -> pd.DataFrame:
    state = view.state
    rows = board(view, state.tenor, state.spread)
    if rows.empty:
        raise Empty(
            "No quote has this spread or tenor. The Data page says which are not priced, and why.",
            "curves",
        )
    in_segment = (
        rows["market"] != "government"
        if state.segment == "all"
        else rows["market"] == state.segment
    )
    rows = rows[in_segment & state.admits(rows)]
    if rows.empty:
        raise Empty("Nothing matches these filters.")
    rows = rows.assign(hazard_pct=latest_hazards(view, rows))
    size = rows.assign(size=rows["change_1d_bp"].abs())
    return rows.loc[size.sort_values(["size", "last_quote", "spread_bp"], ascending=False).index]


def _mover(label: str, moves: pd.DataFrame) -> Figure:
    if moves.empty:
        return Figure(label, "–", "none today")
    top = moves.iloc[0]
    return Figure(
        label,
        number(top["change_1d_bp"], 1, " bp", signed=True),
        f"{top['name']} {top['detail']}",
        top["_href"],
    )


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


def _headline(view: View[MonitorState]) -> pd.DataFrame:
    rows = _rows(view)
    is_stale = rows["weekdays_unchanged"] >= STALE_AFTER_DAYS
    current = rows[rows["last_quote"] >= pd.Timestamp(latest_date(view) - timedelta(7))]
    figures = []
    for market in [name for name in MARKET_NAMES if name in set(current["market"])][:3]:
        own = current[current["market"] == market]
        if market == "curve":
            figures.append(_curve_figure(own))
            continue
        change = own["change_1d_bp"].mean()
        note = f"{len(own):,} quoted" + (
            "" if pd.isna(change) else f", {number(change, 1, ' bp', signed=True)} on the day"
        )
        figures.append(
            Figure(f"{MARKET_NAMES[market]}, mean", number(own["spread_bp"].mean(), 1, " bp"), note)
        )
    figures += [
        _mover("Widened most", rows[rows["change_1d_bp"] > 0]),
        _mover("Tightened most", rows[rows["change_1d_bp"] < 0]),
        Figure(
            "Stale",
            f"{is_stale.sum():,} of {len(rows):,}",
            f"flat or silent for {STALE_AFTER_DAYS} weekdays",
        ),
    ]
    return figure_table(figures)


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
    *("weekdays_unchanged", "staleness", "hazard_pct", "_spark", "_href", "_explain", "_subject"),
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
    Column("staleness", "Staleness", width=98, hint="In weekdays"),
)


def _draw_table(rows: pd.DataFrame, view: View[MonitorState]) -> Any:
    instrument = rows["market"].map(MARKET_NAMES) + " " + rows["detail"]
    hazard = [
        f", hazard {number(one, 2, '%')}" if pd.notna(one) else "" for one in rows["hazard_pct"]
    ]
    instrument += np.array(hazard, object)
    is_stand_in = (view.state.spread == "z") & rows["basis"].isin(["Asset swap", "Z over govt"])
    rows = rows.assign(
        instrument=instrument.where(~is_stand_in, instrument + " (" + rows["basis"] + ")")
    )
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
    except Empty:
        day = "Today"
    return [
        Panel(
            "headline",
            day,
            "",
            "Unweighted means of the rows in the table that were quoted in the past week.",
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
            "bp",
            "A covered curve shows its zero spread over governments, and the hazard that implies. "
            "CDS show their par spread and bonds the chosen spread. Where a z-spread over swaps "
            "is missing, a quoted asset-swap spread or the z-spread over governments stands in, "
            "and the row says so. A change is blank if there was no quote in its period. The "
            "percentile ranks the level among the past year's, and needs 20 quotes. Flat means "
            "that the quote itself has not changed.",
            lambda view: _rows(view).rename(columns={"subject": "_subject"})[_EXPORTED],
            _draw_table,
            "table",
        ),
    ]


TABS = [Tab("monitor", "Monitor", 10, MonitorState, _panels, _controls)]
