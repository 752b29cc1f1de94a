"""The standard normal distribution, on arrays."""

import numpy as np
import scipy  # Loads scipy.special on first use.
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats


def cdf(x: ArrayLike) -> Floats:
    """N(x): the probability of a value below x."""
    return floats(scipy.special.ndtr(floats(x)))


def quantile(probability: ArrayLike) -> Floats:
    """N⁻¹(probability), which is infinite at 0 and 1."""
    return floats(scipy.special.ndtri(floats(probability)))


def density(z: ArrayLike) -> Floats:
    """exp(-z² / 2) / √(2π)."""
    return floats(np.exp(-0.5 * floats(z) ** 2) / np.sqrt(2 * np.pi))
