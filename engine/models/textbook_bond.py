"""Annual bonds without dates, on a parametric curve: the setting of Bujalance (2010)."""

import numpy as np

from engine.market.arrays import Floats, ints
from engine.market.bond_schedules import Flows
from engine.market.curves import Curves
from engine.market.nelson_siegel import Svensson
from engine.models.bond_pricing import Discounted

# Flat forwards this close together follow the smooth curve to 1e-9 of a price.
_KNOTS_PER_YEAR = 4000


def textbook_bond(
    rates: Svensson, coupon: Floats, years: Floats
) -> tuple[Flows, Discounted, Curves]:
    """The flows, their riskless values and the curve, in the forms that the bond models take.

    Coupons, per 100, fall at T, T - 1, ... years. A flow at t is discounted by exp(-y(t) · t),
    where y is the continuously compounded zero rate. Accrued = coupon · (⌈T⌉ - T).
    """
    counts = ints(np.ceil(years))
    start = ints(np.append(0, np.cumsum(counts)))
    time = np.concatenate([t - np.arange(n)[::-1] for t, n in zip(years, counts, strict=True)])
    amount = np.repeat(coupon, counts)
    amount[start[1:] - 1] += 100
    flows = Flows(start, amount, ints(np.zeros(len(time))), time, coupon * (counts - years))

    knots = np.arange(1, counts.max() * _KNOTS_PER_YEAR + 1) / _KNOTS_PER_YEAR
    curve = Curves(
        ints([0, len(knots)]), knots, -rates.at(knots) * knots, np.full(len(knots), np.nan)
    )
    value = amount * np.exp(-rates.at(time) * time)
    return flows, Discounted(start, time, value, np.zeros_like(counts), np.zeros(len(years))), curve
