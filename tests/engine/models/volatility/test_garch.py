import numpy as np
import pandas as pd
import pytest
from arch.univariate import GARCH, ARCHInMean, Normal, StudentsT
from scipy import optimize, signal, stats

from engine.market.arrays import floats
from engine.models.volatility import diagnostics, garch, johnson, plain
from engine.models.volatility.regression import Unfit
from tests.support.paths import REFERENCE


def reference(name):
    return pd.read_csv(REFERENCE / f"jobst_garch_{name}.csv")


X, RATE = (floats(np.log(reference("example_series")[c])) for c in ("spread_bp", "rate_pct"))
CASES = reference("example_likelihood").to_dict("records")


def filtered(case, nu):
    rows = garch.make_rows(
        X,
        RATE,
        case["order"],
        rate_changes=case["rate"] == "diff",
        causal=case["timing"] == "causal",
    )
    surprise = rows.change - sum(case[name] * values[:-1] for name, values in rows.mean.items())
    intercept = case["b0"] + case["b3"] * rows.drivers["w3"] + case["b4"] * rows.drivers["w4"]
    dynamics = floats([*(case[name] for name in garch.DYNAMICS[:-1]), nu])
    slopes = np.zeros((2, len(surprise), 6))
    return garch.filter_garch(surprise, intercept, dynamics, rows.change.var(), slopes)


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c['timing']} {c['order']} {c['rate']}")
def test_the_reference_likelihoods(case):
    value, _, e, h = filtered(case, np.inf)
    found = [len(e), h[-2], e[-1], value.sum(), filtered(case, 6)[0].sum()]
    wanted = [case[n] for n in ("n_rows", "h_last", "e_last", "loglik_normal", "loglik_t6")]
    assert found == pytest.approx(wanted, rel=1e-8)


def test_the_reference_diagnostics():
    change, reversion = np.diff(X), diagnostics.mean_reversion(X)
    _, _, e, h = filtered(CASES[4], np.inf)
    found = [
        np.mean(change == 0),
        diagnostics.jarque_bera(diagnostics.shape(change)).value,
        diagnostics.doornik_hansen(diagnostics.shape(change)).value,
        diagnostics.ljung_box(change, 10).value,
        *reversion,
        reversion.level,
        np.log(0.5) / reversion.gamma,
        reversion.half_life,
        diagnostics.dickey_fuller(X).value,
        diagnostics.phillips_perron(X).value,
        *diagnostics.sign_biases(e, h[:-1]),
    ]
    assert found == pytest.approx(reference("example_diagnostics")["value"].tolist(), rel=1e-8)


@pytest.mark.parametrize("nu", [5.0, np.inf])
def test_the_kernel_and_its_scores_are_the_plain_versions(nu):
    rng = np.random.default_rng(0)
    surprise = rng.normal(size=50)
    intercept = rng.uniform(0.1, 0.3, 51)
    point = floats([0, 0, 0.1, 0.15, -0.05, 0.5, 0.2, nu])  # Two shifts, then the dynamics.
    slopes = np.zeros((2, 50, 8))
    slopes[0, :, 0] = slopes[1, :, 1] = 1

    def slowly(at):
        return plain.filter_garch(surprise + at[0], intercept + at[1], at[2:], 1.3)

    value, scores, e, h = garch.filter_garch(surprise, intercept, point[2:], 1.3, slopes)
    assert np.hstack([value, e, h]) == pytest.approx(np.hstack(slowly(point)), rel=1e-12)
    differences = [slowly(point + s)[0] - slowly(point - s)[0] for s in 1e-6 * np.eye(8)]
    assert pytest.approx(np.array(differences) / 2e-6, abs=1e-7) == scores.T


def dickey_fuller_t(level, *constant):
    """With two lags."""
    change = np.diff(level)
    y = change[2:]
    x = np.column_stack([level[2:-1], change[1:-1], change[:-2], *constant])
    b, squares = np.linalg.lstsq(x, y)[:2]
    return b[0] / np.sqrt(squares[0] / (len(y) - len(b)) * np.linalg.inv(x.T @ x)[0, 0])


def test_unit_root_and_cointegration_statistics_are_their_regressions_written_out():
    wanted = dickey_fuller_t(X, np.ones(len(X) - 3))
    assert diagnostics.dickey_fuller(X, has_trend=False).value == pytest.approx(wanted, rel=1e-8)
    gap = X - np.polyval(np.polyfit(RATE, X, 1), RATE)
    assert diagnostics.engle_granger(X, RATE).value == pytest.approx(dickey_fuller_t(gap), rel=1e-8)


@pytest.mark.parametrize(
    ("test", "critical"),
    [
        (lambda x, _: diagnostics.dickey_fuller(x, has_trend=False), -2.86),
        (lambda x, _: diagnostics.dickey_fuller(x), -3.41),
        (lambda x, _: diagnostics.phillips_perron(x), -3.41),
        (diagnostics.engle_granger, -3.34),
    ],
)
def test_p_values_cross_five_percent_at_mackinnons_critical_values(test, critical):
    shocks, other = np.random.default_rng(1).normal(size=(2, 400))

    def tested(persistence):
        return test(signal.lfilter([1], [1, -persistence], shocks), other.cumsum())

    persistence = optimize.brentq(lambda rho: tested(rho).value - critical, 0.5, 1.02, xtol=1e-6)
    assert tested(persistence).p == pytest.approx(0.05, abs=0.001)


@pytest.mark.parametrize("level", [np.ones(50), 0.1 * np.arange(50), np.arange(50.0) % 2, X[:4]])
def test_a_still_exact_or_short_series_has_no_unit_root_test(level):
    assert np.isnan(diagnostics.dickey_fuller(level)).all()
    assert np.isnan(diagnostics.phillips_perron(level)).all()
    assert np.isnan(diagnostics.engle_granger(level, 2 * level)).all()


