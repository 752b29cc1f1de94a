"""The Monitor tab: headline figures, the market's indices and every instrument's moves."""

from contextlib import suppress
from datetime import timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd
from dash import html

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import MARKET_NAMES, IssuerFilter, issuer_filter_controls
from dashboard.components.grid import Column, grid
from dashboard.components.market_figures import index_figures, stale_figure
from dashboard.components.panel import Panel
from dashboard.components.spread_board import board, latest_date, markets
from dashboard.components.spread_lines import (
    INDEX_METHOD,
    draw_lines,
    index_lines,
    instrument_lines,
)
from dashboard.page import Tab
from dashboard.pages.spreads.choices import Measures, measure_control, tenor_control
from dashboard.view import NoData, View, link
from engine.alerts.group_moves import MIN_BONDS
from engine.analytics.cds.contracts import BENCHMARK_TENOR
from engine.analytics.spreads.headlines import (
    Mover,
    benchmark_point,
    current_rows,
    largest_mover,
    market_median,
)
from engine.analytics.spreads.indices import MARKETS
from engine.analytics.spreads.monitor import all_credit, largest_moves_first
from engine.analytics.spreads.selection import EVERYONE
from engine.market.ranks import BondKind

_MAX_MARKET_FIGURES = 4
_MAX_LINES = 8
_UNINDEXED = {"curve", "series"}
_REASON_WORDS = {"held": "held", "short": "short", "terms": "check terms", "old_curve": "old curve"}


class MonitorState(IssuerFilter, Measures, frozen=True):
    segment: Literal["all", BondKind, "cds", "curve", "series"] = "all"


def _controls(view: View[MonitorState]) -> list[Control]:
    segment = Control(
        "segment",
        "Market",
        "segments",
        value=view.state.segment,
        options={"all": "All credit", **markets(view)},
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


def _mover_figure(label: str, mover: Mover | None) -> Figure:
    if mover is None:
        return Figure(label, "–", "none today")
    row = mover.row
    note = f"{row['name']} {row['detail']}"
    if row["isin"] and mover.issuer_quotes >= MIN_BONDS:
        note += f"; its issuer's median is {number(mover.issuer_median_bp, signed=True)}"
    return Figure(label, number(row["change_1d_bp"], 1, " bp", signed=True), note, row["_href"])


def _curve_figure(points: pd.DataFrame) -> Figure:
    point = benchmark_point(points)
    return Figure(
        f"{point['name']}, {point['detail']}",
        number(point["spread_bp"], 1, " bp"),
        f"implies a hazard of {number(point['hazard_pct'], 2, '%')}",
        point["_href"],
    )


def _median_figure(rows: pd.DataFrame, market: str) -> Figure:
    median = market_median(rows)
    notes = []
    if pd.notna(median.change_1d_bp):
        notes.append(f"{number(median.change_1d_bp, 1, ' bp', signed=True)} on the day")
    notes.append(f"{median.usable:,} usable")
    if median.left_out:
        notes.append(f"{median.left_out:,} left out")
    label = f"{MARKET_NAMES[market]}, median shown"
    return Figure(label, number(median.spread_bp, 1, " bp"), "; ".join(notes))


def _market_figure(view: View[MonitorState], rows: pd.DataFrame, market: str) -> Figure:
    """The market's index if the rows are its members, and otherwise their median."""
    state = view.state
    if market == "curve":
        return _curve_figure(rows)
    is_indexed = state.tenor == BENCHMARK_TENOR if market == "cds" else state.spread == "z"
    if is_indexed and state.selection == EVERYONE:
        indices = index_figures(view, latest_date(view), [market])
        if indices:
            return indices[0]
    return _median_figure(rows, market)


def _headline(view: View[MonitorState]) -> pd.DataFrame:
    rows = _rows(view)
    current = current_rows(rows, latest_date(view))
    quoted = [market for market in MARKET_NAMES if market in set(current["market"])]
    figures = [
        _market_figure(view, current[current["market"] == market], market)
        for market in quoted[:_MAX_MARKET_FIGURES]
    ]
    figures += [
        _mover_figure("Widened most", largest_mover(rows, widening=True)),
        _mover_figure("Tightened most", largest_mover(rows, widening=False)),
        stale_figure(rows),
    ]
    return figure_table(figures)


def _shows_series(view: View[MonitorState]) -> bool:
    return view.state.segment in _UNINDEXED or {*markets(view)} <= _UNINDEXED


def _past_year(view: View[MonitorState]) -> pd.DataFrame:
    last = latest_date(view)
    first = last - timedelta(365)
    if _shows_series(view):
        return instrument_lines(view, _rows(view).head(_MAX_LINES), first, last)
    chosen = MARKETS if view.state.segment == "all" else [view.state.segment]
    return index_lines(view, chosen, "all", first, last)


_EXPORTED = [
    "name",
    "market",
    "detail",
    "isin",
    "basis",
    "country",
    "sector",
    "rating",
    "spread_bp",
    "change_1d_bp",
    "change_1w_bp",
    "change_1m_bp",
    "percentile_1y",
    "last_quote",
    "weekdays_unchanged",
    "staleness",
    "hazard_pct",
    "left_out",
    "_spark",
    "_href",
    "_explain",
    "_subject",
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
        "percentile_1y",
        "Percentile",
        "number",
        digits=0,
        width=74,
        hint="100 is the widest of the past year",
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
    if view.state.spread == "z" and not _shared_basis(view):
        is_stand_in = rows["basis"].isin(["Asset swap", "Z over govt"])
        instrument = instrument.mask(is_stand_in, instrument + " (" + rows["basis"] + ")")
    rows = rows.assign(instrument=instrument)
    if "left_out" in rows:  # Views pinned by older versions lack it.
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
    basis = _shared_basis(view)
    return [
        Panel(
            "headline",
            day,
            units="",
            method=(
                "The indices are those of the overview. With a filter or another spread, the "
                "figure is the median of the usable rows in the table."
            ),
            data=_headline,
            draw=draw_figures,
            kind="figures",
        ),
        Panel(
            "past-year",
            "Largest movers over the past year"
            if _shows_series(view)
            else "Market indices over the past year",
            units="bp" if _shows_series(view) else "bp; whole markets: z-spreads and five-year CDS",
            method="The stored spreads." if _shows_series(view) else INDEX_METHOD,
            data=_past_year,
            draw=lambda lines, view: draw_lines("past-year", lines, view, 210),
        ),
        Panel(
            "monitor",
            "Every instrument, largest move first",
            units=f"bp; {basis}" if basis else "bp",
            method=(
                "A covered curve shows its zero spread over governments, and the hazard that "
                "implies. CDS show their par spread and bonds the chosen spread. Where a z-spread "
                "over swaps is missing, a quoted asset-swap spread or the z-spread over "
                "governments stands in, and the row says so. A change needs usable quotes at both "
                "ends, from one source and curve. The percentile ranks the level among the past "
                "year's, and needs 20 quotes. Greyed rows are left out of every index, ranking and "
                "alert, and come last."
            ),
            data=lambda view: _rows(view).rename(columns={"subject": "_subject"})[_EXPORTED],
            draw=_draw_table,
            kind="table",
        ),
    ]


TABS = [Tab("monitor", "Monitor", order=10, state=MonitorState, panels=_panels, controls=_controls)]
