"""The Covered curve tab: hazards implied by a covered bond curve, by tenor over time."""

from bisect import bisect_left
from typing import Any, Literal

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.filters import period_control
from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.components.repricing import Recovery
from dashboard.page import Tab
from dashboard.pages.hazards.state import MEASURES
from dashboard.pages.spreads.covered_curve import (
    METHOD,
    CurveHistory,
    chosen_curve,
    curve_controls,
    curve_title,
)
from dashboard.view import NoData, View, link
from db.schema.public import CURVE_SPREADS
from engine.analytics.curves.covered_spreads import with_hazards

_MAX_DAYS = 260
_COLUMNS = {
    "average": "hazard_pct",
    "forward": "forward_hazard_pct",
    "probability": "default_probability_pct",
}


class CurveHazardState(CurveHistory, frozen=True):
    measure: Literal["average", "forward", "probability"] = "average"
    show: Literal["level", "change"] = "level"
    recovery: Recovery | None = None


def _cells(view: View[CurveHazardState]) -> pd.DataFrame:
    """On evenly spaced days. A stretch without a curve keeps its column, as a gap."""
    state, reader = view.state, view.reader
    _, where, latest = chosen_curve(view)
    first, last = state.span(latest)
    if not (start := reader.first_date(CURVE_SPREADS, first, **where)) or start > last:
        raise NoData("There is no curve in this period.")
    weekdays = pd.bdate_range(start, last).date
    marks = sorted({last, *weekdays[:: -(len(weekdays) // _MAX_DAYS + 1)]})
    found = {
        marks[bisect_left(marks, day)]: day
        for day in reader.dates_at(CURVE_SPREADS, marks, **where)
    }
    days = pd.to_datetime([found.get(mark, mark) for mark in marks])
    rows = reader.rows(CURVE_SPREADS, date=found.values(), **where).sort_values(["date", "years"])
    if state.recovery is not None:
        rows = with_hazards(rows, state.recovery)
    tenors = rows.groupby("tenor")["years"].min().sort_values().index
    cells = pd.MultiIndex.from_product([tenors, days], names=["row", "column"])
    rows = rows.set_index(["tenor", "date"]).reindex(cells)
    value = rows[_COLUMNS[state.measure]]
    rows["value"] = value.groupby("row").diff() if state.show == "change" else value
    table = rows[["value", "spread_bp", "recovery_pct", "status"]].reset_index()
    return table.assign(_href=link("/spreads", tab="covered", curve=state.curve))


def _draw(cells: pd.DataFrame, view: View[CurveHazardState]) -> Any:
    is_change = view.state.show == "change"
    marks = {
        "No government curve that day": (cells["status"] == "no_same_day_curve", "x-thin"),
        "Negative: no default risk explains it": ((cells["value"] < 0) & (not is_change), "circle"),
    }
    columns, unit = sorted(set(cells["column"])), "points" if is_change else "%"
    return heatmap(
        "curve-hazards", cells, columns, view, unit=unit, is_change=is_change, marks=marks
    )


def _panels(view: View[CurveHazardState]) -> list[Panel]:
    state = view.state
    recovery = view.assumptions.covered_recovery_pct if state.recovery is None else state.recovery
    unit = "%" if state.measure == "probability" else "% a year"
    change = "change from the previous column; " * (state.show == "change")
    title = f"{curve_title(view)}: {MEASURES[state.measure].lower()} by tenor"
    units = f"{change}market-implied, {unit}, at {recovery:g}% recovery"
    return [Panel("curve-hazards", title, units, METHOD, _cells, _draw)]


def _controls(view: View[CurveHazardState]) -> list[Control]:
    state, usual = view.state, f"{view.assumptions.covered_recovery_pct:g}"
    return [
        *curve_controls(view),
        Control("measure", "Measure", "select", state.measure, MEASURES),
        Control("show", "Show", "segments", state.show, {"level": "Level", "change": "Change"}),
        Control("recovery", "Recovery, %", "number", state.recovery, placeholder=usual, width=85),
        period_control(view),
    ]


TABS = [Tab("covered", "Covered curve", 45, CurveHazardState, _panels, _controls)]
