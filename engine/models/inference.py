"""What the regressions and tests of several subjects share."""

import numpy as np
import scipy  # Loads scipy.special on first use.
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, Ints, floats, ints

_COLLINEAR = 1e-10  # The least eigenvalue of a correlation matrix.


@np.errstate(all="ignore")
def safe_inverse(moments: Floats) -> Floats:
    """Of stacked cross-product matrices, whatever their units; NaN unless positive definite."""
    scale = np.sqrt(np.diagonal(moments, axis1=-2, axis2=-1))
    scales = scale[..., None] * scale[..., None, :]
    scaled = moments / scales
    scaled = np.where(np.isfinite(scaled).all(axis=(-2, -1), keepdims=True), scaled, 0)
    is_fit = (np.linalg.eigvalsh(scaled)[..., 0] > _COLLINEAR)[..., None, None]
    inverse = np.linalg.inv(np.where(is_fit, scaled, np.eye(scale.shape[-1])))
    return np.where(is_fit, inverse / scales, np.nan)


def bartlett_lags(size: ArrayLike) -> Ints:
    """Newey and West's (1994) rule for a sample of size n: floor(4 · (n / 100)^(2/9)) periods."""
    return ints(np.floor(4 * (floats(size) / 100) ** (2 / 9)))


def chi_squared_p(statistic: ArrayLike, freedom: ArrayLike) -> Floats:
    """The probability that chi-squared with `freedom` degrees of freedom exceeds the statistic."""
    return floats(scipy.special.chdtrc(floats(freedom), floats(statistic)))
