import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from engine.models.systematic import exposures, factors, premia
from tests.support.paths import REFERENCE


def simulate(seed, names=60, weeks=120, noise=2.0):
    rng = np.random.default_rng(seed)
    moves, beta = rng.normal(0, [3, 1], (weeks, 2)), rng.normal(1, 0.35, (names, 2))
    changes = 0.1 + moves @ beta.T + noise * rng.standard_normal((weeks, names))
    controls = rng.normal(size=(names, 1))
    spread = 50 + beta @ [100, 100] + 7 * controls[:, 0] + 5 * noise * rng.standard_normal(names)
    return changes, moves, beta, controls, spread


def both_passes(changes, moves, controls, spread):
    return premia.second_pass(spread, exposures.first_pass(changes, moves), controls, moves)


def test_the_reference_panel():
    series, names, results = (
        pd.read_csv(REFERENCE / f"loehr_cds_example_{part}.csv")
        for part in ("series", "names", "results")
    )
    levels = series[names["name"]].to_numpy()
    moves = factors.weekly_changes(series[["CDX", "VIX"]].to_numpy())
    first = exposures.first_pass(factors.weekly_changes(levels), moves)
    assert_allclose(first.beta, names[["beta_CDX", "beta_VIX"]], rtol=1e-8)
    assert_allclose(first.r2, names["r2"], rtol=1e-8)
    controls = np.column_stack([names["liquidity"], *(names["rating"] == r for r in ("BBB", "BB"))])
    second = premia.second_pass(levels.mean(axis=0), first, controls, moves)
    found = {
        "gamma": second.fit.estimate,
        "se_ols": second.fit.ols_error,
        "se_hc3": second.fit.hc3_error,
        "se_shanken": second.shanken_error,
        "gamma_eiv": second.corrected,
        "se_eiv": second.corrected_error,
        "r2": second.fit.r2,
        "eiv_defined": np.isfinite(second.corrected).all(),
        "reliability": second.reliability,
        "pc1_share": exposures.residual_components(premia.balanced_residuals(first))[0][0],
    }
    for quantity, rows in results.groupby("quantity"):
        assert_allclose(found[quantity], rows["value"], rtol=1e-8, err_msg=quantity)


@pytest.mark.parametrize("seed", range(5))
def test_a_noise_free_panel_with_gaps_returns_what_was_planted(seed):
    changes, moves, beta, controls, spread = simulate(seed, noise=0)
    changes[np.random.default_rng(seed).random(changes.shape) < 0.1] = np.nan
    assert_allclose(exposures.first_pass(changes, moves).beta, beta, rtol=1e-9)
    found = both_passes(changes, moves, controls, spread)
    assert_allclose([found.fit.estimate, found.corrected], [[50, 100, 100, 7]] * 2, rtol=1e-9)
    assert np.isnan([found.shanken_error, found.corrected_error]).all()  # No weeks in common.


@pytest.mark.parametrize("seed", range(5))
def test_rescaling_a_factor_changes_no_fit_and_no_t(seed):
    changes, moves, _, controls, spread = simulate(seed)

    def invariants(found):
        fit = found.fit
        ratios = (fit.estimate / fit.ols_error, fit.estimate / fit.hc3_error)
        return np.concatenate([fit.fitted, *ratios, found.corrected / found.corrected_error])

    plain, scaled = (
        both_passes(changes, m, controls, spread) for m in (moves, moves * [1e-4, 1e5])
    )
    assert_allclose(invariants(scaled), invariants(plain), rtol=1e-8)


def test_ratings_alone_give_class_means():
    rng = np.random.default_rng(1)
    group, spread = np.arange(30) % 3, rng.uniform(20, 400, 30)
    fit = premia.least_squares(np.column_stack([np.ones(30), group == 1, group == 2]), spread)
    assert_allclose(fit.fitted, pd.Series(spread).groupby(group).transform("mean"))


def test_the_correction_removes_the_bias_and_its_intervals_cover():
    runs = []
    for seed in range(150):
        changes, moves, _, controls, spread = simulate(seed, 200, noise=2.4)
        found = both_passes(changes, moves, controls, spread)
        runs.append([found.fit.estimate[2], found.corrected[2], found.corrected_error[2]])
    plain, corrected, error = np.array(runs).T
    assert plain.mean() < 80
    assert corrected.mean() == pytest.approx(100, abs=2)
    assert 0.9 <= np.mean(np.abs(corrected - 100) < 1.96 * error) < 1


