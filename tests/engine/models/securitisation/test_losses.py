from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from engine.analytics.securitisation.deals import read_deal
from engine.intake.deal_terms import THESIS_NAME
from engine.models.securitisation import coupons
from engine.models.securitisation.cascade import convolve, pool_moments
from engine.models.securitisation.loss_laws import ExtremeValue, NormalInverse, matching_law
from engine.models.securitisation.rates import RateModel, fit_rates, simulate_rates
from engine.models.securitisation.simulation import simulate
from engine.models.securitisation.simulation_plain import simulate_plain
from engine.published.deals import THESIS_DEALS
from tests.support.paths import REFERENCE

ATTACH = np.array([0, 0, 0.024, 0.039, 0.065, 0.09, 0.115])  # The pool, then its tranches.
DETACH = np.array([1, 0.024, 0.039, 0.065, 0.09, 0.115, 1])
CASE = ["model", "scenario", "aggregation"]


def reference(name):
    return pd.read_csv(REFERENCE / f"jobst_clo_{name}.csv")


def thesis_laws(model, scenario):
    deal, _ = read_deal(THESIS_DEALS[f"{THESIS_NAME}, {scenario}".removesuffix(", constant")])
    return deal.laws({"NID": "normal_inverse", "EVT": "extreme_value"}[model])


@cache
def losses(model, scenario, aggregation):
    loss = convolve(thesis_laws(model, scenario), is_additive=aggregation == "additive")
    return loss.tranches(ATTACH, DETACH)


def at(rows, table):
    strikes = list(zip(ATTACH, DETACH, strict=True))
    columns = [strikes.index(pair) for pair in zip(rows["attach"], rows["detach"], strict=True)]
    return table[rows["year"] - 1, columns]


def test_the_built_in_deals_have_the_thesis_scenarios():
    for case in reference("scenarios").itertuples():
        law = thesis_laws(case.model, case.scenario)[case.year - 1]
        if case.model == "NID":
            assert (law.mean, law.rho) == pytest.approx((case.p, case.rho), rel=1e-12)
        else:
            assert law.location == pytest.approx(case.location, rel=1e-12)


def test_both_laws_match_the_distribution_points():
    for case in reference("distribution_points").itertuples():
        law, x = thesis_laws(case.model, "constant")[0], np.nan_to_num(case.x, nan=0.5)
        found = {
            "cdf": 1 - law.exceedance(x),
            "pdf": -np.diff(law.exceedance([x * 0.99999, x * 1.00001]))[0] / (2e-5 * x),
            "quantile": law.loss_at(stats.norm.ppf(x)),
            **law.moments()._asdict(),
        }
        assert found[case.quantity] == pytest.approx(case.value, rel=1e-6), case


@pytest.mark.parametrize("law", [ExtremeValue(1e-4), ExtremeValue(0.3, 1.5, 80, 2)])
def test_the_extreme_value_quantile_inverts_its_law(law):
    scores = np.linspace(-4, 5, 37)
    assert_allclose(law.exceedance(law.loss_at(scores)), stats.norm.sf(scores), rtol=1e-4)


def test_a_law_can_be_matched_to_moments():
    assert ExtremeValue(0).with_mean(0.00259170874).location == pytest.approx(1e-4, rel=1e-6)
    assert matching_law(NormalInverse(0.02, 0.31).moments()).rho == pytest.approx(0.31)
    with pytest.raises(ValueError, match=r"mean below 0\.2539%"):
        ExtremeValue(0).with_mean(0.001)


def test_convolution_matches_the_exact_losses():
    for case, rows in reference("losses_exact").groupby(CASE):
        assert_allclose(at(rows, losses(*case).expected), rows["cum_el"], rtol=0, atol=1e-5)
        assert_allclose(at(rows, losses(*case).unexpected), rows["cum_ul"], rtol=0, atol=1e-5)


