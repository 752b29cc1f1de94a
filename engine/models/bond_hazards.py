"""Constant default intensities implied by bond prices, under three recovery conventions.

With flows C at t years from settlement, riskless discount factors B(t), recovery R and hazard h,
the dirty price per 100 is, under recovery of

    MARKET value:  Σ C · B(t) · exp(-(1 - R) · h · t)
    TREASURY:      Σ C · B(t) · (R + (1 - R) · exp(-h · t))
    FACE value:    Σ C · B(t) · exp(-h · t) + 100 · R · ∫ h · exp(-h · u) · B(u) du, to maturity

Hazards are decimals a year, and recoveries are decimals.
Source: Bujalance (2010), who estimates the first, after Duffie and Singleton, and names the others.
`bond_hazards_plain.py` has plain versions of the kernels.
"""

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
    time: Floats,
    log_discount: Floats,
    first: int,
    end: int,
    settlement: float,
    years: float,
    h: float,
) -> tuple[float, float]:
    """∫ h · exp(-h·u) · B(u) du, the value of 1 paid at default, and its slope in h.

    The forward rate is constant between the curve's knots, so each piece has a closed form.
    """
    value = 0.0
    timed_value = 0.0
    risky_discount = 1.0
    elapsed = 0.0
    time_before, log_before = 0.0, 0.0
    for k in range(first, end):
        span = (years if k == end - 1 else min(time[k] - settlement, years)) - elapsed
        if span > 0.0:
            x = (h + (log_before - log_discount[k]) / (time[k] - time_before)) * span
            mean = -math.expm1(-x) / x if x != 0.0 else 1.0
            decay = 1.0 - x * mean
            first_moment = (mean - decay) / x if abs(x) > 1e-5 else 0.5 - x / 3
            value += risky_discount * span * mean
            timed_value += risky_discount * span * (elapsed * mean + span * first_moment)
            risky_discount = risky_discount * decay
            elapsed = elapsed + span
        if time[k] - settlement >= years:
            break
        time_before = time[k]
        log_before = log_discount[k]
    return h * value, value - h * timed_value


@kernel
def _price_and_slope(
    bonds: Discounted, curves: Curves, i: int, h: float, recovery: float, convention: int
) -> tuple[float, float]:
    """Row i's dirty price, and its slope in the hazard."""
    scale = 1.0 - recovery if convention == MARKET else 1.0
    riskless = 0.0
    price = 0.0
    slope = 0.0
    for j in range(bonds.start[i], bonds.start[i + 1]):
        term = bonds.value[j] * math.exp(-scale * h * bonds.time[j])
        riskless += bonds.value[j]
        price += term
        slope -= scale * bonds.time[j] * term
    if convention == TREASURY:
        return recovery * riskless + (1.0 - recovery) * price, (1.0 - recovery) * slope
    if convention == FACE:
        first = curves.start[bonds.curve[i]]
        end = curves.start[bonds.curve[i] + 1]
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
    """Each row's dirty price per 100, by the convention's formula at the top of this module.

    Plain version: `bond_hazards_plain.dirty_price`.
    """
    prices = np.empty(len(hazard))
    for i in range(len(hazard)):
        prices[i] = _price_and_slope(bonds, curves, i, hazard[i], recovery[i], convention)[0]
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

        minimise Σ (price(h) - dirty)² over the group's rows

    Gauss-Newton from zero, so of two roots under face recovery the smaller is found. A group of
    one must be repriced exactly. `price_rmse` is per 100.
    Plain version: `bond_hazards_plain.pooled_hazard`.
    """
    groups = len(start) - 1
    hazard = np.full(groups, np.nan)
    rmse = np.full(groups, np.nan)
    for g in range(groups):
        size = start[g + 1] - start[g]
        h = 0.0
        step = 0.0
        best_error = math.inf
        falls_at_zero = True
        for attempt in range(100):
            error = 0.0
            gradient = 0.0
            curvature = 0.0
            total_slope = 0.0
            for k in range(start[g], start[g + 1]):
                i = row[k]
                price, slope = _price_and_slope(bonds, curves, i, h + step, recovery[i], convention)
                error += (price - dirty[i]) ** 2
                gradient += (price - dirty[i]) * slope
                curvature += slope * slope
                total_slope += slope
            if attempt == 0:
                falls_at_zero = total_slope < 0.0
            elif not error <= best_error * (1 + 1e-9) + 1e-24:
                step *= 0.5  # The step overshot.
                continue
            h += step
            best_error = error
            step = -gradient / curvature
            if not math.isfinite(step):
                break
            if abs(step) <= 1e-11 * (abs(h) + 0.01):
                # Where default would raise the price, a lower price says nothing about it.
                if (falls_at_zero or h + step >= 0.0) and (size > 1 or error < 1e-12):
                    hazard[g] = h + step
                    rmse[g] = math.sqrt(error / size)
                break
            if size == 1 and (total_slope < 0.0) != falls_at_zero:
                break  # Past the price's turning point, so there is no root.
    return PooledHazards(hazard, rmse)


def hazard_from_dirty_price(
    bonds: Discounted, curves: Curves, dirty: Floats, recovery: Floats, convention: int
) -> Floats:
    """For each row, the h that solves price(h) = dirty, or NaN.

    It is negative for a price above that of the riskless replica.
    """
    each = ints(np.arange(len(dirty) + 1))
    return pooled_hazards(each, each, bonds, curves, dirty, recovery, convention).hazard
