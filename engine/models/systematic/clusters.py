"""How likely the economy alone is to move a position into each rating's range."""

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.normal import cdf, quantile

# Five-year default rates (Löhr, 2013, table 5.1). A1 and A3 are out of order there, and left out.
RATING_PDS = {
    "Aaa": 0.00086,
    "Aa1": 0.00141,
    "Aa2": 0.00195,
    "Aa3": 0.00324,
    "A2": 0.00746,
    "Baa1": 0.0118,
    "Baa2": 0.02024,
    "Baa3": 0.03081,
}
BOUNDS = floats(list(RATING_PDS.values()))


def cluster_thresholds(pd: float, loading: float, bounds: Floats = BOUNDS) -> Floats:
    """The economy y below which the conditional default probability exceeds each bound.

        y = (N⁻¹(pd) - √(1 - loading) · N⁻¹(bound)) / √loading

    y is in standard deviations; the rest are decimals. Source: Löhr (2013), tables 5.6 and 5.7.
    """
    if (np.diff(bounds) <= 0).any():
        raise ValueError("The clusters' bounds must increase.")
    if loading == 0:
        return np.where(pd <= bounds, -np.inf, np.inf)
    return floats((quantile(pd) - np.sqrt(1 - loading) * quantile(bounds)) / np.sqrt(loading))


def cluster_probabilities(thresholds: Floats) -> Floats:
    """N(y[k-1]) - N(y[k]): one for each bound, and one for all beyond the last. They sum to 1."""
    upper = np.append(np.inf, thresholds)
    lower = np.append(thresholds, -np.inf)
    return np.where(lower > 0, cdf(-lower) - cdf(-upper), cdf(upper) - cdf(lower))
