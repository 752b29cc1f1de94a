"""Discount curves with flat forwards, from zero or par rates. Time is ACT/365F."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Bools, Floats, Ints, floats, ints, kernel
from engine.market.dates import add_months, add_weekdays, modified_next_weekday, next_weekday
from engine.market.day_counts import ACT_ACT_ICMA, year_fraction

ZERO_CONTINUOUS, ZERO_ANNUAL, PAR = range(3)
BASES = {"zero_continuous": ZERO_CONTINUOUS, "zero_annual": ZERO_ANNUAL, "par": PAR}
_SPOT_DAYS = 2
_MAX_PAYMENTS = 100 * 12 + 1


class Curves(NamedTuple):
    """Curve c owns knots start[c]:start[c + 1]. A curve that failed to build holds NaN."""

    start: Ints
    time: Floats
    log_discount: Floats
    par_rate: Floats


class RateQuotes(NamedTuple):
    """Points of many curves, each curve's in order of tenor."""

    start: Ints
    day: Ints
    tenor_months: Ints
    tenor_days: Ints
    rate: Floats
    basis: Ints
    frequency: Ints  # Of the par instrument's fixed leg.
    day_count: Ints
    is_swap: Ints  # Swaps start at spot and adjust their dates; par bonds do neither.


def flat_curves(rates: ArrayLike) -> Curves:
    """One flat curve for each continuously compounded rate."""
    rate = floats(rates)
    return Curves(ints(np.arange(len(rate) + 1)), np.ones(len(rate)), -rate, np.expm1(rate))


def join_curves(first: Curves, second: Curves) -> Curves:
    """The curves of `first`, followed by those of `second`."""
    return Curves(
        np.append(first.start, second.start[1:] + first.start[-1]),
        np.append(first.time, second.time),
        np.append(first.log_discount, second.log_discount),
        np.append(first.par_rate, second.par_rate),
    )


def is_built(curves: Curves) -> Bools:
    """For each curve, whether every one of its quotes could be fitted."""
    return np.isfinite(curves.log_discount[curves.start[1:] - 1])


@kernel
def log_discount_at(time: Floats, log_discount: Floats, first: int, end: int, t: float) -> float:
    """ln P(t) on the curve with knots first:end, for t in years.

    ln P is linear between knots, from ln P(0) = 0. The last forward rate runs on for ever.
    """
    low = first
    high = end - 1
    while low < high:
        middle = (low + high) >> 1
        if time[middle] < t:
            low = middle + 1
        else:
            high = middle
    if low == first:
        return float(log_discount[low] * t / time[low])
    weight = (t - time[low - 1]) / (time[low] - time[low - 1])
    return float(log_discount[low - 1] + weight * (log_discount[low] - log_discount[low - 1]))


@kernel
def log_discounts(curves: Curves, curve: Ints, t: Floats) -> Floats:
    """ln P(t[i]) on curve[i], for each i."""
    start, time, log_discount, _ = curves
    result = np.empty_like(t)
    for i in range(len(t)):
        result[i] = log_discount_at(time, log_discount, start[curve[i]], start[curve[i] + 1], t[i])
    return result


@kernel
def par_rates(curves: Curves, curve: Ints, t: Floats) -> Floats:
    """Linear between the knots' par rates, and flat beyond them."""
    start, time, _, par_rate = curves
    result = np.empty_like(t)
    for i in range(len(t)):
        k = start[curve[i]]
        last = start[curve[i] + 1] - 1
        while k < last and time[k + 1] <= t[i]:
            k += 1
        result[i] = par_rate[k]
        if k < last and t[i] > time[k]:
            weight = (t[i] - time[k]) / (time[k + 1] - time[k])
            result[i] += weight * (par_rate[k + 1] - par_rate[k])
    return result


