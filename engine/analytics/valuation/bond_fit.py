"""One bond's fit in full: its statistics, its days, and its spread curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from db.schema.market import BOND_QUOTES
from engine.analytics.assumptions import Assumptions
from engine.analytics.valuation.calibration import CalibrationWindow, Pooling, pool_names
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.marks import Marks, mark
from engine.analytics.valuation.quotes import read_model_quotes
from engine.analytics.valuation.variants import REPORTED_TERMS
from engine.market.arrays import Floats, dates, days, floats, ints
from engine.models.valuation import jarrow

LOSS_TERMS = ("constant_bp", "rates_bp", "equities_bp", "lead_bp", "local_bp")
_CURVE_STEPS = 60
_ANTITHETIC_PAIRS = 1000


@dataclass(frozen=True)
class BondFit:
    statistics: "pd.Series[Any]"  # The pool's row of `CalibrationWindow.fits`, in full.
    daily: pd.DataFrame  # Market and fair prices and spreads, the loss rate's terms, and Z.
    curve: pd.DataFrame  # Zero and forward spreads. Empty if the last day has no fair value.
    floor_cost: float = np.nan  # What a floor at zero under the loss rate takes off the price.
    floor_cost_error: float = np.nan

    @property
    def floored_price(self) -> float:
        """The last day's fair clean price if the loss rate could not turn negative."""
        return float(self.daily["fair_price"].iloc[-1] - self.floor_cost)


def pool_members(bonds: pd.DataFrame, pool: str, pooling: Pooling) -> tuple[pd.DataFrame, Pooling]:
    """The bonds of the named pool, and its pooling: by country if that stood in."""
    if pool not in set(pool_names(bonds, pooling)):
        pooling = "country"
    return bonds[pool_names(bonds, pooling) == pool].reset_index(drop=True), pooling


def fit_bond(window: CalibrationWindow, isin: str, model: str, pooling: Pooling) -> BondFit | None:
    """Fits a window of one pool, and prices the bond on each of the economy's quoted days.

    None if the pool cannot be fitted.
    """
    fits = window.fits(model, pooling, in_full=True)
    if fits["l0"].isna().all():
        return None
    economy = window.economy
    bond = window.bonds[window.bonds["isin"] == isin].reset_index(drop=True)
    calendar = dates(np.arange(economy.first, economy.last)).tolist()
    quoted = days(economy.reader.rows(BOND_QUOTES, ["date"], date=calendar, isin=isin)["date"])
    quotes = read_model_quotes(economy, bond, [*quoted, economy.last], every_bond=True)
    marks = mark(economy, bonds=bond, quotes=quotes, fits=fits, model=model, pooling=pooling)

    columns = ["date", "market_price", "fair_price", "market_bp", "fair_bp", "loss_bp", "status"]
    daily = marks.table(bond)[columns]
    daily[list(LOSS_TERMS)] = 1e4 * jarrow.loss_terms(marks.factors, marks.coefficients)
    daily["z"] = marks.factors[:, 1]
    if pd.isna(daily["fair_price"].iloc[-1]):
        return BondFit(fits.iloc[0], daily, curve=pd.DataFrame())
    cost, error = _floor_cost(economy, marks)
    curve = _spread_curve(economy, marks)
    return BondFit(fits.iloc[0], daily, curve, floor_cost=cost, floor_cost_error=error)


def _even_years(marks: Marks) -> Floats:
    """Equal steps from the last day up to the bond's maturity."""
    return floats(np.linspace(0, marks.quotes.payments.time[-1], _CURVE_STEPS + 1)[1:])


def _rate_integral(economy: Economy, marks: Marks, years: Floats) -> Floats:
    return floats(economy.rates(marks.quotes.curve[-1:], years)[0] * years)


def _spread_curve(economy: Economy, marks: Marks) -> pd.DataFrame:
    years = _even_years(marks)
    factors = marks.factors[-1]
    coefficients = marks.coefficients[-1]
    integral = _rate_integral(economy, marks, years)
    zero = jarrow.zero_spreads(years, integral, marks.dynamics, factors, coefficients)
    # The liquidity factor is a discount on the price today, not a spread for any period.
    liquidity_discount = -(coefficients[5] + coefficients[6:] @ factors[:2])
    forward = np.diff(zero * years, prepend=liquidity_discount) / years[0]
    return pd.DataFrame({"years": years, "zero_bp": 1e4 * zero, "forward_bp": 1e4 * forward})


def _floor_cost(economy: Economy, marks: Marks) -> tuple[float, float]:
    payments = marks.quotes.payments.take(ints([len(marks.quotes.day) - 1]))
    years = floats(np.union1d(_even_years(marks), payments.time))
    paid = np.bincount(np.searchsorted(years, payments.time), payments.value, len(years))
    return jarrow.floor_cost(
        time=years,
        rate_integral=_rate_integral(economy, marks, years),
        value=floats(paid),
        dynamics=marks.dynamics,
        factors=marks.factors[-1],
        coefficients=marks.coefficients[-1],
        pairs=_ANTITHETIC_PAIRS,
    )


def implied_hazard_pct(loss_bp: float, kind: str, assumptions: Assumptions) -> tuple[float, float]:
    """The loss rate over one less the kind's assumed recovery; and that recovery, in percent."""
    recovery_pct = float(assumptions.recovery_pct(pd.Series([kind])).iloc[0])
    return loss_bp / (100 - recovery_pct), recovery_pct


def coefficient_intervals(statistics: "pd.Series[Any]") -> pd.DataFrame:
    """By term, in the units of REPORTED_TERMS: the estimate, its 95% interval and its errors.

    The interval is Student's on the robust error, which for several bonds is clustered by bond.
    """
    from scipy.special import stdtrit

    terms = [name for name in REPORTED_TERMS if pd.notna(statistics[name])]
    if statistics["bonds"] > 1:
        degrees_of_freedom = statistics["bonds"] - 1
    else:
        degrees_of_freedom = statistics["observations"] - len(terms)
    critical = stdtrit(degrees_of_freedom, 0.975)
    rows = []
    for name in terms:
        scale = REPORTED_TERMS[name].scale
        estimate = scale * statistics[name]
        error = scale * statistics[f"{name}_error"]
        rows.append(
            {
                "term": name,
                "estimate": estimate,
                "low": estimate - critical * error,
                "high": estimate + critical * error,
                "error": error,
                "classical_error": scale * statistics[f"{name}_classical"],
            }
        )
    return pd.DataFrame(rows)
