"""The Losses tab: the pool's loss distribution, and the base loss curve with its violations."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from dashboard.components.charts import Trace, axis_title, chart, rounded, style
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.guides import guide
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.tranches import choices
from dashboard.view import View
from engine.analytics.tranches.losses import (
    SIMULATED_PATHS,
    base_loss_curve,
    equity_correlation,
    loss_distribution,
    loss_statistics,
)
from engine.analytics.tranches.tranche_market import Strip


class LossState(choices.ModelState, frozen=True):
    correlation: Annotated[float, Field(ge=0, le=99.9)] | None = None


def _controls(view: View[LossState]) -> list[Control]:
    own = Control(
        "correlation", "Correlation, %", "number", view.state.correlation, placeholder="equity's"
    )
    return [*choices.model_controls(view), own]


def _correlation(view: View[LossState], strip: Strip) -> float:
    if view.state.correlation is None:
        return equity_correlation(choices.base_fits(view, strip))
    return view.state.correlation / 100


def _distribution(view: View[LossState]) -> pd.DataFrame:
    strip = choices.latest_strip(view)
    rows = loss_distribution(strip, view.state.model, _correlation(view, strip))
    strikes = sorted({100 * quote.detach for quote in strip.quotes if 0 < quote.detach < 1})
    return rows.assign(_strikes=pd.Series([strikes] * len(rows)))


def _figures(view: View[LossState]) -> pd.DataFrame:
    strip = choices.latest_strip(view)
    correlation = _correlation(view, strip)
    loss = loss_statistics(strip, view.state.model, correlation)
    first = loss.first_default_years
    return figure_table(
        [
            Figure(
                "Expected loss",
                number(100 * loss.expected, 2, "%"),
                f"to {strip.maturity:%Y-%m-%d}",
            ),
            Figure("Unexpected loss", number(100 * loss.unexpected, 2, "%"), "standard deviation"),
            Figure(
                "99th percentile", number(100 * loss.percentile_99, 2, "%"), "of the pool's loss"
            ),
            Figure(
                "Default correlation",
                number(100 * loss.default_correlation, 1, "%"),
                f"at {correlation:.1%} for assets",
            ),
            Figure(
                "First default",
                number(first, 1, " years") if np.isfinite(first) else "After maturity",
                f"median of {SIMULATED_PATHS:,} simulations",
            ),
        ]
    )


def _draw_distribution(rows: pd.DataFrame, view: View[LossState]) -> Any:
    strikes = rows["_strikes"][0]
    bars = {
        "type": "bar",
        "name": f"At {rows['correlation'][0]:.1%} correlation",
        "x": rounded(rows["loss_pct"]),
        "y": rounded(rows["probability_pct"], 6),
        "customdata": rounded(rows["exceeded_pct"], 4),
        "marker": {"color": style(0)["color"]},
        "hovertemplate": "%{y:.3f}% at %{x:.2f}%; %{customdata:.3f}% beyond<extra></extra>",
    }
    marks = [guide("x", strike, color=style(3)["color"]) for strike in strikes]
    x = axis_title("Pool loss at maturity, %; dotted lines are strikes") | {
        "range": [-0.6 * rows["loss_pct"][1], 1.2 * max(strikes, default=25)],
        "tickvals": [0, *rounded(strikes, 2)],
    }
    y = axis_title("Probability, %")
    return chart("loss-distribution", [bars], view, x=x, y=y, height=360, shapes=marks)


def _curve(view: View[LossState]) -> pd.DataFrame:
    return base_loss_curve(choices.calibrated(view, choices.latest_strip(view)))


def _draw_curve(rows: pd.DataFrame, view: View[LossState]) -> Any:
    def points(own: pd.DataFrame) -> Trace:
        return {"x": rounded(own["strike_pct"]), "y": rounded(own["base_loss_pct"])}

    hover = "%{y:.3f}% at %{x:.1f}%"
    traces = [
        points(own) | {"name": f"{years:.2f} years", "line": style(i), "hovertemplate": hover}
        for i, (years, own) in enumerate(rows.groupby("years", sort=False))
    ]
    broken = rows.dropna()
    if len(broken):
        marker = {"symbol": "x-thin-open", "size": 10, "color": "#c92a2a", "line": {"width": 2}}
        look = {"mode": "markers", "marker": marker, "hovertemplate": "Up to %{x:.1f}%, %{text}"}
        traces.append(points(broken) | look | {"name": "Arbitrage", "text": [*broken["violation"]]})
    x = axis_title("Strike, %")
    y = axis_title("Expected loss of 0–strike, % of pool")
    return chart("loss-curve", traces, view, x=x, y=y, height=360)


_METHOD = (
    "The pool's loss at maturity under one flat correlation: the lowest strike's base correlation "
    "unless you give another (30% if none is calibrated). Bars are one average default apart; a "
    "loss between two is shared between them. These are pricing probabilities, not forecasts."
)
_PANELS = (
    Panel(
        "loss-figures",
        "Pool loss",
        units="% of the pool",
        method=_METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "loss-distribution",
        "Distribution",
        units="",
        method=_METHOD,
        data=_distribution,
        draw=_draw_distribution,
        columns=6,
    ),
    Panel(
        "loss-curve",
        "Base loss curve",
        units="",
        method=(
            "The expected loss of the tranche from zero to each strike, at that strike's own base "
            "correlation. Without arbitrage each curve rises, ever less steeply, and its slopes "
            "grow with time. A cross marks the top of a slice that breaks a rule."
        ),
        data=_curve,
        draw=_draw_curve,
        columns=6,
    ),
)

TABS = [
    Tab(
        "losses",
        "Losses",
        order=50,
        state=LossState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
