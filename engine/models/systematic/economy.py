"""The distribution of the economy-wide factor: normal, or Student-t scaled to unit variance."""

from typing import NamedTuple

import numpy as np
import scipy

from engine.market.arrays import Floats, floats
from engine.models.normal import cdf, quantile


def score_grid(step: float) -> tuple[Floats, Floats]:
    """Nodes and weights of the trapezoid rule under a standard normal, to 8.5 deviations."""
    scores = step * np.arange(-int(8.5 / step), int(8.5 / step) + 1)
    weights = np.exp(-0.5 * scores**2)
    return floats(scores), floats(weights / weights.sum())


class Economy(NamedTuple):
    """A scenario is given by its normal score, so it is equally rare in either economy.

    `degrees` of freedom must exceed 2; None is the normal. Löhr (2013) mentions a Student-t
    economy, but gives no formulas for it.
    """

    degrees: float | None = None

    def factor(self, scores: Floats) -> Floats:
        """The economy Y in each scenario, in standard deviations.

        Y = t⁻¹(N(score)) · √(1 - 2 / degrees)
        """
        if self.degrees is None:
            return scores
        tail = scipy.special.stdtrit(self.degrees, cdf(-np.abs(scores)))
        return floats(-np.sign(scores) * tail * np.sqrt(1 - 2 / self.degrees))

    def thresholds(self, pd: Floats, loading: Floats) -> Floats:
        """The asset value K below which each borrower defaults, such that it keeps its probability.

            E[N((K - √loading · Y) / √(1 - loading))] = pd

        In a normal economy K = N⁻¹(pd). Otherwise it is found by bisection on arcsinh(K).
        """
        if self.degrees is None:
            return quantile(pd)
        scores, weights = score_grid(0.02 * max(np.sqrt(1 - loading.max()), 0.1))
        shift = np.sqrt(loading)[:, None] * self.factor(scores)
        own = np.sqrt(1 - loading)[:, None]
        # With unit variance, Chebyshev's inequality bounds the threshold.
        low = -np.arcsinh(pd**-0.5)
        high = np.arcsinh((1 - pd) ** -0.5)
        for _ in range(48):
            middle = (low + high) / 2
            is_high = cdf((np.sinh(middle)[:, None] - shift) / own) @ weights > pd
            low = np.where(is_high, low, middle)
            high = np.where(is_high, middle, high)
        return floats(np.sinh(middle))

    def default_probabilities(self, pd: Floats, loading: Floats, scores: Floats) -> Floats:
        """Borrowers by scenarios, as decimals. K is from `thresholds` and Y from `factor`.

            PD(Y) = N((K - √loading · Y) / √(1 - loading))

        The loading is the economy's share of a borrower's variance.
        """
        shift = np.sqrt(loading)[:, None] * self.factor(scores)
        return cdf((self.thresholds(pd, loading)[:, None] - shift) / np.sqrt(1 - loading)[:, None])
