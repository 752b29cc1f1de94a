"""The same cascade by simulation. Seeded and serial, so a link always shows the same figures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats, kernel
from engine.models.securitisation.cascade import Losses
from engine.models.securitisation.loss_laws import Law

# Each law's quantiles are tabulated at so many normal scores, from -_REACH to _REACH.
_POINTS = 16_385
_REACH = 8.0
_BLOCK = 50_000
SEED = 1
FEW_PATHS = 100  # A figure that fewer paths reach is mostly noise.


class Simulated(NamedTuple):
    """Each array has a row for each year and a column for each tranche."""

    losses: Losses
    standard_error: Floats  # Of the expected loss.
    paths_hit: Floats  # The number on which the tranche has lost anything.


@kernel
def _cascade(
    scores: Floats, table: Floats, attach: Floats, detach: Floats, additive: bool, sums: Floats
) -> None:
    """Adds each path's tranche loss, its square and whether there is any to the sums.

    `simulation_plain.simulate_plain` is the plain version, with which a test compares it.
    """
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
    """The tranche losses of `cascade.convolve`, from paths of independent yearly losses.

    Each year's loss is its law's quantile at a standard normal draw, interpolated from a table.
    The standard error of an expected loss is its standard deviation over √paths.
    Source: Jobst (2005), chapter III, equations 12 and 13.
    """
    quantiles = {law: law.loss_at(np.linspace(-_REACH, _REACH, _POINTS)) for law in set(laws)}
    table = floats([quantiles[law] for law in laws])
    attach = floats(attach)
    detach = floats(detach)
    rng = np.random.default_rng(SEED)
    sums = np.zeros((3, len(laws), len(attach)))
    for done in range(0, paths, _BLOCK):
        scores = rng.standard_normal((min(_BLOCK, paths - done), len(laws)))
        _cascade(scores, table, attach, detach, is_additive, sums)
    total, total_of_squares, paths_hit = sums
    mean = total / paths
    sd = np.sqrt(np.maximum(total_of_squares / paths - mean**2, 0))
    return Simulated(Losses(mean, sd), sd / np.sqrt(paths), paths_hit)
