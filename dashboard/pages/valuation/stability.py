"""The Stable ratio tab: can covered recovery be read off senior recovery with a fixed multiple?"""

from collections.abc import Callable, Iterator
from typing import Any, Literal

import pandas as pd

from dashboard.components.charts import axis_title, chart, date_axis, history_line
from dashboard.components.controls import Control
from dashboard.components.grid import Column
from dashboard.components.guides import guide
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import losses
from dashboard.pages.valuation.choices import STATUS, table_panel
from dashboard.pages.valuation.losses import Banks
from dashboard.view import NoData, View
from engine.analytics.valuation.drivers import MIN_DAYS
from engine.market.arrays import floats
from engine.models.valuation import recovery
from engine.models.valuation.recovery import Constancy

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


class StabilityState(Banks, frozen=True):
    multiple: Literal["means", "mean", "median", "one"] = "means"


def _tests(days: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame, Constancy | None]]:
    for name, own in days.dropna(subset=["covered_bp", "senior_bp"]).groupby("name"):
        covered, senior, ratio = (
            floats(own["covered_bp"]),
            floats(own["senior_bp"]),
            own["ratio"].dropna(),
        )
        is_thin = senior.mean() < recovery.LEAST_SENIOR_BP
        of_means = float("nan") if is_thin else covered.mean() / senior.mean()
        for key, multiple in zip(
            _MULTIPLES, (of_means, ratio.mean(), ratio.median(), 1.0), strict=True
        ):
            row = {"name": name, "_href": own["_href"].iloc[0], "_key": key, "days": len(own)}
            row |= {"against": _MULTIPLES[key], "multiple": multiple}
            if len(own) <= MIN_DAYS or pd.isna(multiple):
                blank = "thin_senior" if is_thin else "negative_loss"
                yield (
                    row | {"status": "few_changes" if len(own) <= MIN_DAYS else blank},
                    own,
                    None,
                )
                continue
            test = recovery.constancy(covered, senior, None if key == "means" else multiple)
            status = "persistence_capped" if test.rho > recovery.MOST_PERSISTENCE else "ok"
            row |= {"z": test.z, "p_value": test.p_value, "rho": test.rho}
            if pd.isna(test.z):
                yield row | {"verdict": "exact", "status": "no_variation"}, own, None
            else:
                verdict = "rejected" if test.p_value < 0.05 else "not rejected"
                yield row | {"verdict": verdict, "status": status}, own, test


def _draw_paths(rows: pd.DataFrame, view: View[StabilityState]) -> Any:
    traces = [
        history_line(str(name), own["date"], own["partial_sum"], index, "")
        for index, (name, own) in enumerate(rows.groupby("name"))
    ]
    bound = recovery.BRIDGE_5_PCT if view.state.multiple == "means" else recovery.BROWNIAN_5_PCT
    shapes = [guide("y", bound), guide("y", -bound)]
    y = axis_title("Scaled partial sum") | {"fixedrange": True}
    return chart("partial-sums", traces, view, x=date_axis(traces), y=y, shapes=shapes)


def stability_panels(daily: Callable[[View[Any]], pd.DataFrame]) -> list[Panel]:
    def table(view: View[StabilityState]) -> pd.DataFrame:
        if not (rows := [row for row, _, _ in _tests(daily(view))]):
            raise NoData(
                "No day has both loss rates, which need a swap or government curve.", "curves"
            )
        return pd.DataFrame(rows)

    def paths(view: View[StabilityState]) -> pd.DataFrame:
        found = [
            own[["date", "name"]].assign(partial_sum=test.path)
            for row, own, test in _tests(daily(view))
            if test and row["_key"] == view.state.multiple
        ]
        if not found:
            raise NoData("No issuer can be tested against this multiple. The table says why.")
        return pd.concat(found, ignore_index=True)

    return [
        Panel(
            "partial-sums",
            "Does the ratio hold?",
            "not if it crosses a dotted line",
            _METHOD,
            paths,
            _draw_paths,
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
    return Control("multiple", "Multiple", "select", view.state.multiple, _MULTIPLES, width=140)


_PANELS = stability_panels(lambda view: losses.daily(view, losses.issuers(view)))
TABS = [
    Tab(
        "stability",
        "Stable ratio",
        80,
        StabilityState,
        lambda view: _PANELS,
        lambda view: [*losses.bank_controls(view, "The six best quoted"), multiple_control(view)],
    )
]