def test_the_papers_tables():
    for row in reference("normality").itertuples():
        shape = diagnostics.Shape(row.n, row.skew, row.kurtosis)
        assert diagnostics.jarque_bera(shape).value == pytest.approx(row.jarque_bera, rel=1e-3)
        assert diagnostics.doornik_hansen(shape).value == pytest.approx(
            row.doornik_hansen, rel=1e-3
        )
    for row in reference("mean_reversion").itertuples():
        level = diagnostics.MeanReversion(row.mu, row.gamma, 0).level
        assert level == pytest.approx(row.long_run_level, rel=1e-3)


def test_johnson_fits():
    for row in reference("johnson").itertuples():
        quantiles = floats([row.x_m3z, row.x_mz, row.x_z, row.x_3z])
        fit = johnson.from_quantiles(row.z, quantiles)
        assert fit.family == row.family
        assert fit[1:] == pytest.approx((row.gamma, row.eta, row.lam, row.xi), rel=1e-6)
        assert fit.scores(quantiles) == pytest.approx(row.z * np.array([-3, -1, 1, 3]))
    skewed = stats.johnsonsu(0.7, 1.3, 2, 3).rvs(2000, random_state=1)
    fit, normal = johnson.normalise(skewed)
    assert fit.family == "SU"
    assert stats.jarque_bera(normal).pvalue > 0.5 > 1e-9 > stats.jarque_bera(skewed).pvalue
    assert (normal.mean(), normal.std()) == pytest.approx((skewed.mean(), skewed.std()))
    assert johnson.normalise(np.zeros(50)) is None


TRUTH = {"a0": 0.2, "a11": -0.05, "a12": -0.052, "c1": 0.002, "c2": -0.001, "lam": 1.0}
TRUTH |= {"b1": 0.15, "b2": -0.1, "b5": 0.75, "nu": 7.0}


def simulated(seed, count=2500):
    p, rng = TRUTH, np.random.default_rng(seed)
    rate, x, e, h = 3 + np.cumsum(rng.normal(0, 0.03, count)), [4.0, 4.0], 0.0, 1e-3
    for t, z in enumerate(rng.standard_t(7, count - 2) * np.sqrt(5 / 7), 2):
        h = np.exp(-9 + 2 * (x[-1] - 4)) + (p["b1"] + p["b2"] * (e < 0)) * e**2 + p["b5"] * h
        e = z * np.sqrt(h)
        mean = p["a11" if x[-1] >= x[-2] else "a12"] * x[-1] + p["lam"] * h
        mean += p["c1" if rate[t - 1] >= rate[t - 2] else "c2"] * rate[t - 1]
        x.append(x[-1] + p["a0"] + mean + e)
    return np.array(x), rate


def test_planted_parameters_are_recovered():
    x, rate = simulated(1)
    fit = garch.fit_garch(garch.make_rows(x, rate, 1), student=True)
    truth = TRUTH | {"w0": -9 + 2 * (x.mean() - 4), "w3": 2 * x.std(), "w4": 0}
    misses = (fit.estimate - [truth[name] for name in fit.names]) / np.sqrt(np.diag(fit.covariance))
    assert fit.has_converged
    assert np.abs(misses).max() < 3
    assert fit.test(a11=1, a12=-1).p < 1e-6
    assert fit.news_impact(fit.error[-1:]) == pytest.approx(fit.variance[-1])


@pytest.mark.parametrize(("order", "student"), [(1, False), (2, True)])
def test_without_variance_drivers_the_model_is_archs(order, student):
    x, rate = simulated(1, 2500)
    rows = garch.make_rows(100 * x, rate, order)
    fit = garch.fit_garch(rows, student=student, with_drivers=False)
    peer = ARCHInMean(
        rows.change,
        np.column_stack(list(rows.mean.values())[1:])[:-1],
        form="var",
        volatility=GARCH(1, 1, order),
        distribution=StudentsT() if student else Normal(),
        rescale=False,
    )
    peer.volatility.backcast = lambda residuals: rows.change.var()
    names = [*rows.mean, "lam", "w0", *fit.names[len(rows.mean) + 2 :]]
    ours = [np.exp(fit.value(name)) if name == "w0" else fit.value(name) for name in names]
    assert peer.fix(ours).loglikelihood == pytest.approx(fit.log_likelihood, abs=1e-8)
    theirs = peer.fit(disp="off", starting_values=np.array(ours), show_warning=False)
    assert fit.log_likelihood >= theirs.loglikelihood - 1e-5
    if order == 1:
        errors = dict(zip(fit.names, np.sqrt(np.diag(fit.covariance)), strict=True))
        errors["w0"] *= np.exp(fit.value("w0"))
        assert [errors[name] for name in names] == pytest.approx(theirs.std_err.tolist(), rel=0.02)


def test_the_printed_timing_finds_asymmetry_in_a_random_walk():
    walk = 4 + np.cumsum(np.random.default_rng(3).normal(0, 0.02, 300))
    printed, causal = (
        garch.fit_garch(garch.make_rows(walk, None, 1, causal=c)).test(a11=1, a12=-1).p
        for c in (False, True)
    )
    assert printed < 1e-9
    assert causal > 0.05


def test_unfit_series_are_refused_by_name():
    stale = np.repeat(X, 2)
    for x, cause in ((X[:30], "needs 60"), (np.ones(99), "moved 0 times"), (stale, "are zero")):
        with pytest.raises(Unfit, match=cause):
            garch.fit_garch(garch.make_rows(x, None, 1), student=True)
