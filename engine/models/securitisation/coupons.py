"""The coupon that just pays for expected losses, and the rated bonds that need the same one.

Expected losses are cumulative, with a row for each year. Coupons accrue on what survives.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats

# Jobst (2005), chapter III, table 5: from Moody's default rates, which the thesis does not print.
THESIS_YEARS, THESIS_RATE = 7, 0.05
THESIS_BOND_COUPONS = {
    "Aaa": 0.0500074,
    "Aa1": 0.0500771,
    "Aa2": 0.0501596,
    "Aa3": 0.0503278,
    "A1": 0.0505892,
    "A2": 0.0510357,
    "A3": 0.0516282,
    "Baa1": 0.0524663,
    "Baa2": 0.0535818,
    "Baa3": 0.0565911,
    "Ba1": 0.0610601,
    "Ba2": 0.0673539,
    "Ba3": 0.0747054,
    "B1": 0.0841114,
    "B2": 0.095289,
    "B3": 0.1133656,
    "Caa": 0.2015625,
}


def discount_factors(forward_rates: ArrayLike) -> Floats:
    """From each year's annually compounded rate; years run along the last axis."""
    return floats(np.cumprod(1 / (1 + floats(forward_rates)), axis=-1))


def price(expected_loss: Floats, discount: Floats, coupon: ArrayLike) -> Floats:
    survival = 1 - expected_loss
    return floats(floats(coupon) * (discount @ survival) + discount[-1] * survival[-1])


def par_coupon(expected_loss: Floats, discount: Floats) -> Floats:
    """NaN for a tranche that is certain to be gone before its first coupon."""
    survival = 1 - expected_loss
    annuity = discount @ survival
    return floats((1 - discount[-1] * survival[-1]) / np.where(annuity > 0, annuity, np.nan))


def riskless_coupon(discount: Floats) -> float:
    return float((1 - discount[-1]) / discount.sum())


def bracket(coupon: float, by_rating: Mapping[str, float]) -> tuple[str | None, str | None]:
    """The ratings with the nearest coupons at or below this one, and above it."""
    ladder = sorted(by_rating, key=by_rating.__getitem__)
    place = sum(by_rating[rating] <= coupon for rating in ladder)
    return ladder[place - 1] if place else None, ladder[place] if place < len(ladder) else None