@kernel
def _fixed_leg(quotes: RateQuotes, k: int, pay_time: Floats, accrual: Floats) -> int:
    """Fill in point k's payments, latest first and then its start; return their number."""
    today = quotes.day[k]
    is_swap = quotes.is_swap[k]
    spot = add_weekdays(today, _SPOT_DAYS) if is_swap else today
    months = quotes.tenor_months[k]
    step = 12 // quotes.frequency[k]
    end = add_months(spot, months, False) + quotes.tenor_days[k]
    if is_swap:
        end = modified_next_weekday(end) if months else next_weekday(end)
    count = 0
    while end > spot:
        earlier = max(months - step, 0)
        begin = add_months(spot, earlier, False)
        if is_swap:
            begin = modified_next_weekday(begin)
        pay_time[count] = (end - today) / 365.0
        if quotes.day_count[k] == ACT_ACT_ICMA:
            accrual[count] = (months - earlier) / 12.0 + quotes.tenor_days[k] / 365.0
        else:
            accrual[count] = year_fraction(begin, end, quotes.day_count[k])
        count = count + 1
        end = begin
        months = earlier
    pay_time[count] = (spot - today) / 365.0
    return count


@kernel
def _leg_values(
    curves: Curves, first: int, end: int, pay_time: Floats, accrual: Floats, count: int
) -> tuple[float, float]:
    """The floating leg's value and the fixed leg's annuity."""
    time = curves.time
    log_discount = curves.log_discount
    annuity = 0.0
    for j in range(count):
        log_value = log_discount_at(time, log_discount, first, end, pay_time[j])
        annuity += accrual[j] * math.exp(log_value)
    at_start = math.exp(log_discount_at(time, log_discount, first, end, pay_time[count]))
    at_end = math.exp(log_discount_at(time, log_discount, first, end, pay_time[0]))
    return at_start - at_end, annuity


@kernel
def _solve_knot(
    curves: Curves, first: int, k: int, rate: float, pay_time: Floats, accrual: Floats, count: int
) -> float:
    """The log discount factor at knot k that puts its instrument at par, or NaN.

    By the secant method, without a bracket: rates may have either sign.
    """
    guess = -rate * curves.time[k]
    previous, previous_gap = 0.0, 0.0
    for attempt in range(60):
        curves.log_discount[k] = guess
        floating, annuity = _leg_values(curves, first, k + 1, pay_time, accrual, count)
        gap = rate * annuity - floating
        if abs(gap) < 1e-15:
            return float(guess)
        step = 1e-3 if attempt == 0 else gap * (guess - previous) / (gap - previous_gap)
        if abs(step) < 1e-14 and abs(gap) < 1e-12:
            return float(guess - step)
        previous = guess
        previous_gap = gap
        guess -= max(min(step, 1.0), -1.0)
    return math.nan


@kernel
def build_curves(quotes: RateQuotes) -> Curves:
    """Bootstrap discount factors P, with a knot at each quote's maturity T. Rates are decimals.

        ZERO_CONTINUOUS:  P(T) = exp(-rate · T)
        ZERO_ANNUAL:      P(T) = (1 + rate)^(-T)
        PAR:              rate · Σ accrual · P(pay) = P(start) - P(T), solved for P(T)

    One curve both discounts and projects. A zero quote's `par_rate` comes from the last equation.
    Plain version: `curves_plain.bootstrap_par_curve`.
    """
    size = len(quotes.rate)
    curves = Curves(quotes.start, np.empty(size), np.empty(size), np.empty(size))
    _, time, log_discount, par_rate = curves
    pay_time = np.empty(_MAX_PAYMENTS + 1)
    accrual = np.empty(_MAX_PAYMENTS + 1)
    for c in range(len(quotes.start) - 1):
        first = quotes.start[c]
        end = quotes.start[c + 1]
        for k in range(first, end):
            rate = quotes.rate[k]
            if quotes.basis[k] == PAR:
                count = _fixed_leg(quotes, k, pay_time, accrual)
                time[k] = pay_time[0]
                par_rate[k] = rate
                log_discount[k] = _solve_knot(curves, first, k, rate, pay_time, accrual, count)
            else:
                knot = add_months(quotes.day[k], quotes.tenor_months[k], False)
                time[k] = (knot + quotes.tenor_days[k] - quotes.day[k]) / 365.0
                continuous = math.log1p(rate) if quotes.basis[k] == ZERO_ANNUAL else rate
                log_discount[k] = -continuous * time[k]
            if k > first and (time[k] <= time[k - 1] or math.isnan(log_discount[k - 1])):
                log_discount[k] = math.nan
        for k in range(first, end):
            if quotes.basis[k] != PAR:
                count = _fixed_leg(quotes, k, pay_time, accrual)
                floating, annuity = _leg_values(curves, first, end, pay_time, accrual, count)
                par_rate[k] = floating / annuity
    return curves
