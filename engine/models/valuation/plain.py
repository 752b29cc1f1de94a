"""The Jarrow model's kernels, written for reading and not for speed. Tests compare the two."""

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.valuation.jarrow import Dynamics


def dirty_price(
    amount: Floats,
    tau: Floats,
    discount: Floats,
    dynamics: Dynamics,
    factors: Floats,
    coefficients: Floats,
) -> float:
    """`jarrow.evaluate` for one bond, from its payments' amounts, years and riskless discounts.

    The mean reversion must not be near zero, where these differences lose their digits.
    Source: Sulku and Falkenbach (2011), eq. 8.
    """
    a, sigma_r, phi = dynamics
    r, z, lead, local = factors
    l0, l1, l2, l3, l4, g0, g1, g2 = coefficients
    b = (1 - np.exp(-a * tau)) / a
    v = sigma_r**2 / a**2 * (tau - b - a * b**2 / 2)
    mu = -np.log(discount) + v / 2
    eta = sigma_r / a * (tau**2 / 2 - (b - tau * np.exp(-a * tau)) / a)
    expected_loss = (l0 + l2 * z + l3 * lead + l4 * local) * tau + l1 * mu
    convexity = (2 * l1 + l1**2) * v / 2 + l2**2 * tau**3 / 6 + (1 + l1) * l2 * phi * eta
    liquidity = g0 + g1 * r + g2 * z
    return float(np.sum(amount * discount * np.exp(convexity - expected_loss + liquidity)))


def cross_products(slopes: Floats, residual: Floats) -> Floats:
    """`fitting._cross_products` for one pool: J'J and J'e above, and e'e in the corner."""
    jacobian_rows = np.column_stack([slopes.T @ slopes, slopes.T @ residual])
    corner_row = np.append(np.zeros(slopes.shape[1]), residual @ residual)
    return floats(np.vstack([jacobian_rows, corner_row]))
