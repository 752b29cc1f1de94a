"""Yields, spreads and duration of fixed-coupon bonds. Prices are dirty, per 100."""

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
    knots, knot_time, log_discount, _ = curves
    start, amount, pay_day = flows.start, flows.amount, flows.pay_day
    time, value = np.empty(len(amount)), np.empty(len(amount))
    settlement_time = np.empty(len(curve))
    for i in range(len(curve)):
        first, end = knots[curve[i]], knots[curve[i] + 1]
        settlement_time[i] = (settlement[i] - trade_day[i]) / 365.0
        base = log_discount_at(knot_time, log_discount, first, end, settlement_time[i])
        # Payments come in order, so walking the knots beats searching them.
        k, time_before, log_before = first, 0.0, 0.0
        for j in range(start[i], start[i + 1]):
            t = (pay_day[j] - trade_day[i]) / 365.0
            while k < end - 1 and knot_time[k] < t:
                time_before, log_before, k = knot_time[k], log_discount[k], k + 1
            forward = (log_before - log_discount[k]) / (knot_time[k] - time_before)
            time[j] = t - settlement_time[i]
            value[j] = amount[j] * math.exp(log_before - forward * (t - time_before) - base)
    return Discounted(start, time, value, curve, settlement_time)


@kernel
def _solve_rates(start: Ints, time: Floats, weight: Floats, target: Floats) -> Floats:
    """The x in target = sum of weight * exp(-x * time), or NaN.

    The logarithm of that sum is convex and nearly straight, so Halley's method starts at zero.
    """
    rates = np.full(len(target), np.nan)
    for i in range(len(target)):
        x = 0.0
        for _ in range(60):
            total, first, second = 0.0, 0.0, 0.0
            for j in range(start[i], start[i + 1]):
                term = weight[j] if x == 0.0 else weight[j] * math.exp(-x * time[j])
                total += term
                first += term * time[j]
                second += term * time[j] * time[j]
            mean = first / total
            step = math.log(total / target[i]) / mean
            correction = 0.5 * step * (second / first - mean)
            x += step / (1.0 - correction) if abs(correction) < 0.5 else step
            if not math.isfinite(x):
                break
            # Convergence is cubic: the error left is below 1e-15.
            if abs(step) * time[start[i + 1] - 1] < 2e-5:
                rates[i] = x
                break
    return rates


@kernel
def _values_at(start: Ints, time: Floats, weight: Floats, rate: Floats) -> Floats:
    values = np.zeros(len(rate))
    for i in range(len(rate)):
        for j in range(start[i], start[i + 1]):
            values[i] += weight[j] * math.exp(-rate[i] * time[j])
    return values


def _continuous(rate: Floats, frequency: Ints) -> Floats:
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.log1p(rate / frequency) * floats(frequency)


def yield_from_dirty_price(flows: Flows, frequency: Ints, dirty: Floats) -> Floats:
    rate = _solve_rates(flows.start, flows.yield_time, flows.amount, dirty)
    with np.errstate(over="ignore"):
        compounded: Floats = np.expm1(rate / frequency) * floats(frequency)
    return np.where(np.isfinite(compounded), compounded, np.nan)


def dirty_price_from_yield(flows: Flows, frequency: Ints, bond_yield: Floats) -> Floats:
    rate = _continuous(bond_yield, frequency)
    return _values_at(flows.start, flows.yield_time, flows.amount, rate)


def annual_yield(bond_yield: Floats, frequency: Ints) -> Floats:
    with np.errstate(over="ignore"):
        annual: Floats = np.expm1(_continuous(bond_yield, frequency))
    return np.where(np.isfinite(annual), annual, np.nan)


def modified_duration(flows: Flows, frequency: Ints, bond_yield: Floats, dirty: Floats) -> Floats:
    rate = _continuous(bond_yield, frequency)
    weighted = _values_at(flows.start, flows.yield_time, flows.amount * flows.yield_time, rate)
    return weighted / dirty / (1 + bond_yield / frequency)


def z_spread_from_dirty_price(discounted: Discounted, dirty: Floats) -> Floats:
    return _solve_rates(discounted.start, discounted.time, discounted.value, dirty)


def dirty_price_from_z_spread(discounted: Discounted, z_spread: Floats) -> Floats:
    return _values_at(discounted.start, discounted.time, discounted.value, z_spread)


def riskless_price(discounted: Discounted) -> Floats:
    """Of the replica: the same flows without credit risk."""
    return dirty_price_from_z_spread(discounted, np.zeros(len(discounted.curve)))


def replica_spread(flows: Flows, dirty: Floats, riskless: Floats) -> Floats:
    """The bond's annual yield less its replica's."""
    annual = np.ones(len(dirty), np.int64)
    own = yield_from_dirty_price(flows, annual, dirty)
    return own - yield_from_dirty_price(flows, annual, riskless)


@kernel
def floating_annuity(
    legs: FloatingLegs, bond: Ints, curves: Curves, curve: Ints, trade_day: Ints, settlement: Ints
) -> Floats:
    """Of the asset swap's ACT/360 leg, at settlement. NaN if it has no period left."""
    knots, time, log_discount, _ = curves
    annuity = np.zeros(len(bond))
    for i in range(len(bond)):
        first, end = knots[curve[i]], knots[curve[i] + 1]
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
    return (riskless - dirty) / (100 * annuity)


def dirty_price_from_asset_swap(riskless: Floats, spread: Floats, annuity: Floats) -> Floats:
    return riskless - 100 * annuity * spread
