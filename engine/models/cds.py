"""The ISDA standard CDS model: hazard bootstrap, and spread to upfront and back."""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints, ints, kernel
from engine.market.cds_dates import (
    CASH_SETTLEMENT_DAYS,
    accrual_start,
    last_period_start,
    period_month,
    twentieth,
)
from engine.market.curves import Curves, log_discount_at
from engine.market.dates import add_weekdays, next_weekday

OK, TOO_LOW, TOO_HIGH, EXPIRED = range(4)
STATUSES = ("ok", "infeasible", "above_maximum", "expired")

# Default is then certain within a second: a quote still unmatched has no hazard at all.
_CERTAIN_DEFAULT = 1e9
# Columns of a timeline. Each row is a stretch with one forward rate and no coupon date inside.
_END_DAY, _YEARS, _RATE_TIME, _ORIGIN_DAY, _ACCRUED, _COUPON = range(6)
_CONTRACT = 6  # And the next two: the dates of a contract that matures at the row's end.


class CdsQuotes(NamedTuple):
    """Contracts with their clean upfronts. A par spread is a coupon with no upfront."""

    trade_day: Ints
    curve: Ints
    maturity: Ints
    coupon: Floats
    upfront: Floats
    recovery: Floats


class CdsFit(NamedTuple):
    """Legs are per unit notional at cash settlement.

    For a quote that cannot be fitted they are those of the nearest attainable contract.
    """

    status: Ints
    hazard: Floats  # Forward, from the last fitted maturity to this one.
    cumulative_hazard: Floats
    protection: Floats
    annuity: Floats  # Net of the accrued premium.

    @property
    def par_spread(self) -> Floats:
        return self.protection / self.annuity

    @property
    def default_probability(self) -> Floats:
        return -np.expm1(-self.cumulative_hazard)

    def clean_upfront(self, coupon: Floats) -> Floats:
        return self.protection - coupon * self.annuity


@kernel
def _contract_dates(
    curves: Curves, curve: int, trade_day: int, maturity: int
) -> tuple[float, float, float]:
    """Origin of the last period, its coupon discounted to maturity, and the accrued fraction."""
    time, log_discount = curves.time, curves.log_discount
    first, end = curves.start[curve], curves.start[curve + 1]
    begin, pay = last_period_start(maturity), next_weekday(maturity)
    last_coupon = (maturity + 1 - begin) / 360.0
    if pay != maturity:
        last_coupon *= math.exp(
            log_discount_at(time, log_discount, first, end, (pay - trade_day) / 365.0)
            - log_discount_at(time, log_discount, first, end, (maturity - trade_day) / 365.0)
        )
    accrued = (trade_day + 1 - accrual_start(trade_day, maturity)) / 360.0
    return float(begin - 1 - trade_day), last_coupon, accrued


