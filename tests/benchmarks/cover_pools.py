from engine.models.cover_pools.analytic import Analytic
from engine.models.cover_pools.simulation import simulate
from tests.benchmarks.timing import best_seconds, verdict
from tests.support.cover_pools import programme


def cover_pool():
    """Cover pool: 100 assets, 20 replacements, issuer risk, correlation 0.3, five years."""
    of = programme()
    seconds, (spread, error) = best_seconds(lambda: simulate(of, 100_000)), simulate(of, 100_000)
    yield (
        f"100,000 exact paths on one thread: {seconds:.3f} s {verdict(seconds < 0.5, '0.5 s')}, "
        f"for {1e4 * spread:.2f} ± {1e4 * error:.2f} bp"
    )
    seconds = best_seconds(lambda: Analytic(of).spread())
    yield f"Analytic price: {1e3 * seconds:.1f} ms {verdict(seconds < 0.1, '100 ms')}"


BENCHMARKS = [cover_pool]
