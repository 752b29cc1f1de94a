from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import integrate, stats

from engine.models.tranches import defaults, plain
from engine.models.tranches.pools import LARGE, Pool, equal_pool, surviving_strikes
from tests.support.tranches import reference, reference_names

STRIKES = (0.03, 0.06, 0.12, 0.22, 0.5)


def listed(names, recovery, probability):
    """Equal names, written out so that they go through the recursion."""
    return Pool(
        np.full(names, 1 / names), np.full(names, recovery), np.full((1, names), probability)
    )


def reference_pool(*years):
    names = reference_names()
    return Pool(names.weight, names.recovery, -np.expm1(-names.cumulative_hazard(np.array(years))))


def test_expected_losses_match_the_reference():
    for case in reference("expected_loss").itertuples():
        if case.pool == "test_pool":
            pools = [reference_pool(case.years)]
        elif case.pool == "lhp":
            pools = [equal_pool(LARGE, case.recovery, [case.pd])]
        else:
            pools = [equal_pool(125, case.recovery, [case.pd]), listed(125, case.recovery, case.pd)]
        for pool in pools:
            found = pool.tranche_loss(case.attach, case.detach, case.correlation)[0]
            limit = 1e-9 if case.pool == "lhp" else 1e-7
            assert found == pytest.approx(case.expected_loss, abs=limit), case


@pytest.mark.parametrize(("rho", "loss"), [(0.3, 0.222007), (0.95, 0.087681), (0.99, 0.065799)])
def test_tranche_loss_is_a_fraction_of_the_tranche(rho, loss):
    pool = equal_pool(125, 0.4, [0.05])
    assert pool.tranche_loss(0.03, 0.06, rho)[0] == pytest.approx(loss, abs=5e-7)
    assert pool.tranche_loss(0, 1, rho)[0] == pytest.approx(0.03, abs=1e-15)
    assert pool.tranche_loss(0.6, 1, rho)[0] == 0


def test_the_order_of_names_changes_nothing():
    pool, order = reference_pool(1.0, 5.0), np.random.default_rng(1).permutation(125)
    shuffled = Pool(pool.weight[order], pool.recovery[order], pool.probability[:, order])
    assert np.array_equal(pool.base_losses(STRIKES, 0.6), shuffled.base_losses(STRIKES, 0.6))


@pytest.mark.parametrize("rho", [0.0, 0.3, 0.9])
@pytest.mark.parametrize("max_units", [1, 3], ids=["counted", "unequal_losses"])
@pytest.mark.parametrize("horizons", [1, 20], ids=["plain_lookups", "strided_table"])
def test_the_recursion_agrees_with_the_plain_one(rho, max_units, horizons):
    rng = np.random.default_rng(4)
    units = rng.integers(1, max_units + 1, 35)
    years = np.linspace(5, 0.25, horizons)[::-1]
    probability = -np.expm1(-years[:, None] * rng.uniform(0.002, 0.05, 35))
    pool = Pool(units / units.sum(), np.full(35, 0.4), probability)
    (found,) = pool.base_losses((0.07,), rho)
    for t in {0, horizons - 1}:
        expected = plain.base_loss(0.07, probability[t], units, 0.6 / units.sum(), rho)
        assert found[t] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("rho", [0.05, 0.3, 0.9])
def test_equal_names_and_the_large_pool_agree_with_the_plain_ones(rho):
    finite = equal_pool(40, 0.4, [0.08]).base_losses((0.07,), rho)[0][0]
    expected = plain.base_loss(0.07, np.full(40, 0.08), np.ones(40, int), 0.6 / 40, rho)
    assert finite == pytest.approx(expected, abs=1e-8)
    large = equal_pool(LARGE, 0.4, [0.08]).base_losses((0.07,), rho)[0][0]
    assert large == pytest.approx(plain.large_pool_base_loss(0.07, 0.08, 0.4, rho), abs=1e-9)


def enumerated(pool, rho, payoff):
    """Sums over every combination of the names' fates."""
    p, recovery = pool.probability[-1], pool.recovery
    if pool.is_stochastic:
        high = np.minimum(2 * recovery, 1)
        edges, recovered = [p, p * (1 - recovery / high)], [high, 0 * high]
    else:
        edges, recovered = [p], [recovery]
    names = np.arange(len(p))
    fates = np.array(list(product(range(len(edges) + 1), repeat=len(p))))
    back = np.array([0 * p, *recovered])[fates, names] @ pool.weight
    values = payoff((fates > 0) @ pool.weight - back, back)
    thresholds = stats.norm.ppf(edges)

    def given(y):
        below = stats.norm.cdf((thresholds - np.sqrt(rho) * y) / np.sqrt(1 - rho))
        chances = -np.diff([1 + 0 * p, *below, 0 * p], axis=0)
        return chances[fates, names].prod(axis=1) @ values * stats.norm.pdf(y)

    return integrate.quad(given, -8, 8, points=[-2, -1, 0], epsabs=1e-11, limit=200)[0]