def test_the_252_printed_losses_are_within_four_standard_errors():
    printed, scores = reference("losses_printed").query("detach - attach < 1"), []
    for case, rows in printed.groupby(CASE):
        error = at(rows, losses(*case).unexpected) / 1000 + 5e-7
        scores += list(abs(at(rows, losses(*case).expected) - rows["cum_el"]) / error)
    assert len(scores) == 252
    assert max(scores) < 4


@pytest.mark.parametrize(
    "case", [("NID", "improving", "compound"), ("EVT", "deteriorating", "additive")]
)
def test_simulation_repeats_and_agrees_with_convolution(case):
    terms = (thesis_laws(*case[:2]), ATTACH, DETACH, 230_000)
    first, second = (simulate(*terms, is_additive=case[2] == "additive") for _ in range(2))
    exact = losses(*case)
    assert (first.losses.expected == second.losses.expected).all()
    assert (abs(first.losses.expected - exact.expected) < 4 * exact.unexpected / 230_000**0.5).all()
    assert_allclose(first.standard_error[:, 1], exact.unexpected[:, 1] / 230_000**0.5, rtol=0.01)
    assert (first.paths_hit[:, 0] == 230_000).all()


@pytest.mark.parametrize("model", ["NID", "EVT"])
@pytest.mark.parametrize("is_additive", [False, True])
def test_the_simulation_kernel_agrees_with_its_plain_version(model, is_additive):
    terms = (thesis_laws(model, "deteriorating"), ATTACH, DETACH, 60_000)  # Over one block.
    fast = simulate(*terms, is_additive=is_additive)
    plain = simulate_plain(*terms, is_additive=is_additive)
    # The kernel interpolates its quantiles.
    assert_allclose(fast.losses, plain.losses, rtol=1e-4)
    assert_allclose(fast.standard_error, plain.standard_error, rtol=1e-4)
    assert_allclose(fast.paths_hit, plain.paths_hit, atol=1)


def test_the_printed_leverage_is_within_its_simulation_noise():
    rows, case = reference("leverage"), ("EVT", "constant", "additive")
    mean, sd = losses(*case)
    error = 4 * (sd / 1000 + 5e-7) / mean[:, :1] + 4 * mean * sd[:, :1] / 1000 / mean[:, :1] ** 2
    assert (abs(at(rows, mean / mean[:, :1]) - rows["el_leverage"]) < at(rows, error) + 5e-4).all()
    tolerance = np.array([0.02, 0.02, 0.05, 0.05, 0.05, 0.1] * 3)
    assert (abs(at(rows, sd / sd[:, :1]) / rows["ul_leverage"] - 1) < tolerance).all()


def test_coupons_match_the_thesis():
    printed = reference("losses_printed")
    for case in reference("coupons").fillna({"note": ""}).itertuples():
        same = "model == @case.model and scenario == @case.scenario"
        rows = printed.query(f"{same} and attach == @case.attach and detach == @case.detach")
        discount = coupons.discount_factors([case.flat_rate] * 7)
        exact = at(rows, losses(*rows[CASE].iloc[0]).expected)
        ours, theirs = (
            1e4 * coupons.par_coupon(el, discount) for el in (exact, rows["cum_el"].to_numpy())
        )
        wanted = 589.821 if case.note.startswith("misprint") else 1e4 * case.par_coupon
        if case.note == "from exact losses":
            assert ours == pytest.approx(wanted, abs=0.01)
        else:
            assert theirs == pytest.approx(wanted, abs=0.005 if case.flat_rate == 0.05 else 0.001)
            assert case.flat_rate > 0.05 or abs(ours - wanted) < (0.8 if case.attach else 3.5)


def test_the_bond_benchmarks_are_the_thesis_and_bracket_a_coupon():
    table = reference("bond_benchmarks").set_index("rating")["par_coupon"].to_dict()
    assert table == coupons.THESIS_BOND_COUPONS
    found = [coupons.bracket(coupon, table) for coupon in (0.05, 0.0534, 0.3)]
    assert found == [(None, "Aaa"), ("Baa1", "Baa2"), ("Caa", None)]


