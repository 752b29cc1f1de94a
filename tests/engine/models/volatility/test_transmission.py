import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.vector_ar.vecm import VECM

from engine.models.volatility.regression import Unfit
from engine.models.volatility.transmission import cross_correlations, transmission
from tests.support.regression import textbook_ols


def markets(seed, count=800):
    """The second follows the first, a day late and towards half its level; the third wanders."""
    shocks = np.random.default_rng(seed).normal(size=(count, 4))
    levels = np.cumsum(shocks + 0.1, axis=0)
    for t in range(2, count):
        pull = 0.2 * (0.5 * levels[t - 1, 0] - levels[t - 1, 1])
        lead = 0.4 * (levels[t - 1, 0] - levels[t - 2, 0])
        levels[t, 1] = levels[t - 1, 1] + pull + lead + shocks[t, 1] + 0.7 * shocks[t, 3]
    return levels[:, :3], levels[:, 3:]


def test_the_planted_leader_relation_and_driver_are_found():
    fit = transmission(*markets(1, 4000), 3, None)
    assert fit.rank == 1
    assert fit.beta[:, 0] == pytest.approx([1, -2, 0], abs=0.05)
    assert np.argwhere(fit.lead_p < 0.001).tolist() == [[0, 1]]
    assert fit.leaders == [0]
    assert fit.adjustment_p[1] < 1e-9 < 0.01 < fit.adjustment_p[0]
    assert fit.equations[1].coefficient[-1] == pytest.approx(0.7, abs=0.1)


@pytest.mark.parametrize("rank", [1, 2])
def test_the_equations_are_those_of_a_maximum_likelihood_vecm(rank):
    levels, drivers = markets(2)
    fit = transmission(levels, drivers[:, :0], 3, rank)
    peer = VECM(levels, k_ar_diff=3, coint_rank=rank, deterministic="co").fit()
    assert fit.beta == pytest.approx(peer.beta, abs=1e-8)
    found = np.array([equation.coefficient[1:] for equation in fit.equations])
    assert found == pytest.approx(np.hstack([peer.alpha, peer.gamma]), abs=1e-8)


@pytest.mark.parametrize(("size", "lags"), [(2, 1), (5, 3), (12, 2)])
def test_the_trace_statistic_comes_from_the_canonical_correlations(size, lags):
    levels = np.random.default_rng(size).normal(size=(400, size)).cumsum(axis=0)
    levels[:, 1] = levels[:, 0] + np.sin(np.arange(400) ** 2)
    fit = transmission(levels, levels[:, :0], lags, None)
    change = np.diff(levels, axis=0)
    earlier = [change[lags - lag : -lag] for lag in range(1, lags + 1)]
    known = np.column_stack([np.ones(399 - lags), *earlier])
    changes, before = (
        np.linalg.qr(one - known @ np.linalg.lstsq(known, one)[0]).Q
        for one in (change[lags:], levels[lags:-1])
    )
    terms = -len(known) * np.log(1 - np.linalg.svdvals(changes.T @ before) ** 2)
    assert fit.trace == pytest.approx([terms[rank:].sum() for rank in range(size)], rel=1e-8)
    # MacKinnon, Haug and Michelis (1999), for one common trend, two and so on.
    published = [3.8415, 15.4943, 29.7961, 47.8545, 69.8189, 95.7542]
    published += [125.6185, 159.529, 197.3772, 239.2468, 285.1402, 334.9795]
    assert fit.critical[::-1].tolist() == published[:size]


def test_without_a_relation_the_lead_test_is_a_robust_wald_test_on_changes():
    levels, drivers = markets(3)
    change = np.diff(levels, axis=0)
    y = change[2:, 1]
    design = np.column_stack([np.ones(len(y)), change[1:-1], change[:-2]])
    peer = textbook_ols(y, design)
    tested = [3, 6]
    covariance = peer.clustered(np.arange(len(y)))[np.ix_(tested, tested)]  # HC1.
    wald = peer.coefficient[tested] @ np.linalg.solve(covariance, peer.coefficient[tested])
    fit = transmission(levels, drivers[:, :0], 2, 0)
    assert fit.lead_p[2, 1] == pytest.approx(stats.chi2.sf(wald, 2))
    assert fit.equations[1].adjusted_r2 == pytest.approx(peer.adjusted_r2)
    assert cross_correlations(change[:, 0], change[:, 1], 5).argmax() == 5 + 1


def test_unrelated_fat_tailed_markets_rarely_have_a_leader():
    walks = np.cumsum(np.random.default_rng(5).standard_t(4, (60, 250, 5)), axis=1)
    p = [test.p for one in walks for test in transmission(one, one[:, :0], 3, 0).leadership]
    assert 0.02 < np.mean(np.array(p) < 0.05) < 0.08


def test_short_or_repeated_series_are_refused():
    levels, drivers = markets(4)
    with pytest.raises(Unfit, match="needs 100 dates"):
        transmission(levels[:99], drivers[:99], 3, None)
    with pytest.raises(Unfit, match="combination"):
        transmission(levels[:, [0, 1, 0]], drivers, 3, None)