@pytest.mark.parametrize("is_stochastic", [False, True])
@pytest.mark.parametrize("rho", [0.0, 0.4, 0.99])
def test_unequal_weights_and_recoveries_match_enumeration(rho, is_stochastic):
    weight, recovery = np.array([0.1, 0.1, 0.2, 0.2, 0.4]), np.array([0.4, 0.2, 0.6, 0.3, 0.4])
    pool = Pool(weight, recovery, np.array([[0.02, 0.3, 0.1, 0.07, 0.15]]), None, is_stochastic)
    lost = enumerated(pool, rho, lambda loss, _: np.minimum(loss, 0.25))
    paid = enumerated(pool, rho, lambda _, back: np.maximum(back - 0.15, 0))
    assert pool.base_losses((0.25,), rho)[0][0] == pytest.approx(lost, abs=1e-8)
    assert pool.base_amortised(0.85, rho)[0] == pytest.approx(paid, abs=1e-8)
    assert pool.loss.mean[0] == pytest.approx(pool.probability[0] @ (weight * (1 - recovery)))


def test_amounts_without_a_common_unit_are_split_with_little_error():
    rng = np.random.default_rng(2)
    pool = Pool(rng.dirichlet(np.full(12, 9)), rng.uniform(0.1, 0.6, 12), np.full((1, 12), 0.2))
    exact = enumerated(pool, 0.3, lambda loss, _: np.minimum(loss, 0.15))
    assert pool.base_losses((0.15,), 0.3)[0][0] == pytest.approx(exact, rel=5e-4)


@pytest.mark.parametrize("is_stochastic", [False, True])
def test_correlation_one_is_the_limit(is_stochastic):
    pool = replace(reference_pool(5.0), is_stochastic=is_stochastic)
    assert np.ravel(pool.base_losses(STRIKES, 1.0)) == pytest.approx(
        np.ravel(pool.base_losses(STRIKES, 0.99999)), abs=2e-6
    )


@pytest.mark.parametrize("rho", [0, 0.5, 0.999, 1])
@pytest.mark.parametrize(("probability", "loss"), [(0.0, 0), (1.0, 1)])
def test_certain_outcomes(rho, probability, loss):
    pools = [equal_pool(names, 0.4, [probability]) for names in (LARGE, 1, 125)]
    for pool in (*pools, listed(20, 0.4, probability)):
        assert pool.tranche_loss(0.03, 0.06, rho)[0] == pytest.approx(loss, abs=1e-8)


def test_many_names_approach_the_large_pool():
    many, large = (equal_pool(n, 0.4, [0.05]).tranche_loss(0, 0.03, 0.3) for n in (10_000, LARGE))
    assert 0 < large - many < 3e-4


def test_the_distribution_of_independent_names_is_binomial():
    losses, chances = equal_pool(50, 0.4, [0.1]).loss_distribution(0.0)
    assert losses == pytest.approx(0.012 * np.arange(51))
    assert chances == pytest.approx(stats.binom.pmf(np.arange(51), 50, 0.1), abs=1e-8)


def test_two_defaults_move_the_strikes():
    lost, recovered = 0.016 * 0.75, 0.016 * 0.25
    assert surviving_strikes(0, 0.03, lost, recovered) == pytest.approx(
        (0, 0.018293, 0.6), abs=5e-7
    )
    assert surviving_strikes(0, 0.01, lost, recovered)[2] == 0
    assert surviving_strikes(0.22, 1, lost, recovered)[1:] == pytest.approx((1, 0.776 / 0.78))


def test_building_blocks():
    assert defaults.merton_probability(100, 70, 0.05, 0.25, 1) == pytest.approx(0.066587, abs=5e-7)
    assert defaults.default_correlation(0.05, 0.05, 0.3) == pytest.approx(0.097571, abs=5e-7)
    deviation = defaults.unexpected_loss(np.array([6, 12, 18]), np.array([0.02, 0.05, 0.1]), 0.3)
    assert deviation**2 == pytest.approx(40.964, abs=5e-4)


def test_simulated_default_times_agree_with_the_recursion():
    pool, rng = reference_pool(2.0, 5.0), np.random.default_rng(3)
    times = defaults.simulate_default_times(np.array([2, 5]), pool.probability, 0.4, 20_000, rng)
    capped = np.minimum((times <= 3) @ (pool.weight * (1 - pool.recovery)), 0.06)
    exact = reference_pool(3.0).base_losses((0.06,), 0.4)[0][0]
    assert capped.mean() == pytest.approx(exact, abs=3 * stats.sem(capped))
