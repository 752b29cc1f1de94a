"""The coupon that just pays for expected losses, and the rated bonds that need the same one.

Expected losses are cumulative, with a row for each year and a column for each tranche. S_j is one
less the expected loss by year j, D_j the discount factor, and n the last year. Coupons are annual,
and accrue on what survives to the year's end.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats

# Jobst (2005), chapter III, table 5: from Moody's default rates, which the thesis does not print.
THESIS_YEARS = 7
THESIS_RATE = 0.05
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
    """D_j = Π 1 / (1 + r_i) over the years up to j, which run along the last axis."""
    return floats(np.cumprod(1 / (1 + floats(forward_rates)), axis=-1))


def price(expected_loss: Floats, discount: Floats, coupon: ArrayLike) -> Floats:
    """Per unit of the tranche, with no risk premium.

        price = coupon · Σ S_j · D_j + S_n · D_n

    Source: Jobst (2005), chapter III, equation 14.
    """
    survival = 1 - expected_loss
    return floats(floats(coupon) * (discount @ survival) + discount[-1] * survival[-1])


def par_coupon(expected_loss: Floats, discount: Floats) -> Floats:
    """The coupon at which `price` is 1; NaN for a tranche that is gone before its first coupon.

        coupon = (1 - S_n · D_n) / Σ S_j · D_j

    Source: Jobst (2005), chapter III, the first form of equation 14.
    """
    survival = 1 - expected_loss
    annuity = discount @ survival
    return floats((1 - discount[-1] * survival[-1]) / np.where(annuity > 0, annuity, np.nan))


def riskless_coupon(discount: Floats) -> float:
    """The par coupon with no losses, over which spreads are measured: (1 - D_n) / Σ D_j."""
    return float((1 - discount[-1]) / discount.sum())


def bracket(coupon: float, by_rating: Mapping[str, float]) -> tuple[str | None, str | None]:
    """The ratings with the nearest coupons at or below this one, and above it."""
    ladder = sorted(by_rating, key=by_rating.__getitem__)
    better = [rating for rating in ladder if by_rating[rating] <= coupon]
    worse = ladder[len(better) :]
    return (better[-1] if better else None), (worse[0] if worse else None)
