import numpy as np
import pandas as pd
import pytest
from scipy import linalg, signal

from engine.market.arrays import floats, ints
from engine.models.inference import chi_squared_p
from engine.models.valuation import recovery, regressions
from tests.support.paths import REFERENCE
from tests.support.regression import textbook_ols


def ols(y, x):
    from statsmodels.regression.linear_model import OLS

    return OLS(y, x)


def test_pooled_regressions_match_the_textbook_and_drop_collinear_columns():
    rng = np.random.default_rng(1)
    bond, x = np.repeat(np.arange(30), 20), rng.normal(size=(600, 2)) * [1, 1000]
    issuer = bond // 5
    y = x @ [2, -0.003] + issuer + rng.normal(size=30)[bond] + rng.normal(size=600)

    fit = regressions.pooled_ols(y, np.column_stack([x, x @ [1, 2]]), bond)
    peer = textbook_ols(y, x)
    assert fit.coefficient == pytest.approx([*peer.coefficient, np.nan], nan_ok=True)
    assert fit.error[:2] == pytest.approx(np.diag(peer.clustered(bond)) ** 0.5)

    fit, effects = regressions.ols_with_dummies(y, np.column_stack([x, 0.1 * issuer]), bond, issuer)
    peer = textbook_ols(y, np.column_stack([x, np.eye(6)[issuer]]))
    assert [*fit.coefficient[:2], *effects] == pytest.approx(peer.coefficient)
    assert fit.error == pytest.approx(
        [*np.diag(peer.clustered(bond))[:2] ** 0.5, np.nan], nan_ok=True
    )
    assert fit.adjusted_r2 == pytest.approx(peer.adjusted_r2)
    steps = np.diff(peer.residual.reshape(30, 20))
    assert regressions.durbin_watson(fit.residual, bond) == pytest.approx(
        (steps**2).sum() / (peer.residual**2).sum()
    )


def test_a_design_of_zeros_or_an_exact_fit_has_no_errors():
    y = floats([1, 2])
    nothing = regressions.pooled_ols(y, np.zeros((2, 1)), ints([0, 1]))
    assert np.isnan([nothing.coefficient, nothing.error]).all()
    assert nothing.residual == pytest.approx(y)
    exact = regressions.pooled_ols(y, np.diag([1e-8, 1e8]), ints([0, 1]))
    assert exact.coefficient == pytest.approx([1e8, 2e-8], rel=1e-12, abs=0)
    assert np.isnan(exact.error).all()


def test_the_system_equals_feasible_gls_written_out():
    rng = np.random.default_rng(2)
    x, truth = np.column_stack([np.ones(200), rng.normal(size=(200, 2))]), rng.normal(size=(3, 4))
    y = x @ truth + 0.1 * (rng.normal(size=(200, 4)) + rng.normal(size=(200, 1)))
    system = regressions.fit_system(y, x)
    assert np.abs((system.coefficient - truth) / system.error).max() < 3

    residuals = y - x @ np.linalg.lstsq(x, y)[0]
    stacked = linalg.block_diag(*[x] * 4)
    weight = np.kron(np.linalg.inv(residuals.T @ residuals / 200), np.eye(200))
    covariance = np.linalg.inv(stacked.T @ weight @ stacked)
    b = covariance @ stacked.T @ weight @ y.T.ravel()
    assert system.coefficient.T.ravel() == pytest.approx(b, abs=1e-10)
    assert system.error.T.ravel() == pytest.approx(np.diag(covariance) ** 0.5)
    contrast = np.eye(12)[[1, 1]] - np.eye(12)[[7, 10]]
    wald = contrast @ b @ np.linalg.solve(contrast @ covariance @ contrast.T, contrast @ b)
    assert regressions.wald_equal(system, 1, ints([0, 2, 3])) == pytest.approx(wald)
    twins = regressions.fit_system(y[:, [0, 0]], x)
    assert np.isnan(regressions.wald_equal(twins, 1, ints([0, 1])))


