"""The History tab: the spreads of chosen instruments through time."""

from typing import Literal

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.filters import Period, period_control
from dashboard.components.forecast_band import BAND_METHOD
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_board import board, latest_date
from dashboard.components.spread_lines import (
    instrument_lines,
    instrument_name,
)
from dashboard.page import Tab
from dashboard.pages.spreads.choices import Measures, measure_control, tenor_control
from dashboard.pages.spreads.forecast_bands import draw_with_bands, with_bands
from dashboard.view import NoData, View
from db.frames import each_row
from engine.analytics.spreads.headlines import largest_monthly_movers
from engine.analytics.spreads.histories import series_source

_MAX_LINES = 20
_DEFAULT_LINES = 5
_MAX_BANDS = 3  # Unless they are asked for.


class HistoryState(Period, Measures, frozen=True):
    name: tuple[str, ...] = ()
    band: Literal["show", "hide"] | None = None

    @property
    def has_band(self) -> bool:
        return self.band == "show" if self.band else 0 < len(self.name) <= _MAX_BANDS


def _board(view: View[HistoryState]) -> pd.DataFrame:
    return board(view, view.state.tenor, view.state.spread)


def _controls(view: View[HistoryState]) -> list[Control]:
    try:
        options = {str(row.subject): instrument_name(row) for row in each_row(_board(view))}
    except NoData:
        options = {}
    options = dict(sorted(options.items(), key=lambda option: option[1]))
    names = Control(
        "name",
        "Names",
        "multi",
        value=view.state.name,
        options=options,
        placeholder="The month's largest movers",
        width=340,
    )
    shown = "show" if view.state.has_band else "hide"
    band = Control(
        "band", "Forecast band", "segments", value=shown, options={"show": "Show", "hide": "Hide"}
    )
    return [names, period_control(view), measure_control(view), tenor_control(view), band]


def _chosen(view: View[HistoryState]) -> pd.DataFrame:
    rows = _board(view)
    if len(rows) and view.state.name:
        rows = rows[rows["subject"].isin(view.state.name[:_MAX_LINES])]
    elif len(rows):
        rows = largest_monthly_movers(rows, _DEFAULT_LINES)
    if rows.empty:
        raise NoData("None of these names has this spread or tenor.")
    return rows


def _histories(view: View[HistoryState]) -> pd.DataFrame:
    state = view.state
    chosen = _chosen(view)
    lines = instrument_lines(
        view, chosen, *state.span(latest_date(view)), state.tenor, state.spread
    )
    return with_bands(view, lines, chosen) if state.has_band else lines


def _latest(view: View[HistoryState]) -> pd.DataFrame:
    rows = _chosen(view)
    sources = [
        series_source(view.reader, row.subject, row.last_quote)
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
_PANELS = (
    Panel(
        "history",
        "Spread history",
        units="bp; drag to zoom, click a point to explain it",
        method=(
            f"Stored spreads of up to {_MAX_LINES} names. A long line is thinned to each stretch's "
            "high and low; zooming restores every day, and the export has them all. Z-spreads, "
            f"five-year CDS, series and covered curves have a forecast band. {BAND_METHOD}"
        ),
        data=_histories,
        draw=draw_with_bands,
    ),
    Panel(
        "latest",
        "Latest values",
        units="bp",
        method="Each name's last spread up to the as-of date.",
        data=_latest,
        draw=lambda rows, view: grid("latest", rows, _LATEST_COLUMNS),
        kind="table",
    ),
)


TABS = [
    Tab(
        "history",
        "History",
        order=20,
        state=HistoryState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
