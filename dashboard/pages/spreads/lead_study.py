"""The state of the Who leads tab, and the fit that its panels share."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from dashboard.components.filters import IndexedMarket
from dashboard.components.spread_board import latest_date
from dashboard.pages.spreads.choices import index_markets
from dashboard.pages.spreads.samples import (
    Sampled,
    country_indices,
    index_currency,
    read_samples,
    thinned,
    with_history,
)
from dashboard.view import NoData, View
from db.schema.market import SERIES, SERIES_INFO
from engine.analytics.curves.rate_histories import rate_histories
from engine.analytics.issuers import UNKNOWN
from engine.market.arrays import floats
from engine.models.volatility.regression import Unfit
from engine.models.volatility.transmission import Transmission, transmission

MAX_SERIES = 10
_MIN_COVER = 0.8


class Leads(Sampled, frozen=True):
    index: IndexedMarket | None = None
    lags: int = Field(3, ge=1, le=10)
    relations: int | None = Field(None, ge=0, le=MAX_SERIES)
    drivers: Literal["yes", "no"] = "no"


class Linked(NamedTuple):
    levels: pd.DataFrame  # Dates by series, in bp.
    drivers: list[str]
    left_out: list[str]
    fit: Transmission

    @property
    def names(self) -> list[str]:
        return list(self.levels.columns)


def chosen_market(view: View[Leads]) -> str:
    return view.state.index or next(iter(with_history(view) or index_markets(view)), "")


def _levels(view: View[Leads]) -> tuple[pd.DataFrame, list[str], str]:
    """With the names that are left out, and the currency."""
    if names := view.state.name:
        if len(names) > MAX_SERIES:
            raise NoData(f"Choose at most {MAX_SERIES} series.")
        samples = read_samples(view, names)
        labels = pd.Series([sample.label for sample in samples])
        labels = labels.where(
            ~labels.duplicated(keep=False), labels + " " + list(dict.fromkeys(names))
        )
        levels = pd.DataFrame({label: s.spread for label, s in zip(labels, samples, strict=True)})
        return levels, [], samples[0].currency or "EUR"
    latest_date(view)
    if not (market := chosen_market(view)):
        raise NoData("There are no country indices. Choose two or more series.")
    levels = country_indices(view, market).drop(columns=UNKNOWN, errors="ignore")
    counts = levels.count().sort_values(ascending=False, kind="stable")
    kept = list(counts.index[counts >= _MIN_COVER * counts.max()][:MAX_SERIES])
    kept.sort(key=lambda name: (name != "Germany", name))
    left_out = [name for name in levels.columns if name not in kept]
    currency = index_currency(view, market) if view.state.drivers == "yes" else ""
    return levels[kept], left_out, currency


def _drivers(view: View[Leads], currency: str) -> dict[str, "pd.Series[float]"]:
    span = view.state.span(latest_date(view))
    curve, rates = rate_histories(view.reader, currency, [3.0, 6.0, 10.0], *span)
    drivers = {}
    for name in sorted(view.reader.rows(SERIES_INFO, ["name"], role="equity")["name"])[:1]:
        price = view.reader.rows(SERIES, ["date", "value"], *span, name=name).set_index("date")
        drivers[f"{name}, %"] = 100 * price.loc[price["value"] > 0, "value"].transform(np.log)
    if 6.0 in rates:
        drivers[f"{curve} 6Y, bp"] = 100 * rates[6.0]
    if 3.0 in rates and 10.0 in rates:
        drivers[f"{curve} 10Y less 3Y, bp"] = 100 * (rates[10.0] - rates[3.0])
    if not drivers:
        raise NoData(
            f"There is no equity series or {currency} curve to allow for.", "series", "curves"
        )
    return drivers


def _link(view: View[Leads]) -> Linked | str:
    state, (levels, left_out, currency) = view.state, _levels(view)
    if (size := levels.shape[1]) < 2:
        return "This needs two series or more: choose them, or a market with several countries."
    drivers = _drivers(view, currency) if state.drivers == "yes" else {}
    rows = thinned(view, pd.concat([levels, *drivers.values()], axis=1, sort=True))
    values = floats(rows)
    try:
        fit = transmission(values[:, :size], values[:, size:], state.lags, state.relations)
    except Unfit as error:
        return str(error)
    return Linked(rows.iloc[:, :size], list(drivers), left_out, fit)


def linked(view: View[Leads]) -> Linked:
    if isinstance(found := view.cached(lambda: _link(view), "leads", view.state), str):
        raise NoData(found)
    return found
