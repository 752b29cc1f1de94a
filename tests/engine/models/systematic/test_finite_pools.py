import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from engine.models.systematic import finite_pools as pools
from engine.models.systematic.clusters import BOUNDS, RATING_PDS
from engine.models.systematic.economy import Economy, score_grid
from engine.models.systematic.pool_simulation import simulated_law, simulated_outcome
from tests.support.paths import REFERENCE

NORMAL = Economy()


def loans(rho, delta, names=500, rate=0.0118, exposure=1.0, sector=None):
    ones = np.ones(len(rho))
    sector = np.arange(len(rho)) if sector is None else np.array(sector)
    terms = (ones * term for term in (rate, rho, delta, exposure, 0.5))
    return pools.Loans(sector, (ones * names).astype(int), *terms)


CASES = {
    "m0": loans([0.25], 0.25),
    "m1": loans([0.25] * 4, 0.25),
    "m2": loans([0.5, 0.4, 0.3, 0.2], [0.4, 0.5, 0.6, 0.7]),
}


@pytest.mark.parametrize("case", CASES)
def test_references(case):
    tranches = pools.match_tranches(pools.exact_law(CASES[case], NORMAL), BOUNDS, 0.5)
    outcome = pools.exact_outcome(CASES[case], NORMAL, tranches, np.array([-5.0, -3.0]))
    exact, printed = (
        pd.read_csv(REFERENCE / f"loehr_systematic_multisector_{name}.csv").query(
            "case == @case", local_dict={"case": case}
        )
        for name in ("exact", "printed")
    )
    assert min(len(exact), len(printed)) >= 8
    for row in exact.itertuples():
        cell = list(RATING_PDS).index(row.rating), [-5, -3].index(row.y)
        found = [*(part[cell[0]] for part in tranches), outcome.pd[cell], outcome.el[cell]]
        assert_allclose(found, [row.attach, row.detach, row.achieved_pd, row.cpd, row.cel], 1e-5)
    for row in printed.itertuples():
        cell = list(RATING_PDS).index(row.rating), [-5, -3].index(row.y)
        found = (outcome.pd if row.quantity == "cpd" else outcome.el)[cell]
        assert abs(100 * found - row.value_percent) <= row.abs_tol


@pytest.mark.parametrize("degrees", [None, 4.0])
@pytest.mark.parametrize("seed", range(4))
def test_the_law_keeps_the_pools_mean_and_scenarios_average_to_it(seed, degrees):
    rng, economy = np.random.default_rng(seed), Economy(degrees)
    delta = [rng.random(), (0, 1, 0.999, 0.5)[seed], rng.random()]
    pool = loans(rng.uniform(0, 0.7, 3), delta, rng.integers(1, 90, 3), rng.uniform(0.005, 0.1, 3))
    law = pools.exact_law(pool, economy)
    assert law.probability.sum() == pytest.approx(1, abs=1e-10)
    mean = pool.names * pool.pd @ pool.loss_per_default
    assert law.loss @ law.probability == pytest.approx(mean, rel=1e-8)
    tranches, (scores, weights) = pools.match_tranches(law, BOUNDS, 0.6), score_grid(0.02)
    outcome = pools.exact_outcome(pool, economy, tranches, scores)
    assert (tranches.pd <= BOUNDS).all()
    assert_allclose(outcome.pd @ weights, tranches.pd, rtol=1e-5)
    assert_allclose(outcome.el @ weights, 0.4 * BOUNDS, rtol=1e-5)


def test_a_boom_keeps_relative_accuracy():
    tranche = pools.Tranches(np.array([0.076]), np.array([0.11]), np.array([0.0]))
    found = pools.exact_outcome(CASES["m0"], NORMAL, tranche, np.array([6.0])).pd[0, 0]
    u = np.linspace(-15, 5, 4001)
    rate = stats.norm.cdf((stats.norm.ppf(0.0118) - 1.5 - np.sqrt(0.1875) * u) / np.sqrt(0.75))
    expected = integrate.simpson(stats.binom.sf(76, 500, rate) * stats.norm.pdf(u), x=u)
    assert expected < 1e-9
    assert found == pytest.approx(expected, rel=1e-7, abs=0)


def test_student_thresholds_keep_the_default_probability():
    (threshold,) = Economy(4).thresholds(np.array([0.00324]), np.array([0.3]))
    rate = stats.t(4, scale=np.sqrt(0.5)).expect(
        lambda y: stats.norm.cdf((threshold - np.sqrt(0.3) * y) / np.sqrt(0.7))
    )
    assert rate == pytest.approx(0.00324, rel=1e-6)


@pytest.mark.parametrize("degrees", [None, 5.0])
def test_simulation_agrees_with_convolution(degrees):
    pool, economy = loans([0.4, 0.2, 0.3], [0.4, 0.7, 0.5], [200, 100, 5]), Economy(degrees)
    scores, law = np.array([-3.0, -2.0, -3.5]), pools.exact_law(pool, economy)
    tranches = pools.match_tranches(law, BOUNDS[3:], 0.5)
    exact = pools.exact_outcome(pool, economy, tranches, scores)
    drawn = simulated_outcome(pool, economy, tranches, scores, 40_000)
    assert (np.abs(drawn.pd - exact.pd) < 4 * drawn.pd_error + 1e-4).all()
    assert (np.abs(drawn.el - exact.el) < 4 * drawn.el_error + 1e-4).all()
    assert (drawn.pd[:, 2] >= drawn.pd[:, 0]).all()
    matched = pools.match_tranches(simulated_law(pool, economy, 100_000), BOUNDS[3:], 0.5)
    assert_allclose(matched.attach, tranches.attach, rtol=0.05)


def test_unequal_loans_are_simulated():
    pool = loans([0.3, 0.3], 0.5, [1, 40], [0.05, 0.02], exposure=[30, 1], sector=[0, 0])
    with pytest.raises(ValueError, match="simulate"):
        pools.exact_law(pool, NORMAL)
    law = simulated_law(pool, NORMAL, 200_000)
    assert law.loss @ law.probability == pytest.approx(0.5 * (1.5 + 0.8) / 70, rel=0.02)


def test_correlations():
    assets, factors = pools.correlations(CASES["m2"])
    between = ~np.eye(4, dtype=bool)
    assert_allclose(np.diag(assets), CASES["m2"].rho)
    assert_allclose([assets[between].mean(), factors[between].mean()], [0.1788, 0.5423], atol=5e-5)
