"""The simulated cascade, written to be read. A test compares the kernel with it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import floats
from engine.models.securitisation.cascade import Losses
from engine.models.securitisation.loss_laws import Law
from engine.models.securitisation.simulation import SEED, Simulated


def simulate_plain(
    laws: Sequence[Law],
    attach: ArrayLike,
    detach: ArrayLike,
    paths: int,
    *,
    is_additive: bool = False,
) -> Simulated:
    """`simulation.simulate` on the same draws, with exact quantiles and every path in memory."""
    attach = floats(attach)
    detach = floats(detach)
    scores = np.random.default_rng(SEED).standard_normal((paths, len(laws)))
    yearly = np.column_stack([law.loss_at(scores[:, year]) for year, law in enumerate(laws)])
    pool = np.cumsum(yearly, axis=1) if is_additive else 1 - np.cumprod(1 - yearly, axis=1)
    # Paths, by years, by tranches.
    tranche = np.clip((pool[:, :, None] - attach) / (detach - attach), 0, 1)
    sd = tranche.std(axis=0)
    return Simulated(
        losses=Losses(expected=tranche.mean(axis=0), unexpected=sd),
        standard_error=sd / np.sqrt(paths),
        paths_hit=floats(np.count_nonzero(tranche, axis=0)),
    )
