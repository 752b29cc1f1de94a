"""The kernels of `bond_hazards.py`, written for reading. Tests compare the two."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from engine.market.arrays import Floats
from engine.market.curves_plain import PlainCurve
from engine.models.bond_hazards import MARKET, TREASURY


class Bond(NamedTuple):
    """One bond on one day."""

    time: Floats  # Of each flow, in years from settlement.
    value: Floats  # Each flow's riskless value at settlement.
    settlement_time: float  # In years from the curve's date.
    recovery: float


def dirty_price(bond: Bond, curve: PlainCurve, hazard: float, convention: int) -> float:
    """Per 100, by the formulas at the top of `bond_hazards.py`."""
    if convention == MARKET:
        return float(bond.value @ np.exp(-(1 - bond.recovery) * hazard * bond.time))
    survival = np.exp(-hazard * bond.time)
    if convention == TREASURY:
        return float(bond.value @ (bond.recovery + (1 - bond.recovery) * survival))

    def discounted_default_density(u: float) -> float:
        discount = curve.discount(bond.settlement_time + u) / curve.discount(bond.settlement_time)
        return hazard * math.exp(-hazard * u) * discount

    maturity = bond.time[-1]
    knots = np.array(curve.time) - bond.settlement_time
    kinks = knots[(knots > 0) & (knots < maturity)]
    paid_at_default = quad(discounted_default_density, 0, maturity, points=kinks)[0]
    return float(bond.value @ survival + 100 * bond.recovery * paid_at_default)


def pooled_hazard(
    bonds: Sequence[Bond], curve: PlainCurve, dirty: Floats, convention: int
) -> float:
    """The one hazard with the least sum of squared price errors."""

    def squared_error(hazard: float) -> float:
        prices = np.array([dirty_price(bond, curve, hazard, convention) for bond in bonds])
        return float(np.sum((prices - dirty) ** 2))

    return float(minimize_scalar(squared_error, bracket=(0.0, 0.01), tol=1e-12).x)