def test_what_cannot_be_identified():
    changes, moves, _, controls, spread = simulate(1)
    for unfit in (moves[:, [0, 0]] * [1, 3], np.column_stack([moves[:, 0], np.full(120, 0.1)])):
        assert np.isnan(exposures.first_pass(changes, unfit).beta).all()
        assert np.isnan(exposures.first_pass(changes, factors.orthogonalised(unfit)).beta).all()
    assert np.isnan(exposures.first_pass(changes[:51], moves[:51]).beta).all()
    with pytest.raises(premia.Unidentified, match="Too few names"):
        both_passes(changes[:, :4], moves, controls[:4], spread[:4])
    with pytest.raises(premia.Unidentified, match="collinear"):
        both_passes(changes, moves, 0 * controls + 2, spread)
    first = exposures.first_pass(changes, moves)
    noisy = premia.second_pass(
        spread, first._replace(covariance=50 * first.covariance), controls, moves
    )
    assert np.isnan(noisy.corrected).all()
    assert np.isfinite(noisy.fit.hc3_error).all()


def test_newey_west_errors_against_the_textbook_sum():
    changes, moves, *_ = simulate(2, 1)
    design = np.column_stack([np.ones(120), moves])
    projector = np.linalg.pinv(design)
    residual = changes[:, 0] - design @ projector @ changes[:, 0]
    weight = np.maximum(1 - np.abs(np.subtract.outer(np.arange(120), np.arange(120))) / 5, 0)
    covariance = projector @ (weight * np.outer(residual, residual)) @ projector.T
    assert_allclose(exposures.newey_west_errors(changes, moves)[0], np.diag(covariance)[1:] ** 0.5)


def test_rolling_and_reweighted_betas_are_first_passes_on_those_weeks():
    changes, moves, *_ = simulate(3, 4)
    changes[70, 0] = np.nan
    rolling = exposures.rolling_exposures(changes[:, 0], moves, 52, 47)
    assert_allclose(
        rolling.beta[99], exposures.first_pass(changes[48:100], moves[48:100], 47).beta[0]
    )
    assert np.isnan(rolling.beta[:46]).all()
    weeks = np.random.default_rng(1).integers(0, 120, 120)
    counts = np.bincount(weeks, minlength=120)[None].astype(float)
    expected = exposures.first_pass(changes[weeks], moves[weeks]).beta
    assert_allclose(exposures.reweighted_betas(changes, moves, counts)[0], expected)


def test_resampled_errors_are_near_the_scatter_that_new_weeks_give():
    changes, moves, beta, controls, spread = simulate(4)
    rng = np.random.default_rng(5)
    redrawn = (moves @ beta.T + rng.normal(0, 2, changes.shape) for _ in range(200))
    scatter = np.std(
        [both_passes(c, moves, controls, spread).fit.estimate for c in redrawn], axis=0
    )
    assert_allclose(premia.resampled_errors(spread, changes, moves, controls), scatter, rtol=0.3)


def test_the_sort_is_welchs_test_with_ties_going_high():
    beta, spread = np.array([1, 2, 3, 3, 3, 4, 0.5]), np.array([10, 14, 30, 22, 41, 50, 9.0])
    found = premia.sort_by_beta(beta, spread)
    assert found[:5] == (3, 4, 3, 35.75, 11)
    welch = stats.ttest_ind(spread[beta >= 3], spread[beta < 3], equal_var=False)
    assert found.p_value == pytest.approx(welch.pvalue)


def test_factors_from_the_panel():
    changes = np.array([[1, 2, 6, 50], [np.nan, 4, np.nan, 1]])
    whole, others = factors.panel_index(changes, np.array([True, True, True, False]))
    assert_allclose(whole, [3, 4])
    assert_allclose(others, [[4, 3.5, 1.5, 3], [4, np.nan, 4, 4]])
    returns = np.random.default_rng(1).normal(size=(30, 3))
    expected = np.corrcoef(returns[-13:].T)[np.triu_indices(3, 1)].mean()
    assert factors.mean_correlation(returns)[-1] == pytest.approx(expected)
    rest = factors.orthogonalised(returns @ np.triu(np.ones((3, 3))))
    assert_allclose(np.corrcoef(rest.T), np.eye(3), atol=1e-12)
    assert_allclose(rest[:, 0], returns[:, 0] - returns[:, 0].mean())
