"""The All figures tab: every row of one market, as its source states it."""

from typing import Any

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.labels import label, market_label, unit_label
from dashboard.pages.issuance.statistics import (
    StatisticsState,
    choose,
    origin_control,
    picker,
    statistics,
    suspect_control,
)
from dashboard.view import View
from engine.analytics.issuance.statistics import stated_figures


class FigureState(StatisticsState, frozen=True):
    market: str | None = None


def _markets(view: View[FigureState]) -> dict[str, str]:
    return {m: market_label(m) for m in statistics(view)["market"].value_counts().index}


def _figures(view: View[FigureState]) -> pd.DataFrame:
    rows = stated_figures(statistics(view), choose(view.state.market, _markets(view)))
    if rows.empty:
        raise view.nothing("statistics", "market_statistics")
    return rows.rename(columns={"period": "_period"})


def _draw_figures(rows: pd.DataFrame, _view: View[FigureState]) -> Any:
    columns = (
        Column("measure", "Measure", width=110),
        Column("dimension", "Split", width=96),
        Column("category", "Category", width=170),
        Column("_period", "Period", width=104),
        Column("value", "Value", "number", digits=3, width=96),
        Column("unit", "Unit", width=70),
        Column("qualifier", "Stated as", width=100),
        Column("provider", "Provider", width=130),
        Column("vintage", "Vintage", width=74),
        Column("source", "Source", width=230),
        Column("note", "Note", width=360),
    )
    shown = rows.assign(
        **{name: rows[name].map(label) for name in ("measure", "dimension", "category")},
        unit=rows["unit"].map(unit_label),
        qualifier=rows["qualifier"].where(rows["status"] == "ok", rows["qualifier"] + ", suspect"),
    )
    return grid("figures", shown, columns, visible_rows=22)


def _figure_controls(view: View[FigureState]) -> list[Control]:
    markets = _markets(view)
    chosen = choose(view.state.market, markets)
    options = dict(sorted(markets.items(), key=lambda item: item[1]))
    return [
        *origin_control(view),
        *picker("market", "Market", chosen, options, 220),
        *suspect_control(view),
    ]


_FIGURES = Panel(
    "figures",
    "Every figure of this market",
    units="as its source states it; frequencies and splits overlap, so do not add them up",
    method="Including figures that span several years, which no chart shows.",
    data=_figures,
    draw=_draw_figures,
    kind="table",
)

TABS = [
    Tab(
        "figures",
        "All figures",
        order=80,
        state=FigureState,
        panels=lambda view: [_FIGURES],
        controls=_figure_controls,
    )
]
