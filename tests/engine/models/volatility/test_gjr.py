import numpy as np
import pytest
from scipy import optimize

from engine.models.volatility import gjr, plain
from tests.support.volatility import arch_gjr, gjr_moves

COLD = np.empty(0)


@pytest.mark.parametrize("seed", range(3))
def test_the_fit_is_archs_or_better(seed):
    change, gap = gjr_moves(seed, 1000)
    parameters, value, has_converged = gjr.fit_gjr(change, gap, COLD)
    peer = arch_gjr(change)
    in_percent = parameters[:6] * [100, 1e4, 1, 1, 1, 1]
    assert has_converged
    assert value - 1000 * np.log(100) >= peer.loglikelihood - 1e-8
    assert in_percent == pytest.approx(peer.params.to_numpy(), rel=2e-3, abs=2e-4)
    assert parameters[gjr.DELTA] == 0


def test_with_gaps_the_fit_is_the_peak_of_the_plain_likelihood():
    change, gap = gjr_moves(4, 2500, gap=3)
    parameters, value, has_converged = gjr.fit_gjr(change, gap, COLD)
    path = plain.gjr_variances(parameters, change, gap)
    assert has_converged
    assert value == pytest.approx(plain.gjr_log_likelihood(parameters, change, gap), abs=1e-8)
    filtered = gjr.filter_gjr(parameters, change, gap, parameters[gjr.FIRST_VARIANCE])
    assert filtered == pytest.approx(path, rel=1e-12)
    slope = optimize.approx_fprime(
        np.ones(7), lambda ratio: plain.gjr_log_likelihood(ratio * parameters[:7], change, gap)
    )
    assert np.abs(slope).max() < 0.01
    assert parameters[gjr.DELTA] == pytest.approx(0.6, abs=0.15)


def test_a_warm_start_or_other_units_lead_to_the_same_fit():
    change, gap = gjr_moves(5, 1000, gap=2)
    earlier = gjr.fit_gjr(change[:750], gap[:750], COLD)[0]
    cold = gjr.fit_gjr(change, gap, COLD)[0]
    assert gjr.fit_gjr(change, gap, earlier)[0] == pytest.approx(cold, rel=1e-3)
    units = [1e4, 1e8, 1, 1, 1, 1, 1, 1e8]
    assert gjr.fit_gjr(1e4 * change, gap, COLD)[0] == pytest.approx(cold * units, rel=1e-3)


@pytest.mark.parametrize("change", [[], [0.1] * 60, [0.1, np.nan, 0.2], [0.1, np.inf]])
def test_changes_without_a_variance_are_not_fitted(change):
    parameters, _, has_converged = gjr.fit_gjr(np.array(change), np.ones(len(change)), COLD)
    assert not has_converged
    assert np.isnan(parameters).all()
