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
from engine.market.arrays import Floats, Ints, dates, days
from engine.models.valuation.jarrow import TERMS, Claims, dirty_prices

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
    recent = _last_quoted_days(reader, bonds, last)
    if recent is None:
        return None
    origin = int(recent[0])
    tested = recent[1:]
    first = window_start(origin, weeks)
    economy = Economy(reader, assumptions, bonds["currency"].iloc[0], first, last)
    weekly = first_quoted_days(reader, bonds["isin"], first, origin, "week")
    quotes = read_model_quotes(economy, bonds, np.union1d(weekly, recent))
    window = CalibrationWindow(
        economy, bonds, quotes, weekly, day=origin, weeks=weeks, index_name=index_name
    )
    is_same_source = economy.source[quotes.curve] == window.source
    later = quotes.take((quotes.day > origin) & quotes.is_usable & is_same_source)
    claims = Claims.of(later.payments, window.dynamics)
    z = _later_equity_shocks(window)

    results = {}
    for key, variant in VARIANTS.items():
        solved = window.solve(variant, "bond")
        if solved is None or not (solved.status == "ok").any():
            continue
        coefficients = np.full((len(bonds), len(TERMS)), np.nan)
        coefficients[solved.first_bond] = solved.coefficients
        factors = read_factors(economy, bonds, later, variant, z)
        fair = dirty_prices(claims, factors, coefficients[later.bond])
        errors = np.full((len(tested), len(bonds)), np.nan)
        errors[np.searchsorted(tested, later.day), later.bond] = 100 * (fair / later.dirty - 1)
        is_used = np.zeros(coefficients.shape, bool)
        is_used[solved.first_bond[:, None], solved.fit.terms] = solved.fit.is_used
        negative_share = np.full(len(bonds), np.nan)
        negative_share[solved.first_bond] = solved.negative_loss_share
        results[key] = VariantResult(
            errors, np.where(is_used, coefficients, np.nan), negative_share
        )
    if not any(np.isfinite(result.errors).any() for result in results.values()):
        return None
    return Backtest(bonds, origin, tested, results)


def _last_quoted_days(reader: Reader, bonds: pd.DataFrame, last: int) -> Ints | None:
    """The day of the fit and the TEST_DAYS after it, if there are so many."""
    for reach in (2 * TEST_DAYS, 7 * TEST_DAYS + 14):  # The longer is for weekly quotes.
        calendar = dates(np.arange(last - reach, last + 1)).tolist()
        quoted = days(reader.dates_among(BOND_QUOTES, calendar, isin=bonds["isin"]))
        if len(quoted) > TEST_DAYS:
            return quoted[-TEST_DAYS - 1 :]
    return None


def _later_equity_shocks(window: CalibrationWindow) -> DailySeries:
    """The window's Z, carried on with its frozen volatility."""
    z = window.estimate.z
    if not len(z.day):
        return DailySeries()
    return window.economy.later_shocks(
        z.name, z.day[0], window.source, window.estimate.sigma_m, anchor=(window.day, z.value[-1])
    )
