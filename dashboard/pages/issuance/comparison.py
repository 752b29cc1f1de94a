"""The Markets compared tab: the US against Europe, and CDOs against corporate bonds."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.charts import style
from dashboard.components.controls import Control
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.bars import every_period, period_chart, points
from dashboard.pages.issuance.labels import market_label, unit_label
from dashboard.pages.issuance.statistics import (
    StatisticsState,
    choose,
    credit,
    origin_control,
    picker,
    statistics,
    suspect_control,
)
from dashboard.view import NoData, View
from engine.analytics.issuance.markets import rebased, yearly_issuance

_PRODUCTS = {
    "abs": ("ABS issuance", ["abs"]),
    "mbs": ("MBS issuance", ["mbs"]),
    "cdo": ("CDO and corporate bond issuance", ["cdo", "corporate_bond"]),
}
_METHOD = (
    "Yearly totals, one line for each market and vintage, in one currency. Years without a figure "
    "are gaps: nothing is interpolated. Rebased lines are 100 in the first year that all of them "
    "have. A pale figure is stated as about, over or under, or is suspect. Europe follows the "
    "collateral's location."
)


class CompareState(StatisticsState, frozen=True):
    unit: str | None = None
    scale: Literal["amount", "rebased"] = "amount"


def _yearly(view: View[CompareState]) -> tuple[pd.DataFrame, dict[str, str]]:
    """Totals in the chosen currency, and the currencies on offer."""
    rows = yearly_issuance(statistics(view, "issuance"))
    units = {unit: unit_label(unit) for unit in rows["unit"].value_counts().index}
    return rows[rows["unit"] == choose(view.state.unit, units)], units


def _lines(products: list[str]) -> Callable[[View[CompareState]], pd.DataFrame]:
    def data(view: View[CompareState]) -> pd.DataFrame:
        rows = _yearly(view)[0]
        rows = rows[rows["product"].isin(products)]
        if rows.empty:
            raise view.nothing("yearly totals of these markets", "market_statistics")
        line = rows["market"].map(market_label)
        has_vintages = rows.groupby("market")["edition"].transform("nunique") > 1
        rows = rows.assign(line=line.where(~has_vintages, line + " (" + rows["edition"] + ")"))
        if view.state.scale == "rebased":
            indexed = rebased(rows, by="line")
            if indexed is None:
                raise NoData("These lines have no year in common, so they cannot be rebased.")
            rows = indexed
        columns = ["value", "unit", "qualifier", "status", "provider", "vintage", "origin"]
        return rows.sort_values(["line", "period"])[["line", "period", *columns]]

    return data


def _is_firm(rows: pd.DataFrame) -> "pd.Series[bool]":
    return (rows["qualifier"] == "exact") & (rows["status"] == "ok")


def _draw(key: str) -> Callable[[pd.DataFrame, View[CompareState]], Any]:
    def draw(table: pd.DataFrame, view: View[CompareState]) -> Any:
        unit = table["unit"].iloc[0]
        traces = []
        unit = unit if view.state.scale == "rebased" else unit_label(unit)
        lines = table.groupby("line", sort=False)
        has_gaps = any(len(own) < len(every_period(own["period"])) for _, own in lines)
        for index, (name, own) in enumerate(lines):
            own = own.set_index("period").reindex(every_period(own["period"])).reset_index()
            marker = {
                "color": style(index)["color"],
                "opacity": np.where(_is_firm(own), 1, 0.55).tolist(),
            }
            look = {"type": "bar"} if has_gaps else {"mode": "lines+markers", "line": style(index)}
            traces.append(points(str(name), own, "value", unit) | look | {"marker": marker})
        return period_chart(key, traces, table, view, unit, height=260)

    return draw


def _caption(rows: pd.DataFrame) -> str:
    return credit(rows) if _is_firm(rows).all() else f"{credit(rows)}; pale is inexact or suspect"


def _panels(view: View[CompareState]) -> list[Panel]:
    rows, _ = _yearly(view)
    return [
        Panel(
            key=f"compare-{key}",
            title=title,
            units=_caption(rows[rows["product"].isin(products)]),
            method=_METHOD,
            data=_lines(products),
            draw=_draw(f"compare-{key}"),
        )
        for key, (title, products) in _PRODUCTS.items()
    ]


def _controls(view: View[CompareState]) -> list[Control]:
    units = _yearly(view)[1]
    scales = {"amount": "Amounts", "rebased": "Rebased to 100"}
    return [
        *origin_control(view, "issuance"),
        *picker("unit", "Currency", choose(view.state.unit, units), units, 100),
        Control("scale", "Show", "segments", value=view.state.scale, options=scales),
        *suspect_control(view, "issuance"),
    ]


TABS = [
    Tab(
        "compare",
        "Markets compared",
        order=20,
        state=CompareState,
        panels=_panels,
        controls=_controls,
    )
]
