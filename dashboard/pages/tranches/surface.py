"""The Maturities tab: base correlation by strike and maturity."""

from typing import Any

import pandas as pd

from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.tranches import choices
from dashboard.pages.tranches.choices import IndexState
from dashboard.pages.tranches.skew import skew_chart, skew_line
from dashboard.view import NoData, View, link
from engine.analytics.tranches.skew import SURFACE_LOOKBACK_DAYS, correlation_surface, surface_day


def _surface(view: View[IndexState]) -> pd.DataFrame:
    index = choices.index(view)
    asof = view.state.asof
    day = view.cached(lambda: surface_day(view.reader, index, asof), "surface day", index, asof)
    if day is None:
        raise choices.no_quotes(view)
    rows = correlation_surface(view.reader, index, day)
    if rows.empty:
        raise NoData(f"No strike is calibrated on {day:%Y-%m-%d}.")
    return rows


def _draw_lines(rows: pd.DataFrame, view: View[IndexState]) -> Any:
    traces = [
        skew_line(f"{own['tenor'].iloc[0]}, {own['index_bp'].iloc[0]:,.0f} bp", own, place)
        for place, (_, own) in enumerate(rows.groupby("maturity"))
    ]
    graph = skew_chart("maturity-skews", traces, view)
    graph.figure["layout"]["legend"]["title"] = {"text": f"On {rows['date'].iloc[0]:%Y-%m-%d}:"}
    return graph


def _draw_cells(rows: pd.DataFrame, view: View[IndexState]) -> Any:
    cells = pd.DataFrame(
        {
            "row": rows["tenor"] + rows["maturity"].dt.strftime(", %Y-%m-%d"),
            "column": [f"0–{strike:g}%" for strike in rows["detach_pct"]],
            "value": 100 * rows["base"],
            "status": rows["status"],
            "_href": [
                link("/correlation", index=choices.index(view), tenor=t) for t in rows["tenor"]
            ],
        }
    )
    columns = [f"0–{strike:g}%" for strike in sorted(set(rows["detach_pct"]))]
    marks = {"Cannot be fitted": ((rows["status"] == "unreachable").to_numpy(), "x")}
    graph = heatmap("surface", cells, columns, view, unit="%", is_change=False, marks=marks)
    graph.figure["layout"]["legend"] |= {"y": 0, "yanchor": "top"}  # type: ignore[attr-defined]
    return graph


_METHOD = (
    f"The last day, within {SURFACE_LOOKBACK_DAYS} of the latest, on which several maturities were "
    "quoted. Each maturity is calibrated by itself, with one correlation for each strike over its "
    "whole life."
)
_PANELS = (
    Panel(
        "maturity-skews",
        "Skew by maturity",
        units="%, standard model",
        method=_METHOD,
        data=_surface,
        draw=_draw_lines,
    ),
    Panel(
        "surface",
        "Surface",
        units="base correlation, %",
        method=_METHOD,
        data=_surface,
        draw=_draw_cells,
    ),
)

TABS = [
    Tab(
        "surface",
        "Maturities",
        order=40,
        state=IndexState,
        panels=lambda view: _PANELS,
        controls=lambda view: choices.index_controls(view)[:1],
    )
]
