"""The model of `cds.py`, written for reading: an explicit schedule, SciPy's quad and brentq.

Tests compare the two. Times are ACT/365F years from the end of the trade date.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from engine.market.arrays import Floats, Ints, dates, days
from engine.market.curves_plain import PlainCurve
from engine.models.cds import CdsQuotes


class HazardCurve(NamedTuple):
    """hazard[k] holds up to time[k], from the time before it."""

    time: Floats
    hazard: Floats

    def at(self, t: float) -> float:
        return float(self.hazard[min(int(np.searchsorted(self.time, t)), len(self.time) - 1)])

    def survival(self, t: float) -> float:
        years_in_each = np.diff(np.minimum(self.time, t), prepend=0.0)
        return math.exp(-self.hazard @ years_in_each)


class Legs(NamedTuple):
    """Per unit notional at cash settlement."""

    protection: float
    annuity: float  # Net of the accrued premium.

    @property
    def par_spread(self) -> float:
        return self.protection / self.annuity


def _coupon_days(trade_day: int, maturity: int) -> Ints:
    """20 March, June, September and December, moved off weekends, in days from the trade."""
    first_year, last_year = dates([trade_day, maturity]).astype("datetime64[Y]").astype(int) + 1970
    twentieths = [
        f"{year}-{month:02}-20"
        for year in range(first_year - 1, last_year + 2)
        for month in (3, 6, 9, 12)
    ]
    return days(np.busday_offset(dates(twentieths), 0, roll="following")) - trade_day


def legs(
    trade_day: int, maturity: int, recovery: float, hazards: HazardCurve, curve: PlainCurve
) -> Legs:
    """Both legs of one contract, by the formulas at the top of `cds.py`."""

    def paid_at_default(payoff: Callable[[float], float], start: float, end: float) -> float:
        def integrand(t: float) -> float:
            return payoff(t) * curve.discount(t) * hazards.at(t) * hazards.survival(t)

        kinks = [t for t in (*hazards.time, *curve.time) if start < t < end]
        return float(quad(integrand, start, end, points=kinks, epsabs=1e-14)[0])

    def premium(first_day: int, last_day: int, pay_day: int) -> float:
        """One period's coupon, and its accrual on default. Both days belong to the period."""
        origin = first_day - 1
        fraction = (last_day - origin) / 360
        coupon = fraction * curve.discount(pay_day / 365) * hazards.survival(last_day / 365)
        return coupon + paid_at_default(
            lambda t: (365 * t - origin + 0.5) / 360, max(origin, 0) / 365, last_day / 365
        )

    step_in = 1
    maturity_day = maturity - trade_day
    coupon_days = _coupon_days(trade_day, maturity)
    before_maturity = coupon_days[coupon_days < maturity_day]
    accrual_start = before_maturity[before_maturity <= step_in][-1]
    period_starts = before_maturity[before_maturity >= accrual_start]

    premium_leg = sum(premium(start, pay - 1, pay) for start, pay in pairwise(period_starts))
    last_pay_day = days(np.busday_offset(dates([maturity]), 0, roll="following"))[0] - trade_day
    premium_leg += premium(period_starts[-1], maturity_day, last_pay_day)
    default_leg = paid_at_default(lambda _: 1.0, 0.0, maturity_day / 365)

    cash_day = days(np.busday_offset(dates([trade_day]), 3, roll="preceding"))[0] - trade_day
    at_settlement = curve.discount(cash_day / 365)
    return Legs(
        protection=(1 - recovery) * default_leg / at_settlement,
        annuity=premium_leg / at_settlement - (step_in - accrual_start) / 360,
    )


def bootstrap_hazards(quotes: CdsQuotes, curve: PlainCurve) -> HazardCurve:
    """One name's hazards, shortest maturity first. Each must lie between 0 and 10."""
    time = (quotes.maturity - quotes.trade_day) / 365
    hazards = HazardCurve(time, np.zeros(len(time)))

    def buyers_gain(hazard: float, i: int) -> float:
        hazards.hazard[i] = hazard
        value = legs(quotes.trade_day[i], quotes.maturity[i], quotes.recovery[i], hazards, curve)
        return float(value.protection - quotes.coupon[i] * value.annuity - quotes.upfront[i])

    for i in range(len(time)):
        hazards.hazard[i] = brentq(buyers_gain, 0.0, 10.0, args=(i,), xtol=1e-15)
    return hazards
