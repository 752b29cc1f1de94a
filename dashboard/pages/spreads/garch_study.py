"""The state of the Volatility tab, and the fit that its panels share."""

from typing import Literal

from dashboard.components.spread_board import INPUTS
from dashboard.pages.spreads.samples import Sampled, as_no_data, chosen_span, options, read_samples
from dashboard.view import View
from engine.analytics.volatility.garch import VolatilityFit, fit_volatility
from engine.analytics.volatility.rates import Observed, Rate, observe, series_rate, two_year_rate

MAX_SERIES = 8


class VolatilityState(Sampled, frozen=True):
    study: Literal["forecast", "series"] = "forecast"
    order: Literal["1", "2"] = "1"
    errors: Literal["normal", "t"] = "normal"
    rate: str = "curve"  # Or "none", or the name of a rate series.
    rate_as: Literal["level", "diff"] = "level"
    timing: Literal["causal", "printed"] = "causal"


def _rate(view: View[VolatilityState], currency: str) -> Rate | None:
    wanted = view.state.rate
    if wanted == "none":
        return None
    span = chosen_span(view)
    if wanted != "curve":
        return series_rate(view.reader, wanted, *span)
    return view.cached(
        lambda: two_year_rate(view.reader, currency, *span), "two-year rate", currency, span
    )


def observed(view: View[VolatilityState], limit: int = MAX_SERIES) -> list[Observed]:
    """The series chosen, or else the first on offer, each with its rate."""
    keys = view.state.name[:limit] or list(options(view))[:1]
    if not keys:
        raise view.nothing("spreads", *INPUTS)
    return [
        observe(sample, _rate(view, sample.currency), weekly=view.state.every == "week")
        for sample in read_samples(view, keys)
    ]


@as_no_data()
def _fit(view: View[VolatilityState]) -> VolatilityFit:
    state = view.state
    return fit_volatility(
        observed(view, limit=1)[0],
        order=int(state.order),
        student=state.errors == "t",
        rate_changes=state.rate_as == "diff",
        causal=state.timing == "causal",
    )


def fitted(view: View[VolatilityState]) -> VolatilityFit:
    return view.cached(lambda: _fit(view), "garch", view.state)
