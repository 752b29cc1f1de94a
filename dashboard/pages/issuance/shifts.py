"""The What stands out tab: large shifts, and figures that do not add up."""

from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from dashboard.components.controls import Control
from dashboard.components.figures import number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.labels import FREQUENCIES, label, market_label, unit_label
from dashboard.pages.issuance.statistics import (
    StatisticsState,
    origin_control,
    statistics,
    suspect_control,
)
from dashboard.view import NoData, View, link
from engine.analytics.issuance.purchases import holdings_breaks
from engine.analytics.issuance.shifts import Standout, Thresholds, standouts
from engine.intake.tables.statistics import excesses

Threshold = Annotated[float, Field(ge=0, le=1e6)]
_RULES = {"growth": "Growth", "mix_shift": "Mix shift", "impairment_rate": "Impairment rate"}


class ShiftState(StatisticsState, frozen=True):
    frequency: Literal["year", "quarter", "month"] = "year"
    growth: Threshold = 50
    shift: Threshold = 15
    rate: Threshold = 2


def _link(standout: Standout) -> str:
    series = standout.series
    if series.measure == "holdings":
        return link("/issuance", origin=series.origin, tab="purchases")
    place = {"market": series.market, "vintage": series.edition, "frequency": series.frequency}
    place |= {"tab": "quality"} if series.measure == "impairments" else {"measure": series.measure}
    if standout.kind == "mix_shift":
        place |= {"by": series.dimension, "show": "share"}
    return link("/issuance", origin=series.origin, **place)


def _sentence(standout: Standout) -> str:
    row = standout.figure
    measure = label(standout.series.measure)
    if standout.kind == "impairment_rate":
        return f"{standout.size:.2f}% of ratings"
    if standout.kind == "mix_shift":
        before = 100 * row.share_before
        return f"{label(row.category)}: {before:.1f}% to {row.share_pct:.1f}% of {measure.lower()}"
    amount = (
        f"{row.value:,.0f}" if row.unit == "count" else f"{row.value:,.1f} {unit_label(row.unit)}"
    )
    return f"{measure} {number(standout.size, 1, '%', signed=True)}, to {amount}"


def _standouts(view: View[ShiftState]) -> pd.DataFrame:
    state = view.state
    thresholds = Thresholds(
        growth_pct=state.growth, mix_shift_points=state.shift, impairment_rate_pct=state.rate
    )
    found = [
        {
            "period": standout.figure.period,
            "market": market_label(standout.series.market),
            "rule": _RULES[standout.kind],
            "finding": _sentence(standout),
            "value": standout.size,
            "qualifier": standout.figure.qualifier,
            "edition": standout.series.edition,
            "origin": standout.series.origin,
            "_href": _link(standout),
        }
        for standout in standouts(statistics(view), state.frequency, thresholds)
    ]
    if not found:
        raise NoData("Nothing at this frequency reaches these thresholds.")
    return pd.DataFrame(found).sort_values(["period", "market"], ascending=[False, True])


def _checks(view: View[ShiftState]) -> pd.DataFrame:
    rows = statistics(view)
    found = [label(excess) for excess in excesses(rows)]
    found += [
        f"{market_label(one.market)}: holdings in {one.period} differ from the month's flows by "
        f"{number(one.gap, 3)} {unit_label(one.unit)} ({one.edition})"
        for one in holdings_breaks(rows)
    ]
    if not found:
        raise NoData("No split exceeds its total, and holdings agree with their flows.")
    return pd.DataFrame({"finding": found, "origin": rows["origin"].iloc[0]})


_COLUMNS = (
    Column("period", "Period"),
    Column("market", "Market", width=190, link="_href"),
    Column("rule", "Rule", width=110),
    Column("finding", "Finding", width=360),
    Column("qualifier", "Stated as", width=80),
    Column("edition", "Provider and vintage", width=140),
)
_PANELS = (
    Panel(
        "statistic-alerts",
        "What stands out",
        units="against the same period a year earlier; latest first",
        method=(
            "Growth and shares are compared with the same year, quarter or month a year earlier, "
            "as in the inbox's alerts: in either direction, within the newest vintage that has the "
            "split. The thresholds are part of this page's address."
        ),
        data=_standouts,
        draw=lambda rows, view: grid("statistic-alerts", rows, _COLUMNS),
        kind="table",
    ),
    Panel(
        "statistic-checks",
        "Figures that do not add up",
        units="",
        method=(
            "Parts may exceed their total by 1% for rounding, and categories noted as overlapping "
            "are left out. Holdings should move by net purchases and amortisation, within 2.5 "
            "million."
        ),
        data=_checks,
        draw=lambda rows, view: grid("statistic-checks", rows, [Column("finding", "Finding")]),
        kind="table",
    ),
)


def _controls(view: View[ShiftState]) -> list[Control]:
    state = view.state
    return [
        *origin_control(view),
        Control("frequency", "Frequency", "segments", value=state.frequency, options=FREQUENCIES),
        Control("growth", "Growth, %", "number", state.growth),
        Control("shift", "Mix shift, points", "number", state.shift),
        Control("rate", "Impairment rate, %", "number", state.rate),
        *suspect_control(view),
    ]


TABS = [
    Tab(
        "alerts",
        "What stands out",
        order=70,
        state=ShiftState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
