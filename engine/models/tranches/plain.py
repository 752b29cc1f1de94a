"""The pool losses of `kernels.py` at one horizon, written for reading. Tests compare the two.

Recoveries are fixed, and each name loses a whole number of units. 0 ≤ rho < 1.
"""

import math

import numpy as np
from scipy.integrate import quad

from engine.market.arrays import Floats, Ints
from engine.models import normal

_FACTOR_RANGE = 8.0  # Standard deviations either way.
_NODES = 801


def conditional_default(probability: Floats, rho: float, factor: float) -> Floats:
    """Each name's probability of default, given the common factor."""
    return normal.cdf((normal.quantile(probability) - math.sqrt(rho) * factor) / math.sqrt(1 - rho))


def independent_losses(probability: Floats, units: Ints) -> Floats:
    """The probability of losing 0, 1, 2 ... units, adding independent names one by one."""
    distribution = np.zeros(units.sum() + 1)
    distribution[0] = 1.0
    for p, lost in zip(probability, units, strict=True):
        distribution = (1 - p) * distribution + p * np.roll(distribution, lost)
    return distribution


def loss_distribution(probability: Floats, units: Ints, rho: float) -> Floats:
    """The probability of losing 0, 1, 2 ... units: `independent_losses`, over the factor."""
    factors, step = np.linspace(-_FACTOR_RANGE, _FACTOR_RANGE, _NODES, retstep=True)
    given = [independent_losses(conditional_default(probability, rho, y), units) for y in factors]
    distribution: Floats = step * normal.density(factors) @ np.array(given)
    return distribution


def base_loss(strike: float, probability: Floats, units: Ints, unit: float, rho: float) -> float:
    """E[min(L, strike)], where one unit is this fraction of the pool."""
    distribution = loss_distribution(probability, units, rho)
    losses = unit * np.arange(len(distribution))
    return float(np.minimum(losses, strike) @ distribution)


def large_pool_base_loss(strike: float, probability: float, recovery: float, rho: float) -> float:
    """E[min(L, strike)] for infinitely many equal names, whose loss the factor alone decides."""

    def integrand(factor: float) -> float:
        loss = (1 - recovery) * conditional_default(np.array([probability]), rho, factor).item()
        return min(loss, strike) * normal.density(factor).item()

    return float(quad(integrand, -_FACTOR_RANGE, _FACTOR_RANGE, epsabs=1e-12, limit=200)[0])