def test_identities_hold_for_random_deals():
    rng = np.random.default_rng(3)
    for _ in range(12):
        means = 10 ** rng.uniform(-4, -0.5, rng.integers(1, 6))
        laws = [NormalInverse(mean, rng.uniform(0.01, 0.8)) for mean in means]
        edges = np.array([0, *np.sort(rng.random(4) ** 3), 1])
        loss = convolve(laws)
        expected, pool = loss.tranches(edges[:-1], edges[1:]).expected, loss.tranches([0], [1])
        assert_allclose(expected @ np.diff(edges), 1 - np.cumprod(1 - means), rtol=2e-6)
        assert_allclose(pool_moments(laws), np.ravel([part[-1] for part in pool]), rtol=2e-5)
        assert min(np.diff(expected, axis=0).min(initial=0), -np.diff(expected).max()) > -1e-12
        discount = coupons.discount_factors(rng.uniform(-0.01, 0.1, len(laws)))
        par = coupons.par_coupon(expected[:, 2:], discount)
        assert_allclose(coupons.price(expected[:, 2:], discount, par), 1, rtol=1e-12)


def test_certain_losses_are_exact():
    expected, unexpected = convolve([NormalInverse(0.1, 0)] * 2).tranches(
        [0, 0.05, 0.3], [0.05, 0.3, 1]
    )
    assert_allclose(expected, [[1, 0.2, 0], [1, 0.56, 0]])
    assert not unexpected.any()
    par = coupons.par_coupon(expected, coupons.discount_factors([0.04] * 2))
    assert np.isnan(par[0])
    assert par[2] == pytest.approx(0.04)
    mixed = convolve([NormalInverse(0.1, 0), NormalInverse(0.02, 0.2), NormalInverse(0, 0.2)])
    assert_allclose(mixed.tranches([0], [1]).expected[:, 0], [0.1, 0.118, 0.118], rtol=1e-7)


def test_rates_without_shocks_follow_their_recursion():
    model = RateModel(scale=0.0)
    assert_allclose(simulate_rates(model, model.level, 7, 1), model.level)
    log_rate = np.log(3.0)
    for _ in range(100):
        log_rate = 0.040622 + 0.977686 * log_rate
    assert simulate_rates(model, 0.03, 3, 1)[0, 0, 2] == pytest.approx(np.exp(log_rate) / 100, 1e-6)


def test_simulated_rates_have_the_variance_of_their_process():
    model = RateModel(degrees=12.0)
    logs = np.log(simulate_rates(model, 0.05, 4, 8000)[:, 0, 3])
    variance = model.scale**2 * 1.2 * (1 - model.persistence**300) / (1 - model.persistence**2)
    assert logs.var() == pytest.approx(variance, rel=0.06)
    wild = simulate_rates(RateModel(scale=1.0, degrees=1.0), 0.05, 7, 200)
    assert np.isfinite(coupons.discount_factors(wild)).all()


def test_the_rate_fit_is_yule_walker_and_scipys_t():
    shocks = 0.012 * np.random.default_rng(2).standard_t(4, 3000)
    logs = np.log(0.05) + signal.lfilter([1], [1, -0.95], shocks)
    fit, centred = fit_rates(np.exp(logs)), logs - logs.mean()
    assert fit.persistence == pytest.approx(centred[1:] @ centred[:-1] / (centred @ centred))
    degrees, location, scale = stats.t.fit(logs[1:] - fit.persistence * logs[:-1])
    level = np.exp(location / (1 - fit.persistence))
    assert_allclose([fit.level, fit.scale, fit.degrees], [level, scale, degrees], rtol=2e-3)
    assert_allclose(fit, (0.05, 0.95, 0.012, 4), rtol=0.15)
    logs[::7] = np.nan
    assert fit_rates(np.exp(logs)).persistence == pytest.approx(0.95, abs=0.02)
    for values, cause in (
        ([0.01, -0.01] * 60, "positive"),
        ([0.01, 0.02], "under 52"),
        ([0.01] * 99, "unchanged"),
    ):
        with pytest.raises(ValueError, match=cause):
            fit_rates(np.array(values))
