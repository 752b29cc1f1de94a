"""The Stable ratio tab: can covered recovery be read off senior recovery with a fixed multiple?"""

from collections.abc import Callable
from typing import Any

import pandas as pd

from dashboard.components.charts import axis_title, chart, date_axis, history_line
from dashboard.components.controls import Control
from dashboard.components.grid import Column
from dashboard.components.guides import guide
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import loss_rates
from dashboard.pages.valuation.choices import STATUS, table_panel
from dashboard.pages.valuation.loss_rates import IssuersState
from dashboard.view import NoData, View
from engine.analytics.valuation.stability import (
    Multiple,
    constancy_tests,
    critical_value,
    partial_sums,
)

_MULTIPLES = {
    "means": "Ratio of means",
    "mean": "Mean ratio",
    "median": "Median ratio",
    "one": "One",
}
_METHOD = (
    "The daily gaps, covered less a multiple of senior loss rate, are summed and scaled by an "
    "AR(1) long-run variance; z is the largest size that the sum reaches. It is compared with the "
    "maximum of a Brownian motion, which is conservative for the mean and median ratio, or for the "
    "ratio of means with that of a Brownian bridge. The autocorrelation is capped at 0.97; above "
    "that the test rejects too often. The dotted lines are the 5% bounds."
)


class StabilityState(IssuersState, frozen=True):
    multiple: Multiple = "means"


def _draw_paths(rows: pd.DataFrame, view: View[StabilityState]) -> Any:
    traces = [
        history_line(str(name), own["date"], own["partial_sum"], index, "")
        for index, (name, own) in enumerate(rows.groupby("name"))
    ]
    bound = critical_value(view.state.multiple)
    shapes = [guide("y", bound), guide("y", -bound)]
    y = axis_title("Scaled partial sum") | {"fixedrange": True}
    return chart("partial-sums", traces, view, x=date_axis(traces), y=y, shapes=shapes)


def stability_panels(daily: Callable[[View[Any]], pd.DataFrame]) -> list[Panel]:
    """The chart and the table of tests, for whatever daily loss rates a tab has."""

    def table(view: View[StabilityState]) -> pd.DataFrame:
        days = daily(view)
        rows = constancy_tests(days)
        if rows.empty:
            raise NoData(
                "No day has both loss rates, which need a swap or government curve.", "curves"
            )
        rows.insert(1, "_href", rows["name"].map(days.groupby("name")["_href"].first()))
        rows.insert(2, "_key", rows["against"])
        return rows.assign(against=rows["against"].map(_MULTIPLES))

    def paths(view: View[StabilityState]) -> pd.DataFrame:
        rows = partial_sums(daily(view), view.state.multiple)
        if rows.empty:
            raise NoData("No issuer can be tested against this multiple. The table says why.")
        return rows

    return [
        Panel(
            "partial-sums",
            "Does the ratio hold?",
            units="not if it crosses a dotted line",
            method=_METHOD,
            data=paths,
            draw=_draw_paths,
        ),
        table_panel(
            "constancy",
            "Tests of a constant multiple",
            "at 5%",
            _METHOD,
            table,
            Column("name", "Issuer", width=190, link="_href"),
            Column("against", "Against", width=120),
            Column("multiple", "Multiple", "number", 3),
            Column("z", "z", "number", 2),
            Column("p_value", "p", "p", 3),
            Column("rho", "Persistence", "number", 3, hint="The gap's autocorrelation"),
            Column("days", "Days", "number", 0),
            Column("verdict", "Verdict", width=105),
            STATUS,
        ),
    ]


def multiple_control(view: View[StabilityState]) -> Control:
    return Control(
        "multiple", "Multiple", "select", value=view.state.multiple, options=_MULTIPLES, width=140
    )


_PANELS = stability_panels(lambda view: loss_rates.daily(view, loss_rates.issuers(view)))
TABS = [
    Tab(
        "stability",
        "Stable ratio",
        order=80,
        state=StabilityState,
        panels=lambda view: _PANELS,
        controls=lambda view: [
            *loss_rates.issuer_controls(view, "The six best quoted"),
            multiple_control(view),
        ],
    )
]
