"""Charts over years, quarters or months. A period without a figure keeps its place."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from dash import dcc

from dashboard.components.charts import COLOURS, Trace, axis_title, chart, plain, rounded
from dashboard.components.figures import draw_figures
from dashboard.pages.issuance.labels import MARKS
from dashboard.view import View
from engine.market.periods import Period, parse_period

_PALETTE = [colour for colour in COLOURS if colour != "#888888"]
_GREYS = {"Not stated": "#ced4da", "Unknown": "#868e96", "Others": "#adb5bd"}
_PATTERNS = ("", "/", ".")


def draw_headline(figures: pd.DataFrame, view: View[Any]) -> Any:
    return draw_figures(figures.drop(columns="origin"), view)


def every_period(periods: "pd.Series[str]") -> list[str]:
    known = sorted(map(parse_period, periods.unique()))
    first, months = known[0]
    return [str(Period(month, months)) for month in range(first, known[-1][0] + 1, months)]


def period_chart(
    key: str,
    traces: Sequence[Trace],
    table: pd.DataFrame,
    view: View[Any],
    unit: str,
    **layout: Any,
) -> dcc.Graph:
    periods = every_period(table["period"])
    x: dict[str, Any] = {
        "type": "category",
        "categoryarray": periods,
        "range": [-0.6, len(periods) - 0.4],
        "showgrid": False,
        "fixedrange": True,
        "nticks": 14,
    }
    if len(periods) > 30 and len(periods[0]) > 4:
        starts = [period for period in periods if period.endswith(("-01", "Q1"))]
        starts = starts[:: len(starts) // 14 + 1]
        x |= {"tickvals": starts, "ticktext": [period[:4] for period in starts]}
    if "origin" in table:  # Published figures are real even in the demo's store.
        layout |= {} if table["origin"].iloc[0] == "simulated" else {"annotations": []}
    y = axis_title(unit) | {"fixedrange": True, "rangemode": "tozero", "tickformat": ",~r"}
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
    graph = chart(key, traces, view, x=x, y=y, legend=legend, **layout)
    for mark in graph.figure["layout"]["annotations"]:  # type: ignore[attr-defined]
        mark["yanchor"] = "top"  # Clear of a legend that fills the width.
    return graph


def points(name: str, rows: pd.DataFrame, column: str, unit: str) -> Trace:
    """With each figure's qualifier in its hover text."""
    marks = rows["qualifier"].map(MARKS).fillna("") if "qualifier" in rows else [""] * len(rows)
    digits = 0 if unit == "number" else 2
    return {
        "name": plain(name),
        "x": rows["period"].tolist(),
        "y": rounded(rows[column], 6),
        "customdata": [plain(mark) for mark in marks],
        "hovertemplate": f"%{{x}}: %{{customdata}}%{{y:,.{digits}f}} {plain(unit)}",
    }


def stacked_bars(
    key: str,
    table: pd.DataFrame,
    view: View[Any],
    unit: str,
    column: str = "value",
    *,
    over: Sequence[Trace] = (),
    order: Iterable[str] = (),
    height: int = 320,
) -> dcc.Graph:
    """From a table of period and category, the largest at the bottom.

    Charts with the same `order` of categories give each the same colour.
    """
    sizes = table[column].abs().groupby(table["category"]).sum().sort_values(ascending=False)
    names = dict.fromkeys([*order, *sizes.index])
    traces = []
    for index, name in enumerate(sorted(names, key=lambda name: name in _GREYS)):
        turn, place = divmod(index, len(_PALETTE))
        marker = {
            "color": _GREYS.get(name, _PALETTE[place]),
            "pattern": {"shape": "" if name in _GREYS else _PATTERNS[turn % len(_PATTERNS)]},
        }
        own = table[(table["category"] == name) & np.isfinite(table[column].astype(float))]
        if len(own):
            traces.append(points(name, own, column, unit) | {"type": "bar", "marker": marker})
    return period_chart(key, [*traces, *over], table, view, unit, barmode="relative", height=height)
