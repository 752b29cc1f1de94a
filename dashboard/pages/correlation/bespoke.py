"""The What if tab: a tranche with any strikes, priced off the day's skew."""

from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from dashboard.components.charts import axis_title, chart, rounded, style
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.correlation import choices
from dashboard.pages.correlation.losses import calibrated
from dashboard.view import NoData, View
from engine.market.arrays import ints
from engine.market.cds_dates import accrued_days
from engine.models.tranches import pricing
from engine.models.tranches.loss_curve import LossCurve, loss_curve
from engine.models.tranches.pools import surviving_strikes
from engine.models.tranches.pricing import Pricer

Percent = Annotated[float, Field(ge=0, le=100)]


class BespokeState(choices.ModelState, frozen=True):
    attach: Percent = 4.0
    detach: Percent = 8.0
    coupon: Annotated[float, Field(ge=0, le=10_000)] = 100.0
    index_shift: Annotated[float, Field(ge=-10_000, le=10_000)] = 0.0
    skew_shift: Annotated[float, Field(ge=-100, le=100)] = 0.0


def _controls(view: View[BespokeState]) -> list[Control]:
    labels = {
        "attach": "Attach, %",
        "detach": "Detach, %",
        "coupon": "Coupon, bp",
        "index_shift": "Index, ± bp",
        "skew_shift": "Skew, ± points",
    }
    numbers = [
        Control(n, text, "number", getattr(view.state, n), width=84) for n, text in labels.items()
    ]
    return [*choices.model_controls(view), *numbers]


def _scenario(view: View[BespokeState], bump_bp: float = 0.0) -> tuple[Pricer, LossCurve]:
    """Hazards scaled to the shifted index, under the shifted base correlations."""
    state, (strip, _, curve) = view.state, calibrated(view)
    if (
        not 0
        <= (curve.rho + state.skew_shift / 100).min()
        <= curve.rho.max() + state.skew_shift / 100
        <= 1
    ):
        raise NoData("This shift takes a base correlation outside 0 to 100%.")
    spread = strip.spread + (state.index_shift + bump_bp) / 1e4
    pool, schedule = strip.pricer.pool, strip.pricer.schedule
    hazards = -np.log1p(-np.minimum(pool.probability, 1 - 1e-16))
    names = pricing.Names(pool.weight, pool.recovery, lambda time: hazards, pool.names)
    if spread <= 0 or not (fit := pricing.fit_index(names, schedule, spread)):
        raise NoData(f"No pool has an index spread of {number(1e4 * spread, 1)} bp.")
    strip.spread, strip.executors[0] = spread, pricing.unscaled_pricer(fit[0], schedule)
    pricer, fits = (
        choices.model_pricer(strip, state.model),
        choices.base_fits(view, strip, state.model),
    )
    shifted = [one._replace(rho=one.rho + state.skew_shift / 100) for one in fits]
    return pricer, loss_curve(pricer, strip.quotes, shifted) or curve


