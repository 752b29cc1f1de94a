"""Yields, spreads and duration of fixed-coupon bonds.

Prices are dirty, per 100. Yields and spreads are decimals, and NaN where none gives the price.
Below, C is a cash flow, P(t) the riskless discount factor, and s the time of settlement.
These are the market's usual definitions; docs/methods.md lists the conventions.
`bond_pricing_plain.py` has plain versions of the kernels.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints, floats, kernel
from engine.market.bond_schedules import FloatingLegs, Flows
from engine.market.curves import Curves, log_discount_at


class Discounted(NamedTuple):
    """Flows valued at settlement on a riskless curve; row i owns start[i]:start[i + 1]."""

    start: Ints
    time: Floats  # From settlement, ACT/365F.
    value: Floats
    curve: Ints
    settlement_time: Floats  # From the curve's date.


@kernel
def discount_flows(
    flows: Flows, curves: Curves, curve: Ints, trade_day: Ints, settlement: Ints
) -> Discounted:
    """Each flow's riskless value at settlement, C · P(t) / P(s).

    Row i is discounted on curve[i], whose time starts at trade_day[i].
    Plain version: `bond_pricing_plain.discounted_flows`.
    """
    knots, knot_time, log_discount, _ = curves
    start = flows.start
    amount = flows.amount
    pay_day = flows.pay_day
    time = np.empty(len(amount))
    value = np.empty(len(amount))
    settlement_time = np.empty(len(curve))
    for i in range(len(curve)):
        first = knots[curve[i]]
        end = knots[curve[i] + 1]
        settlement_time[i] = (settlement[i] - trade_day[i]) / 365.0
        base = log_discount_at(knot_time, log_discount, first, end, settlement_time[i])
        # Payments come in order, so walking the knots beats searching them.
        k = first
        time_before = 0.0
        log_before = 0.0
        for j in range(start[i], start[i + 1]):
            t = (pay_day[j] - trade_day[i]) / 365.0
            while k < end - 1 and knot_time[k] < t:
                time_before = knot_time[k]
                log_before = log_discount[k]
                k += 1
            forward = (log_before - log_discount[k]) / (knot_time[k] - time_before)
            time[j] = t - settlement_time[i]
            value[j] = amount[j] * math.exp(log_before - forward * (t - time_before) - base)
    return Discounted(start, time, value, curve, settlement_time)


@kernel
def _solve_rates(start: Ints, time: Floats, weight: Floats, target: Floats) -> Floats:
    """For each row, the x in target = Σ weight · exp(-x · time), or NaN.

    The logarithm of that sum is convex and nearly straight, so Halley's method starts at zero.
    Plain versions: `bond_pricing_plain.z_spread` and `bond_pricing_plain.bond_yield`.
    """
    rates = np.full(len(target), np.nan)
    for i in range(len(target)):
        x = 0.0
        for _ in range(60):
            total = 0.0
            first_moment = 0.0
            second_moment = 0.0
            for j in range(start[i], start[i + 1]):
                term = weight[j] if x == 0.0 else weight[j] * math.exp(-x * time[j])
                total += term
                first_moment += term * time[j]
                second_moment += term * time[j] * time[j]
            duration = first_moment / total
            step = math.log(total / target[i]) / duration
            correction = 0.5 * step * (second_moment / first_moment - duration)
            x += step / (1.0 - correction) if abs(correction) < 0.5 else step
            if not math.isfinite(x):
                break
            # Convergence is cubic: the error left is below 1e-15.
            if abs(step) * time[start[i + 1] - 1] < 2e-5:
                rates[i] = x
                break
    return rates


@kernel
def _present_values(start: Ints, time: Floats, weight: Floats, rate: Floats) -> Floats:
    """For each row, Σ weight · exp(-rate · time)."""
    values = np.zeros(len(rate))
    for i in range(len(rate)):
        for j in range(start[i], start[i + 1]):
            values[i] += weight[j] * math.exp(-rate[i] * time[j])
    return values


def _continuous_rate(rate: Floats, frequency: Ints) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.log1p(rate / frequency) * floats(frequency)


def yield_from_dirty_price(flows: Flows, frequency: Ints, dirty: Floats) -> Floats:
    """The yield y, compounded `frequency` = f times a year, that solves

        dirty = Σ C · (1 + y/f)^(-f·τ)

    τ is in years from settlement, in the bond's day count and on unadjusted dates.
    """
    rate = _solve_rates(flows.start, flows.yield_time, flows.amount, dirty)
    with np.errstate(over="ignore"):
        compounded: Floats = np.expm1(rate / frequency) * floats(frequency)
    return np.where(np.isfinite(compounded), compounded, np.nan)


def dirty_price_from_yield(flows: Flows, frequency: Ints, bond_yield: Floats) -> Floats:
    """Σ C · (1 + y/f)^(-f·τ): the inverse of `yield_from_dirty_price`."""
    rate = _continuous_rate(bond_yield, frequency)
    return _present_values(flows.start, flows.yield_time, flows.amount, rate)


def annual_yield(bond_yield: Floats, frequency: Ints) -> Floats:
    """(1 + y/f)^f - 1: the same yield, compounded once a year."""
    with np.errstate(over="ignore"):
        annual: Floats = np.expm1(_continuous_rate(bond_yield, frequency))
    return np.where(np.isfinite(annual), annual, np.nan)


def modified_duration(flows: Flows, frequency: Ints, bond_yield: Floats, dirty: Floats) -> Floats:
    """The relative fall in price per unit of yield, in years.

    duration = Σ τ · C · (1 + y/f)^(-f·τ) / dirty / (1 + y/f)
    """
    rate = _continuous_rate(bond_yield, frequency)
    weighted = _present_values(flows.start, flows.yield_time, flows.amount * flows.yield_time, rate)
    return weighted / dirty / (1 + bond_yield / frequency)


def z_spread_from_dirty_price(discounted: Discounted, dirty: Floats) -> Floats:
    """The spread z over the curve, continuously compounded and ACT/365F, that solves

    dirty = Σ C · P(t) / P(s) · exp(-z · (t - s))
    """
    return _solve_rates(discounted.start, discounted.time, discounted.value, dirty)


def dirty_price_from_z_spread(discounted: Discounted, z_spread: Floats) -> Floats:
    """Σ C · P(t) / P(s) · exp(-z · (t - s)): the inverse of `z_spread_from_dirty_price`."""
    return _present_values(discounted.start, discounted.time, discounted.value, z_spread)


def riskless_price(discounted: Discounted) -> Floats:
    """Σ C · P(t) / P(s): the price of the replica, which has the same flows and no credit risk."""
    return dirty_price_from_z_spread(discounted, np.zeros(len(discounted.curve)))


def replica_spread(flows: Flows, dirty: Floats, riskless: Floats) -> Floats:
    """The bond's annual yield less its riskless replica's.

    Source: Bujalance (2010), who measures covered bonds against governments in this way.
    """
    annual = np.ones(len(dirty), np.int64)
    own = yield_from_dirty_price(flows, annual, dirty)
    return own - yield_from_dirty_price(flows, annual, riskless)


@kernel
def floating_annuity(
    legs: FloatingLegs, bond: Ints, curves: Curves, curve: Ints, trade_day: Ints, settlement: Ints
) -> Floats:
    """The value at settlement of 1 a year on the asset swap's floating leg, per unit notional.

        annuity = Σ days in the period / 360 · P(pay) / P(s)

    The first period starts at settlement. NaN if no period is left.
    """
    knots, time, log_discount, _ = curves
    annuity = np.zeros(len(bond))
    for i in range(len(bond)):
        first = knots[curve[i]]
        end = knots[curve[i] + 1]
        begin = settlement[i]
        base = log_discount_at(time, log_discount, first, end, (begin - trade_day[i]) / 365.0)
        for j in range(legs.start[bond[i]], legs.start[bond[i] + 1]):
            pay = legs.pay_day[j]
            if pay > begin:
                t = (pay - trade_day[i]) / 365.0
                log_value = log_discount_at(time, log_discount, first, end, t) - base
                annuity[i] += (pay - begin) / 360.0 * math.exp(log_value)
                begin = pay
        if annuity[i] == 0.0:
            annuity[i] = math.nan
    return annuity


def asset_swap_spread(riskless: Floats, dirty: Floats, annuity: Floats) -> Floats:
    """The par/par asset-swap spread, ACT/360.

        spread = (riskless - dirty) / (100 · annuity)

    `riskless` is the `riskless_price` on the swap curve, and `annuity` the `floating_annuity`.
    """
    return (riskless - dirty) / (100 * annuity)


def dirty_price_from_asset_swap(riskless: Floats, spread: Floats, annuity: Floats) -> Floats:
    """riskless - 100 · annuity · spread: the inverse of `asset_swap_spread`."""
    return riskless - 100 * annuity * spread
