"""Within one rating, whether the names with higher betas trade wider."""

from typing import Any

import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, rounded
from dashboard.components.figures import number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic import study
from dashboard.pages.systematic.study import ExposureState
from dashboard.view import View
from engine.analytics.systematic.sorts import sort_within_ratings


def _sorts(view: View[ExposureState]) -> pd.DataFrame:
    return study.by_period(view, lambda spec: sort_within_ratings(study.betas(view, spec)))


def _chosen(view: View[ExposureState]) -> pd.DataFrame:
    betas = study.betas(view)
    with study.not_estimable_as_no_data():
        label = betas.labels[betas.position(view.state.factor)]
    return _sorts(view).loc[lambda rows: rows["factor"] == label]


def _draw_bars(rows: pd.DataFrame, view: View[ExposureState]) -> Any:
    labels = [
        f"{name}{f', {period.lower()}' if view.state.split else ''}<br>"
        + ("p &lt; 0.001" if p < 0.001 else f"p = {number(p, 3)}")
        for name, period, p in rows[["rating_class", "period", "p_value"]].to_numpy()
    ]
    exposed = rows["more_exposed"].iloc[0].lower()
    traces = [
        {
            "type": "bar",
            "name": f"{side.title()} beta{' (more exposed)' if side == exposed else ''}",
            "x": labels,
            "y": rounded(rows[f"{side}_spread"], 2),
            "text": [f"n = {count}" for count in rows[f"{side}_names"]],
            "marker": {"color": COLOURS[3 if side == exposed else 0]},
            "hovertemplate": "%{y:,.1f} bp",
        }
        for side in ("low", "high")
    ]
    return chart("sort", traces, view, y=axis_title("Mean spread, bp"))


_COLUMNS = (
    Column("period", "Period", width=96),
    Column("factor", "Factor", width=110),
    Column("rating_class", "Class", width=110),
    Column("median_beta", "Median beta", "number", digits=3, width=100),
    Column("low_names", "Low: names", "number", digits=0, width=95),
    Column("low_spread", "Low: bp", "number"),
    Column("high_names", "High: names", "number", digits=0, width=98),
    Column("high_spread", "High: bp", "number"),
    Column("more_exposed", "More exposed", width=105),
    Column("p_value", "p-value", "p", digits=3, width=72),
)
_METHOD = (
    "Betas are to one factor at a time. Each rating class is split at its median beta, ties going "
    "high, and Welch's test compares the halves' mean spreads, with one observation a name. A "
    "class of under four joins its neighbour. For rate and slope, the low half is the more exposed."
)
_PANELS = (
    Panel(
        "sort",
        "Same rating, different exposure",
        units="",
        method=_METHOD,
        data=_chosen,
        draw=_draw_bars,
    ),
    Panel(
        "sorts",
        "Every factor",
        units="",
        method=_METHOD,
        data=_sorts,
        draw=lambda rows, view: grid("sorts", rows, _COLUMNS),
        kind="table",
    ),
)

TABS = [
    Tab(
        "sorts",
        "Within a rating",
        order=65,
        state=ExposureState,
        panels=lambda view: _PANELS,
        controls=lambda view: study.study_controls(view, *study.EVERY_CONTROL, "factor"),
    )
]
