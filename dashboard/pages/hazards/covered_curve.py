"""The Covered curve tab: hazards implied by a covered bond curve, by tenor over time."""

from typing import Any, Literal

import pandas as pd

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
from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.components.repricing import Recovery
from dashboard.page import Tab
from dashboard.pages.hazards.state import MEASURE_NAMES
from dashboard.view import NoData, View, link
from engine.analytics.curves.covered_curves import hazard_history

_MAX_DAYS = 260


class CurveHazardState(CoveredCurveState, frozen=True):
    measure: Literal["average", "forward", "probability"] = "average"
    show: Literal["level", "change"] = "level"
    recovery: Recovery | None = None


def _cells(view: View[CurveHazardState]) -> pd.DataFrame:
    state = view.state
    first, last = state.span(curve_day(view))
    cells = hazard_history(
        view.reader,
        chosen_curve(view),
        first,
        last,
        max_days=_MAX_DAYS,
        measure=state.measure,
        recovery_pct=state.recovery,
        as_changes=state.show == "change",
    )
    if cells is None:
        raise NoData("There is no curve in this period.")
    cells = cells.rename(columns={"tenor": "row", "date": "column"})
    return cells.assign(_href=link("/spreads", tab="covered", curve=state.curve))


def _draw(cells: pd.DataFrame, view: View[CurveHazardState]) -> Any:
    is_change = view.state.show == "change"
    marks = {
        "No government curve that day": (cells["status"] == "no_same_day_curve", "x-thin"),
        "Negative: no default risk explains it": ((cells["value"] < 0) & (not is_change), "circle"),
    }
    columns = sorted(set(cells["column"]))
    unit = "points" if is_change else "%"
    return heatmap(
        "curve-hazards", cells, columns, view, unit=unit, is_change=is_change, marks=marks
    )


def _panels(view: View[CurveHazardState]) -> list[Panel]:
    state = view.state
    recovery = view.assumptions.covered_recovery_pct if state.recovery is None else state.recovery
    unit = "%" if state.measure == "probability" else "% a year"
    change = "change from the previous column; " if state.show == "change" else ""
    title = f"{curve_title(view)}: {MEASURE_NAMES[state.measure].lower()} by tenor"
    units = f"{change}market-implied, {unit}, at {recovery:g}% recovery"
    return [Panel("curve-hazards", title, units, method=METHOD, data=_cells, draw=_draw)]


def _controls(view: View[CurveHazardState]) -> list[Control]:
    state = view.state
    usual = f"{view.assumptions.covered_recovery_pct:g}"
    return [
        *curve_controls(view),
        Control("measure", "Measure", "select", value=state.measure, options=MEASURE_NAMES),
        Control(
            "show",
            "Show",
            "segments",
            value=state.show,
            options={"level": "Level", "change": "Change"},
        ),
        Control("recovery", "Recovery, %", "number", state.recovery, placeholder=usual, width=85),
        period_control(view),
    ]


TABS = [
    Tab(
        "covered",
        "Covered curve",
        order=45,
        state=CurveHazardState,
        panels=_panels,
        controls=_controls,
    )
]
