"""The scenario in which a soft-bullet covered bond is extended."""

import numpy as np

from engine.market.arrays import Floats, floats
from engine.market.curves import Curves, log_discounts
from engine.models.bond_pricing import Discounted


def extension_gain(
    bonds: Discounted, curves: Curves, z_spread: Floats, extra_years: Floats, margin: Floats
) -> Floats:
    """The change in price, per 100, if principal is repaid late and the spread stays as it is.

    Meanwhile the bond pays the curve's forward rate plus the margin, monthly, ACT/360.
    """
    months = np.arange(int(np.ceil(12 * extra_years.max(initial=0))) + 1) / 12
    time = bonds.time[bonds.start[1:] - 1, None] + np.minimum(months, extra_years[:, None])
    curve = np.repeat(bonds.curve, len(months))
    from_today = floats((time + bonds.settlement_time[:, None]).ravel())
    logs = log_discounts(curves, curve, from_today).reshape(time.shape)
    logs -= log_discounts(curves, bonds.curve, bonds.settlement_time)[:, None]
    risky = np.exp(logs - z_spread[:, None] * time)
    coupons = np.expm1(-np.diff(logs)) + margin[:, None] * np.diff(time) * 365 / 360
    return floats(100 * ((coupons * risky[:, 1:]).sum(axis=1) + risky[:, -1] - risky[:, 0]))
