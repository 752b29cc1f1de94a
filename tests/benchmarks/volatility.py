import numpy as np

from engine.models.volatility.gjr import fit_gjr
from tests.benchmarks.timing import best_seconds, verdict
from tests.support.volatility import arch_gjr, gjr_moves


def gjr_fit():
    """GJR(1,1) with Student-t errors: ten series of 2,500 points, without a warm start."""
    samples = [gjr_moves(seed, 2500) for seed in range(10)]

    def own():
        return np.array([fit_gjr(change, gap, np.empty(0))[1] for change, gap in samples])

    def peer():
        return np.array([arch_gjr(change).loglikelihood for change, _ in samples])

    seconds, peer_seconds = best_seconds(own), best_seconds(peer, 3)
    ratio, lead = peer_seconds / seconds, own() - 2500 * np.log(100) - peer()
    yield f"Spreadwatch {100 * seconds:.2f} ms a fit, arch {100 * peer_seconds:.1f} ms"
    yield f"{ratio:.0f} times as fast {verdict(ratio >= 5, 5)}"
    yield (
        f"Log-likelihood less arch's: {lead.min():.1e} to {lead.max():.1e} "
        f"{verdict(lead.min() >= -1e-8, 'no worse')}"
    )


BENCHMARKS = [gjr_fit]
