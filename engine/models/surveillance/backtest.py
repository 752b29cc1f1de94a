"""Whether alerts come as often as their false-alarm rate says."""

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats


def kupiec(alerts: ArrayLike, moves: ArrayLike, rate: float) -> tuple[Floats, Floats]:
    """Kupiec's (1995) likelihood ratio, and its p-value.

        LR = 2 (x ln(x / (rate · n)) + (n - x) ln((n - x) / ((1 - rate) · n)))

    for x alerts in n moves, with `rate` a decimal. It is chi-squared with one degree of freedom.
    """
    from scipy.special import chdtrc, rel_entr

    hits = floats(alerts)
    trials = floats(moves)
    ratio = 2 * (rel_entr(hits, rate * trials) + rel_entr(trials - hits, (1 - rate) * trials))
    ratio = np.maximum(ratio, 0.0)  # Rounding, where the rate is met exactly.
    return floats(ratio), floats(chdtrc(1, ratio))
