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
from dashboard.pages.correlation import choices
from dashboard.view import NoData, View
from engine.analytics.tranches.tranche_market import Strip
from engine.models.tranches import defaults
from engine.models.tranches.loss_curve import LossCurve, loss_curve
from engine.models.tranches.pricing import Pricer

_PATHS, _USUAL_CORRELATION = 10_000, 0.3


class LossState(choices.ModelState, frozen=True):
    correlation: Annotated[float, Field(ge=0, le=99.9)] | None = None


def _controls(view: View[LossState]) -> list[Control]:
    own = Control("correlation", "Correlation, %", "number", view.state.correlation, {}, "equity's")
    return [*choices.model_controls(view), own]


def calibrated(view: View[choices.ModelState]) -> tuple[Strip, Pricer, LossCurve]:
    strip = choices.latest_strip(view)
    pricer = choices.model_pricer(strip, view.state.model)
    curve = loss_curve(pricer, strip.quotes, choices.base_fits(view, strip, view.state.model))
    if curve is None:
        raise NoData("No strike is calibrated on this day. The Skew tab says why.")
    return strip, pricer, curve


def _setting(view: View[LossState]) -> tuple[Strip, Pricer, float]:
    strip, model = choices.latest_strip(view), view.state.model
    if view.state.correlation is None:
        fitted = (fit.rho for fit in choices.base_fits(view, strip, model) if fit.rho >= 0)
        return strip, choices.model_pricer(strip, model), next(fitted, _USUAL_CORRELATION)
    return strip, choices.model_pricer(strip, model), view.state.correlation / 100


def _distribution(view: View[LossState]) -> pd.DataFrame:
    strip, pricer, rho = _setting(view)
    losses, chances = pricer.pool.loss_distribution(rho)
    rows = pd.DataFrame({"loss_pct": 100 * losses, "probability_pct": 100 * chances})
    rows = rows.assign(exceeded_pct=100 - rows["probability_pct"].cumsum(), correlation=rho)
    strikes = sorted({100 * quote.detach for quote in strip.quotes if 0 < quote.detach < 1})
    return rows.assign(_strikes=pd.Series([strikes] * len(rows)))


def _figures(view: View[LossState]) -> pd.DataFrame:
    strip, pricer, rho = _setting(view)
    pool, count = pricer.pool, strip.survivors.size
    losses, chances = pool.loss_distribution(rho)
    mean, typical = pool.loss.mean[-1], np.array(pool.weight @ pool.probability[-1])
    worst = losses[min(int(np.searchsorted(chances.cumsum(), 0.99)), len(losses) - 1)]
    if pool.names is None and not pool.is_stochastic:
        amounts = pool.weight * (1 - pool.recovery)
        deviation = defaults.unexpected_loss(amounts, pool.probability[-1], rho)
    else:
        deviation = np.sqrt(chances @ (losses - mean) ** 2)
    probability = np.broadcast_to(pool.probability, (len(pool.probability), count))
    rng = np.random.default_rng(0)
    times = defaults.simulate_default_times(pricer.schedule.time, probability, rho, _PATHS, rng)
    first = np.median(times.min(axis=1))
    joint = defaults.default_correlation(typical, typical, rho).item()
    return figure_table(
        [
            Figure("Expected loss", number(100 * mean, 2, "%"), f"to {strip.maturity:%Y-%m-%d}"),
            Figure("Unexpected loss", number(100 * deviation, 2, "%"), "standard deviation"),
            Figure("99th percentile", number(100 * worst, 2, "%"), "of the pool's loss"),
            Figure("Default correlation", number(100 * joint, 1, "%"), f"at {rho:.1%} for assets"),
            Figure(
                "First default",
                number(first, 1, " years") if np.isfinite(first) else "After maturity",
                f"median of {_PATHS:,} simulations",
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
    _, pricer, curve = calibrated(view)
    time, broken = pricer.schedule.time, curve.violations()
    # Beside three evenly spaced horizons, the last few at which a rule is broken.
    horizons = {len(time) // 5, 3 * len(time) // 5, len(time) - 1}
    horizons |= set(sorted({one.horizon for one in broken})[-3:])
    rules = {(min(one.detach, curve.strike[-1]), one.horizon): one.rule for one in broken}
    rows = [
        (time[t], 100 * strike, 100 * curve.loss[k, t], rules.get((strike, t)))
        for t in sorted(horizons, reverse=True)
        for k, strike in enumerate(curve.strike)
    ]
    return pd.DataFrame(rows, columns=["years", "strike_pct", "base_loss_pct", "violation"])


def _draw_curve(rows: pd.DataFrame, view: View[LossState]) -> Any:
    def points(own: pd.DataFrame) -> Trace:
        return {"x": rounded(own["strike_pct"]), "y": rounded(own["base_loss_pct"])}

    hover = "%{y:.3f}% at %{x:.1f}%"
    traces = [
        points(own) | {"name": f"{years:.2f} years", "line": style(i), "hovertemplate": hover}
        for i, (years, own) in enumerate(rows.groupby("years", sort=False))
    ]
    if len(broken := rows.dropna()):
        marker = {"symbol": "x-thin-open", "size": 10, "color": "#c92a2a", "line": {"width": 2}}
        look = {"mode": "markers", "marker": marker, "hovertemplate": "Up to %{x:.1f}%, %{text}"}
        traces.append(points(broken) | look | {"name": "Arbitrage", "text": [*broken["violation"]]})
    x, y = axis_title("Strike, %"), axis_title("Expected loss of 0–strike, % of pool")
    return chart("loss-curve", traces, view, x=x, y=y, height=360)


_METHOD = (
    "The pool's loss at maturity under one flat correlation: the lowest strike's base correlation "
    "unless you give another (30% if none is calibrated). Bars are one average default apart; a "
    "loss between two is shared between them. These are pricing probabilities, not forecasts."
)
_PANELS = (
    Panel("loss-figures", "Pool loss", "% of the pool", _METHOD, _figures, draw_figures, "figures"),
    Panel(
        "loss-distribution",
        "Distribution",
        "",
        _METHOD,
        _distribution,
        _draw_distribution,
        columns=6,
    ),
    Panel(
        "loss-curve",
        "Base loss curve",
        "",
        "The expected loss of the tranche from zero to each strike, at that strike's own base "
        "correlation. Without arbitrage each curve rises, ever less steeply, and its slopes grow "
        "with time. A cross marks the top of a slice that breaks a rule.",
        _curve,
        _draw_curve,
        columns=6,
    ),
)

TABS = [Tab("losses", "Losses", 50, LossState, lambda view: _PANELS, _controls)]