@kernel
def _timeline(curves: Curves, curve: int, trade_day: int, maturities: Ints) -> Floats:
    """Shared by every name quoted that day. Days count from the end of the trade date."""
    time, log_discount = curves.time, curves.log_discount
    first, end = curves.start[curve], curves.start[curve + 1]
    horizon = 1
    for maturity in maturities:
        horizon = max(horizon, maturity - trade_day)
    is_maturity = np.zeros(horizon + 1, np.bool_)
    for maturity in maturities:
        is_maturity[max(maturity - trade_day, 0)] = True
    line = np.empty((horizon // 89 + 3 + end - first + min(len(maturities), horizon), 9))

    month = period_month(trade_day + 1)
    begin = next_weekday(twentieth(month)) - trade_day
    pay = next_weekday(twentieth(month + 3)) - trade_day
    size, knot, stop, now, log_now = 0, first, 0, 0.0, 0.0
    while now < horizon:
        while stop <= now or not (is_maturity[stop] or stop == horizon):
            stop += 1
        while knot < end - 1 and time[knot] * 365.0 <= now + 1e-6:
            knot += 1
        # A coupon is owed if the name survives to the end of the day before its date.
        then = float(min(stop, pay - 1))
        if knot < end - 1 and time[knot] * 365.0 < then - 1e-6:
            then = time[knot] * 365.0
        log_then = log_discount_at(time, log_discount, first, end, then / 365.0)
        line[size, _END_DAY], line[size, _YEARS] = then, (then - now) / 365.0
        line[size, _RATE_TIME], line[size, _ORIGIN_DAY] = log_now - log_then, begin - 1
        line[size, _ACCRUED], line[size, _COUPON] = (now - (begin - 1) + 0.5) / 360.0, 0.0
        if then == pay - 1:
            log_pay = log_discount_at(time, log_discount, first, end, pay / 365.0)
            line[size, _COUPON] = (pay - begin) / 360.0 * math.exp(log_pay - log_then)
            month += 3
            begin, pay = pay, next_weekday(twentieth(month + 3)) - trade_day
        if then == stop:
            for k, value in enumerate(_contract_dates(curves, curve, trade_day, trade_day + stop)):
                line[size, _CONTRACT + k] = value
        size, now, log_now = size + 1, then, log_then
    return line[:size]


@kernel
def _legs(
    line: Floats, first: int, end: int, last_origin: float, hazard: float
) -> tuple[float, float, float, float]:
    """Default leg, two premium legs and closing risky discount factor over rows first:end.

    The first premium leg is a longer contract's. The second is that of one that ends here: its
    period from last_origin runs on to the end, and pays no coupon yet.
    """
    default_leg, premium_leg, ending, risky = 0.0, 0.0, 0.0, 1.0
    for j in range(first, end):
        years = line[j, _YEARS]
        x = hazard * years + line[j, _RATE_TIME]
        # second = (exp(-x) - 1 + x) / x^2. The series avoids cancellation around zero.
        if abs(x) < 0.1:
            x2 = x * x
            low = (1 / 2 - x * (1 / 6)) + x2 * (1 / 24 - x * (1 / 120))
            high = (1 / 720 - x * (1 / 5040)) + x2 * (1 / 40320 - x * (1 / 362880))
            second = low + x2 * x2 * (high + x2 * x2 * (1 / 3628800))
            mean = 1.0 - x * second
            decay, moment = 1.0 - x * mean, mean - second
        else:
            decay = math.exp(-x)
            mean = (1.0 - decay) / x
            moment = (mean - decay) / x
        density = hazard * years * risky
        default_leg += density * mean
        risky *= decay
        coupon = line[j, _COUPON] * risky
        on_default = density * (line[j, _ACCRUED] * mean + years * (365 / 360) * moment)
        premium_leg += on_default + coupon
        if line[j, _END_DAY] > last_origin:
            longer = max(line[j, _ORIGIN_DAY] - last_origin, 0.0) * (1 / 360)
            ending += density * mean * longer - coupon
    return default_leg, premium_leg, premium_leg + ending, risky


@kernel
def _fit_name(
    quotes: CdsQuotes, first: int, end: int, line: Floats, risky: float, fit: CdsFit
) -> None:
    """Bootstrap rows first:end. Risky starts as the value at cash settlement of 1 paid today."""
    trade_day = quotes.trade_day[first]
    done, done_day = 0, 0
    default_so_far, premium_so_far, cumulative = 0.0, 0.0, 0.0
    for i in range(first, end):
        last_day = quotes.maturity[i] - trade_day
        if last_day <= done_day:
            fit.status[i] = EXPIRED
            continue
        stop = done + 1
        while line[stop - 1, _END_DAY] < last_day:
            stop += 1
        origin, last_coupon = line[stop - 1, _CONTRACT], line[stop - 1, _CONTRACT + 1]
        accrued = line[stop - 1, _CONTRACT + 2]
        loss, span = 1.0 - quotes.recovery[i], (last_day - done_day) / 365.0

        # Inverse quadratic steps from zero, inside a bracket. The buyer's gain rises with hazard.
        oldest_gain, slope = 0.0, 0.0
        hazard, low, high, previous, previous_gain, status = 0.0, 0.0, math.inf, 0.0, 0.0, OK
        for attempt in range(300):
            default_leg, premium_leg, own_leg, closing = _legs(line, done, stop, origin, hazard)
            fit.protection[i] = loss * (default_so_far + risky * default_leg)
            fit.annuity[i] = premium_so_far + risky * (own_leg + last_coupon * closing) - accrued
            gain = fit.protection[i] - quotes.coupon[i] * fit.annuity[i] - quotes.upfront[i]
            if gain > 0.0:
                high = hazard
            else:
                low = hazard
            if high == 0.0 or low >= _CERTAIN_DEFAULT or gain == 0.0:
                status = OK if abs(gain) < 1e-15 else TOO_LOW if gain > 0.0 else TOO_HIGH
                break
            if attempt == 0:
                trial = -gain / (risky * span * (loss + 0.5 * quotes.coupon[i] * span))
            else:
                last_slope, slope = slope, (hazard - previous) / (gain - previous_gain)
                trial = hazard - gain * slope
                if min(abs(trial - hazard), high - low) <= 1e-13 * hazard + 1e-17:
                    break
                if attempt > 1:
                    trial += (slope - last_slope) / (gain - oldest_gain) * gain * previous_gain
            oldest_gain = previous_gain
            if attempt > 30 or not low < trial < high:
                trial = 0.5 * (low + high) if high < math.inf else 4.0 * low + 0.01
            previous, previous_gain, hazard = hazard, gain, min(trial, _CERTAIN_DEFAULT)
        fit.status[i] = status
        if status == OK:
            default_so_far += risky * default_leg
            premium_so_far += risky * premium_leg
            risky, cumulative = risky * closing, cumulative + hazard * span
            fit.hazard[i], fit.cumulative_hazard[i] = hazard, cumulative
            done, done_day = stop, last_day


@kernel
def _fit_names(start: Ints, quotes: CdsQuotes, curves: Curves, fit: CdsFit) -> None:
    names, name = len(start) - 1, 0
    while name < names:
        trade_day, curve = quotes.trade_day[start[name]], quotes.curve[start[name]]
        stop = name + 1
        while stop < names and (
            quotes.trade_day[start[stop]] == trade_day and quotes.curve[start[stop]] == curve
        ):
            stop += 1
        line = _timeline(curves, curve, trade_day, quotes.maturity[start[name] : start[stop]])
        cash_time = (add_weekdays(trade_day, CASH_SETTLEMENT_DAYS) - trade_day) / 365.0
        first, end = curves.start[curve], curves.start[curve + 1]
        growth = math.exp(-log_discount_at(curves.time, curves.log_discount, first, end, cash_time))
        for n in range(name, stop):
            _fit_name(quotes, start[n], start[n + 1], line, growth, fit)
        name = stop


def bootstrap_hazards(start: Ints, quotes: CdsQuotes, curves: Curves) -> CdsFit:
    """One hazard curve for each run start[n]:start[n + 1] of rising maturities.

    A quote that cannot be fitted is passed over. Sorting runs by day and curve is faster.
    """
    rises = np.diff(quotes.maturity) > 0
    rises[start[1:-1] - 1] = True
    if not rises.all():
        raise ValueError("the maturities of one curve must rise, without duplicates")
    size = len(quotes.maturity)
    fit = CdsFit(np.zeros(size, np.int64), *(np.full(size, np.nan) for _ in range(4)))
    _fit_names(start, quotes, curves, fit)
    return fit


def flat_hazards(quotes: CdsQuotes, curves: Curves) -> CdsFit:
    """One flat hazard for each contract: the market's convention between spread and upfront."""
    return bootstrap_hazards(ints(np.arange(len(quotes.maturity) + 1)), quotes, curves)
