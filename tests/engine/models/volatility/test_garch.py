import numpy as np
import pandas as pd
import pytest
from arch.unitroot import PhillipsPerron
from arch.univariate import GARCH, ARCHInMean, Normal, StudentsT
from scipy import stats
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import adfuller, coint

from engine.market.arrays import floats
from engine.models.volatility import diagnostics, garch, johnson, unit_root_tables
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


def test_unit_roots_are_the_peers():
    peer = adfuller(X, 3, "c", autolag=None, result_object=False)
    assert diagnostics.dickey_fuller(X, 3, has_trend=False) == pytest.approx((peer[0], peer[1]))
    assert diagnostics.phillips_perron(RATE).value == pytest.approx(
        PhillipsPerron(RATE, 3, "ct").stat
    )


def test_cointegration_and_every_p_value_are_the_peers():
    for noise in (np.sin(np.arange(len(X)) ** 2), RATE):
        other = X + X.std() * noise / noise.std()
        peer = coint(X, other, maxlag=2, autolag=None)
        assert diagnostics.engle_granger(X, other) == pytest.approx(tuple(peer)[:2], rel=1e-8)
    for law, terms, series in (
        (unit_root_tables.WITH_CONSTANT, "c", 1),
        (unit_root_tables.WITH_TREND, "ct", 1),
        (unit_root_tables.OF_TWO_SERIES, "c", 2),
    ):
        for t in np.linspace(-20, 4, 97):
            assert law.p(t) == pytest.approx(mackinnonp(t, terms, series), rel=1e-9, abs=0)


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
