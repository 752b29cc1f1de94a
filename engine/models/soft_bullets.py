"""The scenario in which a soft-bullet covered bond is extended."""

import numpy as np

from engine.market.arrays import Floats, floats
from engine.market.curves import Curves, log_discounts
from engine.models.bond_pricing import Discounted


def extension_gain(
    bonds: Discounted, curves: Curves, z_spread: Floats, extra_years: Floats, margin: Floats
) -> Floats:
    """The change in price, per 100, if principal is repaid late and the spread stays as it is.

        gain = 100 · (Σ coupon(t) · D(t) + D(T + extra_years) - D(T))

    T is the scheduled maturity, and D(t) the discount factor from settlement at the curve plus the
    z-spread. Meanwhile the bond pays the curve's forward rate plus the margin, monthly, ACT/360.
    The spread and the margin are decimals.
    """
    months = np.arange(int(np.ceil(12 * extra_years.max(initial=0))) + 1) / 12
    time = bonds.time[bonds.start[1:] - 1, None] + np.minimum(months, extra_years[:, None])
    curve = np.repeat(bonds.curve, len(months))
    from_today = floats((time + bonds.settlement_time[:, None]).ravel())
    log_discount = log_discounts(curves, curve, from_today).reshape(time.shape)
    log_discount -= log_discounts(curves, bonds.curve, bonds.settlement_time)[:, None]
    risky_discount = np.exp(log_discount - z_spread[:, None] * time)
    coupons = np.expm1(-np.diff(log_discount)) + margin[:, None] * np.diff(time) * 365 / 360
    return floats(
        100
        * (
            (coupons * risky_discount[:, 1:]).sum(axis=1)
            + risky_discount[:, -1]
            - risky_discount[:, 0]
        )
    )
