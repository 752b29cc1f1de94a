"""The fair-value model's fit, against SciPy's Levenberg-Marquardt on the same prices."""

import numpy as np
from scipy import optimize

from engine.market.arrays import ints
from engine.models.valuation import jarrow
from engine.models.valuation.fitting import fit_pools
from tests.benchmarks.timing import best_seconds
from tests.support.valuation import planted_claims


def fair_value_fit():
    """Jarrow model: three coefficients from 44 bonds on 263 days."""
    claims, factors, dirty, _ = planted_claims(44, 263)
    dirty += np.random.default_rng(1).normal(0, 0.05, len(dirty))

    def misses(x):
        return jarrow.dirty_prices(claims, factors, [*x, 0, 0, 0, 0, 0]) - dirty

    for label, start in (("Pooled", ints([0, len(dirty)])), ("By bond", ints(np.arange(45) * 263))):
        seconds = best_seconds(
            lambda start=start: fit_pools(claims, factors, dirty, start, jarrow.TERMS[:3])
        )
        yield f"{label}: {1e3 * seconds:.1f} ms"
    seconds = best_seconds(lambda: optimize.least_squares(misses, np.zeros(3), method="lm"))
    yield f"Pooled, by SciPy on the same pricer: {1e3 * seconds:.1f} ms"


BENCHMARKS = [fair_value_fit]