def _price(view: View[BespokeState]) -> pd.DataFrame:
    state, strip = view.state, choices.latest_strip(view)
    if state.detach <= state.attach:
        raise NoData("A tranche must detach above its attachment.")
    gone = strip.survivors.lost, strip.survivors.recovered
    attach, detach, factor = surviving_strikes(state.attach / 100, state.detach / 100, *gone)
    if not factor:
        raise NoData("Defaults have used this tranche up.")
    coupon, (pricer, curve), (wider, moved) = (
        state.coupon / 1e4,
        _scenario(view),
        _scenario(view, 0.01),
    )
    legs = curve.legs(pricer, attach, detach)
    upfront, loss = (
        legs.upfront(coupon),
        (curve.at(detach) - curve.at(attach))[-1] / (detach - attach),
    )
    change = moved.legs(wider, attach, detach).upfront(coupon) - upfront
    delta = change / (wider.index.upfront(coupon) - pricer.index.upfront(coupon))
    row = strip.rows[0]
    days = accrued_days(ints([row.day]), ints([row.maturity_day]))[0] * (row.schedule == "imm")
    name = choices.tranche_name(state.attach, state.detach)
    figures = [
        Figure(
            f"{name} par spread",
            number(1e4 * legs.par_spread, 1, " bp"),
            f"on {strip.date:%Y-%m-%d}",
        ),
        Figure("Clean upfront", number(100 * upfront, 3, "%"), f"with {state.coupon:g} bp running"),
        Figure(
            "Cash", number(100 * (upfront - coupon * days / 360), 3, "%"), f"{days} days accrued"
        ),
        Figure("Expected loss", number(100 * loss, 2, "%"), "of the tranche"),
        Figure("Delta", number(delta, 2), "at fixed base correlations"),
    ]
    if factor < 1 - 1e-12:
        figures.append(Figure("Notional left", number(100 * factor, 2, "%"), "prices are on this"))
    if not 0 <= loss <= 1 + 1e-9 or legs.protection < -1e-12:
        figures.insert(0, Figure("Status", "arbitrage", "this skew gives an impossible loss"))
    elif curve.strike[-2] < detach < 1 or curve.strike[-2] < attach:
        figures.append(Figure("Status", "extrapolated", f"above {100 * curve.strike[-2]:.3g}%"))
    return figure_table(figures)


def _slices(view: View[BespokeState]) -> pd.DataFrame:
    pricer, curve = _scenario(view)
    strikes = np.arange(min(int(125 * curve.strike[-2]) + 2, 60) + 1) / 100
    by_loss = [curve.at(strike)[-1] for strike in strikes]
    pool = pricer.pool.at_maturity()
    by_rho = [pool.base_losses((k,), curve.correlation_at(k))[0][0] for k in strikes.tolist()]
    return pd.DataFrame(
        {
            "attach_pct": 100 * strikes[:-1],
            "detach_pct": 100 * strikes[1:],
            "expected_loss_pct": 1e4 * np.diff(by_loss),
            "by_correlation_pct": 1e4 * np.diff(by_rho),
        }
    )


def _draw_slices(rows: pd.DataFrame, view: View[BespokeState]) -> Any:
    lines = {
        "expected_loss_pct": "Interpolating losses (used)",
        "by_correlation_pct": "Interpolating correlations",
    }
    traces = [
        {
            "name": name,
            "x": rounded(rows["attach_pct"] + 0.5),
            "y": rounded(rows[column]),
            "line": style(place) | ({"dash": "dot"} if place else {"width": 2.5}),
            "mode": "lines",
            "hovertemplate": "%{y:.2f}% around %{x}%",
        }
        for place, (column, name) in enumerate(lines.items())
    ]
    band = {"type": "rect", "x0": view.state.attach, "x1": view.state.detach, "yref": "paper"}
    band |= {"y0": 0, "y1": 1, "fillcolor": "#888888", "opacity": 0.15, "line": {"width": 0}}
    x = axis_title("Strike, %") | {"range": [0, rows["detach_pct"].max()]}
    return chart("slices", traces, view, x=x, y=axis_title("Expected loss, %"), shapes=[band])


_METHOD = (
    "Base tranches' expected losses are interpolated across strikes at every coupon date, by a "
    "rising, concave spline through the calibrated points; interpolating correlations instead can "
    "give negative spreads. An index shift scales all hazards. The protection buyer pays a "
    "positive upfront, and cash is net of the accrued coupon."
)
_PANELS = (
    Panel(
        "bespoke", "Bespoke tranche", "of its notional", _METHOD, _price, draw_figures, "figures"
    ),
    Panel(
        "slices",
        "Loss of each 1% slice",
        "% of the slice, at maturity",
        _METHOD,
        _slices,
        _draw_slices,
    ),
)

TABS = [Tab("bespoke", "What if", 70, BespokeState, lambda view: _PANELS, _controls)]
