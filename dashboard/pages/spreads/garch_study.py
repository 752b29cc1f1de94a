"""The state of the Volatility tab, and the fit that its panels share."""

from typing import Literal, NamedTuple

import pandas as pd

from dashboard.components.spread_board import INPUTS, latest_date
from dashboard.pages.spreads.samples import (
    Sample,
    Sampled,
    options,
    read_samples,
    since_last_break,
    thinned,
)
from dashboard.view import NoData, View
from db.schema.market import SERIES, SERIES_INFO
from engine.analytics.curves.rate_histories import rate_histories
from engine.market.arrays import Floats, floats
from engine.models.volatility.garch import Garch, fit_garch, make_rows
from engine.models.volatility.regression import Unfit

MAX_SERIES = 8
_RATE_YEARS = 2.0
_MIN_RATE_COVER = 0.8


class Study(Sampled, frozen=True):
    study: Literal["forecast", "series"] = "forecast"
    order: Literal["1", "2"] = "1"
    errors: Literal["normal", "t"] = "normal"
    rate: str = "curve"  # Or "none", or the name of a rate series.
    rate_as: Literal["level", "diff"] = "level"
    timing: Literal["causal", "printed"] = "causal"


class Observed(NamedTuple):
    sample: Sample
    rate: Floats | None  # On the sample's dates.
    rate_note: str


class Fitted(NamedTuple):
    observed: Observed
    garch: Garch


def rate_series(view: View[Study]) -> list[str]:
    return sorted(view.reader.rows(SERIES_INFO, ["name"], role="rate")["name"])


def _rate(view: View[Study], currency: str) -> tuple[str, "pd.Series[float]"]:
    wanted, span = view.state.rate, view.state.span(latest_date(view))
    if wanted == "curve":
        name, rates = view.cached(
            lambda: rate_histories(view.reader, currency or "EUR", [_RATE_YEARS], *span),
            *("short rate", currency, span),
        )
        return f"{name} 2Y", rates.get(_RATE_YEARS, pd.Series(dtype=float))
    rows = view.reader.rows(SERIES, ["date", "value"], *span, name=wanted)
    return wanted, rows.set_index("date")["value"]


def _observe(view: View[Study], sample: Sample) -> Observed:
    rows, note = since_last_break(sample.spread.to_frame("spread")), "no rate"
    earlier = len(sample.spread) - len(rows)
    if view.state.rate != "none":
        name, rate = _rate(view, sample.currency)
        rate = rate.reindex(rows.index)
        if rate.notna().mean() >= _MIN_RATE_COVER:
            lacking = f", which lacks {rate.isna().sum():,} dates" * bool(rate.isna().any())
            rows, note = rows.assign(rate=rate), f"with {name}{lacking}"
        else:
            note = f"no rate: it has {rate.notna().mean():.0%} of the dates"
    note += f"; {earlier:,} quotes before a break are left out" * bool(earlier)
    rows = thinned(view, rows)
    rates = floats(rows["rate"]) if "rate" in rows else None
    return Observed(sample._replace(spread=rows["spread"]), rates, note)


def observed(view: View[Study], most: int = MAX_SERIES) -> list[Observed]:
    if not (keys := view.state.name[:most] or list(options(view))[:1]):
        raise view.nothing("spreads", *INPUTS)
    return [_observe(view, sample) for sample in read_samples(view, keys)]


def _fit(view: View[Study]) -> Fitted | str:
    state, one = view.state, observed(view, 1)[0]
    rows = make_rows(
        one.sample.x,
        one.rate,
        int(state.order),
        rate_changes=state.rate_as == "diff",
        causal=state.timing == "causal",
    )
    try:
        return Fitted(one, fit_garch(rows, student=state.errors == "t"))
    except Unfit as error:
        return f"{one.sample.label}: {error}"


def fitted(view: View[Study]) -> Fitted:
    if isinstance(found := view.cached(lambda: _fit(view), "garch", view.state), str):
        raise NoData(found)
    return found
