"""The Covered curve tab: a covered bond curve, such as the Pfandbrief's, over governments."""

from typing import Any

import pandas as pd

from dashboard.components.charts import axis_title, chart, rounded, style
from dashboard.components.controls import Control
from dashboard.components.covered_curve import (
    METHOD,
    CoveredCurveState,
    chosen_curve,
    curve_controls,
    curve_day,
    curve_title,
)
from dashboard.components.filters import period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_lines import draw_lines
from dashboard.page import Tab
from dashboard.view import NoData, View, link
from engine.analytics.curves.covered_curves import (
    EARLIER,
    benchmark_tenors,
    curve_changes,
    curve_shapes,
    spread_history,
)


def _shapes(view: View[CoveredCurveState]) -> pd.DataFrame:
    return curve_shapes(view.reader, chosen_curve(view), curve_day(view))


def _draw_shapes(rows: pd.DataFrame, view: View[CoveredCurveState]) -> Any:
    traces = [
        {
            "name": f"A {ago!s} before" if ago else f"{own['date'].iloc[0]:%Y-%m-%d}",
            "x": rounded(own["years"], 2),
            "y": rounded(own["spread_bp"]),
            "mode": "lines" if ago else "lines+markers",
            "line": style(index) | {"width": 1.2 if ago else 2.4},
            "hovertemplate": "%{y:.1f} bp at %{x:.1f} years",
        }
        for index, (ago, own) in enumerate(rows.groupby("ago", sort=False))
    ]
    return chart("curve-shape", traces, view, x=axis_title("Years"), y=axis_title("bp"))


def _history(view: View[CoveredCurveState]) -> pd.DataFrame:
    curve = chosen_curve(view)
    day = curve_day(view)
    tenors = benchmark_tenors(view.reader, curve, day)
    rows = spread_history(view.reader, curve, tenors, *view.state.span(day))
    if rows.empty:
        raise NoData("There are no spreads in this period.")
    here = link("/spreads", tab="covered", curve=view.state.curve)
    return rows.rename(columns={"tenor": "name"})[["date", "name", "spread_bp"]].assign(_href=here)


def _points(view: View[CoveredCurveState]) -> pd.DataFrame:
    return curve_changes(view.reader, chosen_curve(view), curve_day(view))


_COLUMNS = (
    Column("tenor", "Tenor", width=64),
    Column("covered_pct", "Covered, %", "number", digits=3, width=92),
    Column("curve_name", "Over", width=96),
    Column("government_pct", "Govt, %", "number", digits=3, width=76),
    Column("spread_bp", "Spread", "number", width=72),
    *(Column(f"change_{name}_bp", f"1 {name}", "change", width=74) for name in EARLIER),
    Column("hazard_pct", "Hazard, %", "number", digits=2, width=88),
    Column("default_probability_pct", "Default, %", "number", digits=2, width=90),
    Column("status", "Status", "status", width=130),
)


def _panels(view: View[CoveredCurveState]) -> list[Panel]:
    recovery = view.assumptions.covered_recovery_pct
    return [
        Panel(
            "curve-shape",
            curve_title(view),
            units="bp over governments",
            method=METHOD,
            data=_shapes,
            draw=_draw_shapes,
        ),
        Panel(
            "curve-history",
            "Over time",
            units="bp; click a point to go to its day",
            method=METHOD,
            data=_history,
            draw=lambda lines, view: draw_lines("curve-history", lines, view, 280),
        ),
        Panel(
            "curve-points",
            "Every tenor",
            units=f"spreads in bp; market-implied hazards at {recovery:g}% recovery",
            method=METHOD,
            data=_points,
            draw=lambda rows, view: grid("curve-points", rows, _COLUMNS),
            kind="table",
        ),
    ]


def _controls(view: View[CoveredCurveState]) -> list[Control]:
    return [*curve_controls(view), period_control(view)]


TABS = [
    Tab(
        "covered",
        "Covered curve",
        order=45,
        state=CoveredCurveState,
        panels=_panels,
        controls=_controls,
    )
]
