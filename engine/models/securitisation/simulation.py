"""The same cascade by simulation. Seeded and serial, so a link always shows the same figures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats, kernel
from engine.models.securitisation.cascade import Losses
from engine.models.securitisation.loss_laws import Law

_REACH, _POINTS = 8.0, 16_385  # Each law's quantiles are tabulated over these normal scores.
_BLOCK = 50_000
FEW_PATHS = 100


class Simulated(NamedTuple):
    losses: Losses
    standard_error: Floats  # Of the expected loss.
    paths_hit: Floats


@kernel
def _cascade(
    scores: Floats, table: Floats, attach: Floats, detach: Floats, additive: bool, sums: Floats
) -> None:
    """Adds each path's tranche loss, its square and whether there is any to the sums."""
    for path in range(scores.shape[0]):
        total = 0.0
        for year in range(scores.shape[1]):
            place = (scores[path, year] + _REACH) * ((_POINTS - 1) / (2 * _REACH))
            cell = min(max(int(place), 0), _POINTS - 2)
            loss = table[year, cell] + (place - cell) * (table[year, cell + 1] - table[year, cell])
            total += loss if additive else loss * (1 - total)
            for k in range(len(attach)):
                if total > attach[k]:
                    share = min((total - attach[k]) / (detach[k] - attach[k]), 1.0)
                    sums[0, year, k] += share
                    sums[1, year, k] += share * share
                    sums[2, year, k] += 1


def simulate(
    laws: Sequence[Law],
    attach: ArrayLike,
    detach: ArrayLike,
    paths: int,
    *,
    is_additive: bool = False,
) -> Simulated:
    quantiles = {law: law.loss_at(np.linspace(-_REACH, _REACH, _POINTS)) for law in set(laws)}
    table, attach, detach = floats([quantiles[law] for law in laws]), floats(attach), floats(detach)
    rng, sums = np.random.default_rng(1), np.zeros((3, len(laws), len(attach)))
    for done in range(0, paths, _BLOCK):
        scores = rng.standard_normal((min(_BLOCK, paths - done), len(laws)))
        _cascade(scores, table, attach, detach, is_additive, sums)
    mean = sums[0] / paths
    sd = np.sqrt(np.maximum(sums[1] / paths - mean**2, 0))
    return Simulated(Losses(mean, sd), sd / np.sqrt(paths), sums[2])
