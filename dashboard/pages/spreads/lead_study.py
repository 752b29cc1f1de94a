"""The state of the Who leads tab, and the fit that its panels share."""

from typing import Literal, NamedTuple

import pandas as pd
from pydantic import Field

from dashboard.components.filters import IndexedMarket
from dashboard.components.spread_board import board, latest_date
from dashboard.pages.spreads.choices import index_markets
from dashboard.pages.spreads.samples import (
    Sampled,
    as_no_data,
    chosen_span,
    index_levels,
    read_samples,
    with_history,
)
from dashboard.view import NoData, View
from engine.analytics.volatility.leads import (
    MAX_SERIES,
    LeadFit,
    best_covered_countries,
    fit_leads,
    market_drivers,
)
from engine.analytics.volatility.samples import index_currency


class LeadsState(Sampled, frozen=True):
    index: IndexedMarket | None = None
    lags: int = Field(3, ge=1, le=10)
    relations: int | None = Field(None, ge=0, le=MAX_SERIES)
    drivers: Literal["yes", "no"] = "no"


class _Chosen(NamedTuple):
    levels: pd.DataFrame  # Dates by series, in bp.
    left_out: list[str]
    currency: str  # That of the drivers.


class LeadStudy(NamedTuple):
    fit: LeadFit
    left_out: list[str]


def chosen_market(view: View[LeadsState]) -> str:
    return view.state.index or next(iter(with_history(view) or index_markets(view)), "")


def _chosen_series(view: View[LeadsState]) -> _Chosen:
    if len(view.state.name) > MAX_SERIES:
        raise NoData(f"Choose at most {MAX_SERIES} series.")
    keys = list(dict.fromkeys(view.state.name))
    samples = read_samples(view, keys)
    labels = [sample.label for sample in samples]
    levels = {
        sample.label if labels.count(sample.label) == 1 else f"{sample.label} {key}": sample.spread
        for key, sample in zip(keys, samples, strict=True)
    }
    return _Chosen(pd.DataFrame(levels), left_out=[], currency=samples[0].currency or "EUR")


def _chosen_countries(view: View[LeadsState]) -> _Chosen:
    latest_date(view)  # An empty store says what to load.
    market = chosen_market(view)
    if not market:
        raise NoData("There are no country indices. Choose two or more series.")
    levels, left_out = best_covered_countries(index_levels(view, market, "country"))
    currency = index_currency(board(view), market) if view.state.drivers == "yes" else ""
    return _Chosen(levels, left_out, currency)


def _drivers(view: View[LeadsState], currency: str) -> dict[str, "pd.Series[float]"]:
    if view.state.drivers == "no":
        return {}
    drivers = market_drivers(view.reader, currency, *chosen_span(view))
    if not drivers:
        raise NoData(
            f"There is no equity series or {currency} curve to allow for.", "series", "curves"
        )
    return drivers


@as_no_data()
def _study(view: View[LeadsState]) -> LeadStudy:
    state = view.state
    chosen = _chosen_series(view) if state.name else _chosen_countries(view)
    if chosen.levels.shape[1] < 2:
        raise NoData(
            "This needs two series or more: choose them, or a market with several countries."
        )
    fit = fit_leads(
        chosen.levels,
        _drivers(view, chosen.currency),
        lags=state.lags,
        relations=state.relations,
        weekly=state.every == "week",
    )
    return LeadStudy(fit, chosen.left_out)


def lead_study(view: View[LeadsState]) -> LeadStudy:
    return view.cached(lambda: _study(view), "leads", view.state)
