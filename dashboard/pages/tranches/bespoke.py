"""The What if tab: a tranche with any strikes, priced off the day's skew."""

from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from dashboard.components.charts import axis_title, chart, rounded, style
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.tranches import choices
from dashboard.view import View
from engine.analytics.tranches.bespoke import (
    MarketShift,
    bespoke_tranche,
    price_bespoke,
    slice_losses,
)
from engine.analytics.tranches.stored import tranche_name

Percent = Annotated[float, Field(ge=0, le=100)]


class BespokeState(choices.ModelState, frozen=True):
    attach: Percent = 4.0
    detach: Percent = 8.0
    coupon: Annotated[float, Field(ge=0, le=10_000)] = 100.0
    index_shift: Annotated[float, Field(ge=-10_000, le=10_000)] = 0.0
    skew_shift: Annotated[float, Field(ge=-100, le=100)] = 0.0

    @property
    def shift(self) -> MarketShift:
        return MarketShift(index_bp=self.index_shift, skew_points=self.skew_shift)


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


def _price(view: View[BespokeState]) -> pd.DataFrame:
    state = view.state
    strip = choices.latest_strip(view)
    with choices.pricing_errors_as_no_data():
        tranche = bespoke_tranche(strip, state.attach, state.detach, state.coupon)
        price = price_bespoke(choices.calibrated(view, strip), tranche, state.shift)
    figures = [
        Figure(
            f"{tranche_name(state.attach, state.detach)} par spread",
            number(1e4 * price.par_spread, 1, " bp"),
            f"on {strip.date:%Y-%m-%d}",
        ),
        Figure(
            "Clean upfront",
            number(100 * price.clean_upfront, 3, "%"),
            f"with {state.coupon:g} bp running",
        ),
        Figure("Cash", number(100 * price.cash, 3, "%"), f"{price.accrued_days} days accrued"),
        Figure("Expected loss", number(100 * price.expected_loss, 2, "%"), "of the tranche"),
        Figure("Delta", number(price.delta, 2), "at fixed base correlations"),
    ]
    if tranche.notional_left < 1 - 1e-12:
        left = number(100 * tranche.notional_left, 2, "%")
        figures.append(Figure("Notional left", left, "prices are on this"))
    if price.is_arbitrage:
        figures.insert(0, Figure("Status", "arbitrage", "this skew gives an impossible loss"))
    elif price.is_extrapolated:
        figures.append(Figure("Status", "extrapolated", f"above {100 * price.highest_strike:.3g}%"))
    return figure_table(figures)


def _slices(view: View[BespokeState]) -> pd.DataFrame:
    calibrated = choices.calibrated(view, choices.latest_strip(view))
    with choices.pricing_errors_as_no_data():
        return slice_losses(calibrated, view.state.shift)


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
        "bespoke",
        "Bespoke tranche",
        units="of its notional",
        method=_METHOD,
        data=_price,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "slices",
        "Loss of each 1% slice",
        units="% of the slice, at maturity",
        method=_METHOD,
        data=_slices,
        draw=_draw_slices,
    ),
)

TABS = [
    Tab(
        "bespoke",
        "What if",
        order=70,
        state=BespokeState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
