"""Dates of the standard CDS contract. Only weekends are holidays, as in the ISDA model."""

import numpy as np

from engine.market.arrays import Ints, kernel
from engine.market.dates import month_of, month_start, next_weekday

CASH_SETTLEMENT_DAYS = 3
_SEMI_ANNUAL_ROLL_FROM = int(np.datetime64("2015-12-20").astype(np.int64))


@kernel
def twentieth(month: int) -> int:
    """The 20th of a month, which is counted as in `dates.month_start`."""
    return month_start(month) + 19


@kernel
def roll_month(day: int, every: int) -> int:
    """Month of the latest roll date on or before the day; rolls include 20 March."""
    month = month_of(day - 19)
    return month - (month - 2) % every


@kernel
def standard_maturities(trade_day: Ints, tenor_months: Ints) -> Ints:
    """The latest roll date on or before the trade, plus the tenor and three months; unadjusted.

    Rolls are on 20 March and 20 September since 20 December 2015, and were quarterly before.
    """
    maturity = np.empty_like(trade_day)
    for i in range(len(trade_day)):
        every = 6 if trade_day[i] >= _SEMI_ANNUAL_ROLL_FROM else 3
        maturity[i] = twentieth(roll_month(trade_day[i], every) + tenor_months[i] + 3)
    return maturity


@kernel
def period_month(day: int) -> int:
    """Month of the latest adjusted coupon date on or before the day."""
    month = roll_month(day, 3)
    return month if next_weekday(twentieth(month)) <= day else month - 3


@kernel
def last_period_start(maturity: int) -> int:
    """The latest adjusted coupon date before maturity."""
    return next_weekday(twentieth(period_month(maturity - 1)))


@kernel
def accrual_start(trade_day: int, maturity: int) -> int:
    """The latest adjusted coupon date on or before step-in, the day after the trade."""
    return min(next_weekday(twentieth(period_month(trade_day + 1))), last_period_start(maturity))


@kernel
def accrued_days(trade_day: Ints, maturity: Ints) -> Ints:
    """Days of premium refunded to the buyer: from the accrual start to step-in."""
    count = np.empty_like(trade_day)
    for i in range(len(trade_day)):
        count[i] = trade_day[i] + 1 - accrual_start(trade_day[i], maturity[i])
    return count
