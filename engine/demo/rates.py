"""Simulated interest rates, in percent."""

import numpy as np

from engine.demo.market import Market
from engine.market.arrays import Floats, floats, ints
from engine.market.curves import PAR, Curves, RateQuotes, build_curves
from engine.market.day_counts import THIRTY_360
from engine.market.nelson_siegel import Svensson

YEARS = np.array([1, 2, 3, 4, 5, 7, 10, 15, 20, 30])


def government_rates(market: Market, currency: str) -> Floats:
    """Days by YEARS: Nelson-Siegel zero rates whose short end is cut in the crisis."""
    factors = market.wander(f"{currency} rates", 3, 0.028, 300) * [1, 1, 2]
    factors += [3.1 if currency == "EUR" else 4.1, -1.0, -0.8]
    factors[:, 1] -= 1.2 * market.crisis
    loadings = np.array([Svensson._make([*unit, 2.5, 0, 1]).at(YEARS) for unit in np.eye(3)])
    return floats(np.round((factors[:, :, None] * loadings).sum(axis=1), 4))


def swap_rates(market: Market, currency: str) -> Floats:
    over_governments = (
        0.24 + market.wander(f"{currency} swaps", 1, 0.004, 80) + 0.15 * market.crisis[:, None]
    )
    return floats(np.round(government_rates(market, currency) + over_governments, 4))


def euro_swap_curves(market: Market) -> Curves:
    """One for each day, as pricing will build it."""
    rates = swap_rates(market, "EUR").ravel() / 100
    ones = np.ones(len(rates), np.int64)
    return build_curves(
        RateQuotes(
            start=ints(np.arange(0, len(rates) + 1, len(YEARS))),
            day=np.repeat(market.day, len(YEARS)),
            tenor_months=ints(np.tile(12 * YEARS, len(market.day))),
            tenor_days=0 * ones,
            rate=rates,
            basis=PAR * ones,
            frequency=ones,
            day_count=THIRTY_360 * ones,
            is_swap=ones,
        )
    )
