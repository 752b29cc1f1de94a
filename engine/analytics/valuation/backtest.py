"""Every variant fitted bond by bond, frozen, and then tried on the days that follow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import BOND_QUOTES
from engine.analytics.assumptions import Assumptions
from engine.analytics.valuation.calibration import CalibrationWindow, window_start
from engine.analytics.valuation.economy import DailySeries, Economy
from engine.analytics.valuation.quotes import read_factors, read_model_quotes
from engine.analytics.valuation.sampling import first_quoted_days
from engine.analytics.valuation.variants import VARIANTS
from engine.market.arrays import Floats, Ints, dates, days, floats
from engine.models.valuation.jarrow import TERMS, Claims, dirty_prices, loss_terms

TEST_DAYS = 40


@dataclass(frozen=True)
class VariantResult:
    errors: Floats  # Days by bonds: model over market dirty price, less one, in percent.
    coefficients: Floats  # Bonds by TERMS; NaN where not fitted or not used.
    negative_share: Floats  # Of each bond's fitted loss rates.


@dataclass(frozen=True)
class Backtest:
    bonds: pd.DataFrame
    origin: int  # The day of the fit.
    day: Ints  # The days tested.
    results: dict[str, VariantResult]  # Only of the variants that fit some bond.


def backtest(
    reader: Reader,
    assumptions: Assumptions,
    bonds: pd.DataFrame,
    last: int,
    weeks: int,
    index_name: str | None = None,
) -> Backtest | None:
    """The bonds have one currency. None if there is too little history to price any of them."""
    bonds = bonds[days(bonds["maturity"]) > last - TEST_DAYS].reset_index(drop=True)
    if bonds.empty:
        return None
    for reach in (2 * TEST_DAYS, 7 * TEST_DAYS + 14):  # The longer is for weekly quotes.
        calendar = dates(np.arange(last - reach, last + 1)).tolist()
        recent = days(reader.dates_among(BOND_QUOTES, calendar, isin=bonds["isin"]))
        if len(recent) > TEST_DAYS:
            break
    else:
        return None
    origin, tested = int(recent[-TEST_DAYS - 1]), recent[-TEST_DAYS:]
    begin = window_start(origin, weeks)
    economy = Economy(reader, assumptions, bonds["currency"].iloc[0], begin, last)
    weekly = first_quoted_days(reader, bonds["isin"], begin, origin, "week")
    quotes = read_model_quotes(economy, bonds, np.union1d(weekly, recent[-TEST_DAYS - 1 :]))
    window = CalibrationWindow(
        economy, bonds, quotes, weekly, day=origin, weeks=weeks, index_name=index_name
    )
    is_same_source = economy.source[quotes.curve] == window.source
    later = quotes.take((quotes.day > origin) & quotes.is_fit & is_same_source)
    claims, z, state = Claims.of(later.payments, window.dynamics), DailySeries(), window.state
    if len(state.z.day):
        anchor = origin, state.z.value[-1]
        z = economy.later_shocks(state.z.name, state.z.day[0], window.source, state.sigma_m, anchor)

    results = {}
    for key, variant in VARIANTS.items():
        solved = window.solve(variant, "bond")
        if solved is None or not (solved.status == "ok").any():
            continue
        fit, bond = solved.fit, solved.first_bond
        coefficients, share = np.full((len(bonds), len(TERMS)), np.nan), np.full(len(bonds), np.nan)
        coefficients[bond] = solved.coefficients
        factors = read_factors(economy, bonds, later, variant, z)
        fair = dirty_prices(claims, factors, coefficients[later.bond])
        errors = np.full((len(tested), len(bonds)), np.nan)
        errors[np.searchsorted(tested, later.day), later.bond] = 100 * (fair / later.dirty - 1)
        loss = loss_terms(solved.sample.factors, fit.coefficients[fit.group]).sum(axis=1)
        share[bond] = np.where(solved.status == "ok", fit.mean(floats(loss < 0)), np.nan)
        is_used = np.zeros(coefficients.shape, bool)
        is_used[bond[:, None], fit.terms] = fit.is_used
        results[key] = VariantResult(errors, np.where(is_used, coefficients, np.nan), share)
    if not any(np.isfinite(result.errors).any() for result in results.values()):
        return None
    return Backtest(bonds, origin, tested, results)