def test_published_p_values():
    wald = pd.read_csv(REFERENCE / "bujalance_wald_tests.csv")
    found = chi_squared_p(wald["chi2"], wald["df"])
    assert found == pytest.approx(wald["p_value"].to_numpy(), abs=0.003)
    brownian = pd.read_csv(REFERENCE / "bujalance_sup_brownian.csv")
    assert brownian["z"].map(recovery.brownian_p).tolist() == pytest.approx(
        brownian["p_value"].tolist(), abs=1e-11
    )
    assert recovery.brownian_p(1) == pytest.approx(recovery.brownian_p(1 + 1e-12), abs=1e-11)
    assert recovery.bridge_p(recovery.BRIDGE_5_PCT) == pytest.approx(0.05, abs=1e-5)


def test_diebold_mariano_is_a_newey_west_t():
    errors, base = np.random.default_rng(3).normal(size=(2, 40, 1)) * [[[1]], [[2]]]
    peer = ols(errors**2 - base**2, np.ones(40)).fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    assert regressions.diebold_mariano(errors, base) == pytest.approx(peer.tvalues)
    assert peer.tvalues[0] < 0
    assert np.isnan(regressions.diebold_mariano(errors, errors)).all()


def test_forecasts_use_only_earlier_hazards_and_share_a_horizon():
    rng = np.random.default_rng(4)
    factors = np.cumsum(rng.normal(size=(60, 2)), axis=0)
    hazard = (factors @ [3, -1])[:, None] + np.cumsum(rng.normal(0, 0.2, (60, 5)), axis=0)
    errors = regressions.forecast_errors(hazard, factors, 15)

    def slopes(days):
        moves = np.repeat(np.diff(factors[:days], axis=0), 5, axis=0)
        return np.linalg.lstsq(moves, np.diff(hazard[:days], axis=0).ravel())[0]

    for t in (45, 52, 59):
        for name, origin, known in (("dynamic", t - 1, t), ("static", 44, 45)):
            forecast = hazard[origin] + (factors[t] - factors[origin]) @ slopes(known)
            assert errors[name][t - 45] == pytest.approx(hazard[t] - forecast)
    assert errors["unchanged"] == pytest.approx(np.cumsum(errors["yesterday"], axis=0))


def test_the_ratio_is_blank_or_flagged_and_never_clipped():
    found = recovery.implied_recovery(
        floats([12, -1, 2, 90, 120]), floats([60, 60, 4, 60, 60]), 0.4
    )
    assert found.covered_recovery == pytest.approx([0.88, np.nan, np.nan, 0.1, -0.2], nan_ok=True)
    assert found.hazard[0] == pytest.approx(0.01)
    assert {name: np.flatnonzero(on).tolist() for name, on in found.flags.items()} == {
        "negative_loss": [1],
        "thin_senior": [2],
        "ratio_above_one": [3, 4],
        "negative_recovery": [4],
    }


@pytest.mark.parametrize(("rho", "size"), [(0, 0.04), (0.9, 0.055), (0.97, 0.11)])
def test_the_constancy_test_has_its_stated_size(rho, size):
    shocks = np.random.default_rng(5).normal(size=(1000, 700))
    gaps, senior = signal.lfilter([1], [1, -rho], shocks)[:, 200:], np.full(500, 100.0)
    rejected = [recovery.constancy(20 + gap, senior, 0.2).p_value < 0.05 for gap in gaps]
    assert np.mean(rejected) == pytest.approx(size, abs=3 * (2 * size * (1 - size) / 1000) ** 0.5)


@pytest.mark.parametrize("multiple", [0.2, 0.3, None])
def test_a_step_in_the_ratio_is_rejected(multiple):
    rng = np.random.default_rng(6)
    senior = 80 + np.cumsum(rng.normal(0, 0.3, 500))
    covered = np.repeat([0.2, 0.4], 250) * senior + rng.normal(0, 0.2, 500)
    assert recovery.constancy(covered, senior, multiple).p_value < 0.01
    assert np.isnan(recovery.constancy((multiple or 0.2) * senior, senior, multiple).z)
