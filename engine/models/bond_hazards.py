"""Constant default intensities implied by bond prices, under three recovery conventions."""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints, ints, kernel
from engine.market.curves import Curves
from engine.models.bond_pricing import Discounted

MARKET, TREASURY, FACE = range(3)
CONVENTIONS = {"market": MARKET, "treasury": TREASURY, "face": FACE}


class PooledHazards(NamedTuple):
    hazard: Floats  # NaN where no hazard fits. Negative for prices above the riskless replica.
    price_rmse: Floats


@kernel
def _recovery_leg(
    time: Floats, log_discount: Floats, first: int, end: int, begin: float, years: float, h: float
) -> tuple[float, float]:
    """Value of 1 paid at default, and its slope in the hazard: exact between curve knots."""
    value, moment, risky, elapsed = 0.0, 0.0, 1.0, 0.0
    time_before, log_before = 0.0, 0.0
    for k in range(first, end):
        span = (years if k == end - 1 else min(time[k] - begin, years)) - elapsed
        if span > 0.0:
            x = (h + (log_before - log_discount[k]) / (time[k] - time_before)) * span
            mean = -math.expm1(-x) / x if x != 0.0 else 1.0
            decay = 1.0 - x * mean
            tilt = (mean - decay) / x if abs(x) > 1e-5 else 0.5 - x / 3
            value += risky * span * mean
            moment += risky * span * (elapsed * mean + span * tilt)
            risky, elapsed = risky * decay, elapsed + span
        if time[k] - begin >= years:
            break
        time_before, log_before = time[k], log_discount[k]
    return h * value, value - h * moment


@kernel
def _price(
    bonds: Discounted, curves: Curves, i: int, h: float, recovery: float, convention: int
) -> tuple[float, float]:
    """Row i's dirty price, and its slope in the hazard."""
    scale = 1.0 - recovery if convention == MARKET else 1.0
    riskless, price, slope = 0.0, 0.0, 0.0
    for j in range(bonds.start[i], bonds.start[i + 1]):
        term = bonds.value[j] * math.exp(-scale * h * bonds.time[j])
        riskless += bonds.value[j]
        price += term
        slope -= scale * bonds.time[j] * term
    if convention == TREASURY:
        return recovery * riskless + (1.0 - recovery) * price, (1.0 - recovery) * slope
    if convention == FACE:
        first, end = curves.start[bonds.curve[i]], curves.start[bonds.curve[i] + 1]
        years = bonds.time[bonds.start[i + 1] - 1]
        leg, leg_slope = _recovery_leg(
            curves.time, curves.log_discount, first, end, bonds.settlement_time[i], years, h
        )
        return price + 100.0 * recovery * leg, slope + 100.0 * recovery * leg_slope
    return price, slope


@kernel
def dirty_price_from_hazard(
    bonds: Discounted, curves: Curves, hazard: Floats, recovery: Floats, convention: int
) -> Floats:
    prices = np.empty(len(hazard))
    for i in range(len(hazard)):
        prices[i] = _price(bonds, curves, i, hazard[i], recovery[i], convention)[0]
    return prices


@kernel
def pooled_hazards(
    start: Ints,
    row: Ints,
    bonds: Discounted,
    curves: Curves,
    dirty: Floats,
    recovery: Floats,
    convention: int,
) -> PooledHazards:
    """One hazard for each group row[start[g]:start[g + 1]], by least squares on prices.

    Gauss-Newton from zero, so of two roots under face recovery the smaller is found.
    """
    groups = len(start) - 1
    hazard, rmse = np.full(groups, np.nan), np.full(groups, np.nan)
    for g in range(groups):
        size = start[g + 1] - start[g]
        h, step, best, falls_at_zero = 0.0, 0.0, math.inf, True
        for attempt in range(100):
            error, gradient, curvature, total_slope = 0.0, 0.0, 0.0, 0.0
            for k in range(start[g], start[g + 1]):
                i = row[k]
                price, slope = _price(bonds, curves, i, h + step, recovery[i], convention)
                error += (price - dirty[i]) ** 2
                gradient += (price - dirty[i]) * slope
                curvature += slope * slope
                total_slope += slope
            if attempt == 0:
                falls_at_zero = total_slope < 0.0
            elif not error <= best * (1 + 1e-9) + 1e-24:
                step *= 0.5
                continue
            h, best, step = h + step, error, -gradient / curvature
            if not math.isfinite(step):
                break
            if abs(step) <= 1e-11 * (abs(h) + 0.01):
                # Where default would raise the price, a lower price says nothing about it.
                if (falls_at_zero or h + step >= 0.0) and (size > 1 or error < 1e-12):
                    hazard[g], rmse[g] = h + step, math.sqrt(error / size)
                break
            if size == 1 and (total_slope < 0.0) != falls_at_zero:
                break
    return PooledHazards(hazard, rmse)


def hazard_from_dirty_price(
    bonds: Discounted, curves: Curves, dirty: Floats, recovery: Floats, convention: int
) -> Floats:
    each = ints(np.arange(len(dirty) + 1))
    return pooled_hazards(each, each, bonds, curves, dirty, recovery, convention).hazard
