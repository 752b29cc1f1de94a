import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

from engine.calculators import BY_NAME
from engine.calculators.base import calculate, parse_form
from engine.models.systematic import clusters
from engine.models.systematic.downturn import (
    Pool,
    bond_risk,
    matched_risk,
    matched_tranche,
    tranche_risk,
    unconditional_risk,
)
from engine.models.systematic.economy import score_grid
from tests.support.paths import REFERENCE

BASE = Pool(0.0118, 0.5, 0.25, 0.25)


def reference(name):
    return pd.read_csv(REFERENCE / f"loehr_systematic_{name}.csv")


def random_cases(seed, count=200, most=0.9):
    rng = np.random.default_rng(seed)
    pool = Pool(
        np.exp(rng.uniform(-8, -1, count)),
        rng.uniform(0, 0.8, count),
        *rng.uniform(0.02, most, (2, count)),
    )
    attach = rng.uniform(0, 0.9, count) ** 2 * (1 - pool.recovery) * (rng.random(count) > 0.1)
    detach = attach + (1 - attach) * np.exp(rng.uniform(-7, 0, count))
    return attach, detach, pool, rng.uniform(-8, 8, count)


def form(name, **typed):
    calculator = BY_NAME[name]
    return calculate(calculator, parse_form(calculator, typed)).iloc[0]


def test_both_calculators_give_the_exact_reference(desk):
    expected = reference("exact")
    for name in ("matched-tranche", "systematic"):
        blanked = expected.assign(**dict.fromkeys(set(BY_NAME[name].results) & {*expected}, ""))
        done = desk.command("calc", name, "-", stdin=blanked.to_csv(index=False))
        found = pd.read_csv(io.StringIO(done.stdout))
        assert set(found["status"]) == {"ok"}
        for column in expected.select_dtypes("number"):
            assert_allclose(found[column], expected[column], rtol=1e-8)
    assert_allclose(found["tranche_pd"], expected["bond_pd"], rtol=1e-8)
    assert_allclose(found["tranche_el"], expected["bond_pd"] / 2, rtol=1e-8)


def test_printed_tables():
    rates = reference("ratings").set_index("rating")["pd_5y"]
    assert rates[list(clusters.RATING_PDS)].to_dict() == clusters.RATING_PDS
    for (rating, y), printed in reference("printed").groupby(["rating", "y"]):
        rate, found = rates[rating], {}
        risks = {
            "bond": bond_risk(rate, 0.5, 0.0625, y),
            "tranche": matched_risk(rate, *matched_tranche(rate, 0.5, BASE), BASE, y),
        }
        for what, normal in (("pd", rate), ("el", rate / 2)):
            for who, risk in risks.items():
                found[f"{who}_c{what}"] = 100 * getattr(risk, what)
                found[f"{who}_c{what}_slope"] = 100 * getattr(risk, f"{what}_slope")
                found[f"{who}_c{what}_multiple"] = getattr(risk, what) / normal
            found[f"tranche_over_bond_c{what}"] = found[f"tranche_c{what}"] / found[f"bond_c{what}"]
        for row in printed.itertuples():
            assert abs(found[row.quantity][0] - row.value) <= row.abs_tol, row


def test_clusters_match_the_reference():
    labels = [*(f"CRC {k}" for k in range(1, 9)), "below CRC 8"]
    for row in reference("clusters").itertuples():
        loading = {"bond": 0.0625, "tranche": 0.25}[row.instrument]
        found = clusters.cluster_probabilities(clusters.cluster_thresholds(0.00324, loading))
        assert abs(100 * found[labels.index(row.cluster)] - row.probability_percent) <= row.abs_tol


def test_clusters_sum_to_one_and_sit_on_the_curve():
    for rate, loading in np.random.default_rng(1).uniform(0.001, [0.05, 0.99], (50, 2)):
        thresholds = clusters.cluster_thresholds(rate, loading)
        assert clusters.cluster_probabilities(thresholds).sum() == pytest.approx(1, abs=1e-14)
        assert_allclose(bond_risk(rate, 0, loading, thresholds).pd, clusters.BOUNDS, rtol=1e-10)
    certain = clusters.cluster_probabilities(clusters.cluster_thresholds(0.00324, 0))
    assert certain.tolist() == [0, 0, 0, 1, 0, 0, 0, 0, 0]
    with pytest.raises(ValueError, match="must increase"):
        clusters.cluster_thresholds(0.01, 0.2, np.array([0.00854, 0.00746]))


def test_far_tails_keep_relative_accuracy_against_adaptive_quadrature():
    attach, detach, pool, y = random_cases(2, 150, most=0.995)
    risk = tranche_risk(attach, detach, pool, y)
    assert risk.log_el.min() < -700
    for i, (rate, recovery, rho, delta) in enumerate(zip(*pool, strict=True)):
        low, high = special.ndtri(np.clip([attach[i], detach[i]] / (1 - recovery), 1e-300, 1))
        distance = special.ndtri(rate) - np.sqrt(rho * delta) * y[i]
        terms = (distance, np.sqrt(1 - rho), np.sqrt(rho * (1 - delta)))

        def log_integrand(z, distance, own, sector):
            return special.log_ndtr((distance - own * z) / sector) - z * z / 2

        grid = np.linspace(low, min(high, 40), 20001)
        logs = log_integrand(grid, *terms)
        alive = np.flatnonzero(logs > logs.max() - 45)
        ends = grid[max(alive[0] - 1, 0)], grid[min(alive[-1] + 1, 20000)]
        area = integrate.quad(
            lambda z, top, *terms: np.exp(log_integrand(z, *terms) - top),
            *ends,
            (logs.max(), *terms),
            epsabs=0,
            epsrel=1e-10,
            limit=200,
        )[0]
        scale = (1 - recovery) / (detach[i] - attach[i]) / np.sqrt(2 * np.pi)
        assert risk.log_el[i] == pytest.approx(logs.max() + np.log(area * scale), abs=1e-8)


def test_averaging_over_the_economy_gives_the_unconditional_risk():
    attach, detach, pool, _ = random_cases(3, 40, most=0.8)
    scores, weights = score_grid(0.1)
    risk = tranche_risk(attach, detach, pool, scores[:, None])
    normal = unconditional_risk(attach, detach, pool)
    assert_allclose(weights @ risk.pd, normal.pd, rtol=1e-9, atol=1e-16)
    assert_allclose(weights @ risk.el, normal.el, rtol=1e-9, atol=1e-16)
    bond = bond_risk(pool.pd, 0.4, pool.rho, scores[:, None])
    assert_allclose(weights @ bond.el, 0.6 * pool.pd, rtol=1e-9)


def test_slopes_are_central_differences_and_loss_is_below_default():
    attach, detach, pool, y = random_cases(4)
    for at in (
        lambda y: tranche_risk(attach, detach, pool, y),
        lambda y: tranche_risk(attach, detach, pool._replace(rho=1), y),
        lambda y: tranche_risk(attach, detach, pool._replace(delta=1), y),
        lambda y: bond_risk(pool.pd, pool.recovery, pool.rho, y),
    ):
        risk, up, down = at(y), at(y + 1e-5), at(y - 1e-5)
        assert_allclose(risk.pd_slope, (up.pd - down.pd) / 2e-5, rtol=1e-5, atol=1e-9)
        assert_allclose(risk.el_slope, (up.el - down.el) / 2e-5, rtol=1e-5, atol=1e-9)
        assert (risk.el <= risk.pd).all()


@pytest.mark.parametrize("edge", [{}, {"delta": 1}, {"rho": 0}, {"rho": 1}, {"rho": 1, "delta": 1}])
def test_a_capital_structure_loses_what_its_pool_does(edge):
    _, _, pool, y = random_cases(5)
    pool, points = pool._replace(**edge), np.array([0, 0.03, 0.07, 0.15, 0.3, 0.7, 1])[:, None]
    lost = (np.diff(points, axis=0) * tranche_risk(points[:-1], points[1:], pool, y).el).sum(axis=0)
    whole = bond_risk(pool.pd, pool.recovery, pool.rho * pool.delta, y).el
    assert_allclose(lost, whole, rtol=1e-9)


def test_matched_tranches_have_the_bonds_rating():
    rng, (_, _, pool, y) = np.random.default_rng(6), random_cases(6, most=0.7)
    rate, recovery = np.exp(rng.uniform(-9, -2, 200)), rng.uniform(0.001, 0.9, 200)
    attach, detach = matched_tranche(rate, recovery, pool)
    has = np.isfinite(detach)
    assert has.sum() > 150
    normal = unconditional_risk(attach, np.nan_to_num(detach, nan=1), pool)
    assert_allclose(normal.pd, rate, rtol=1e-8)
    assert_allclose(normal.el[has], (rate * (1 - recovery))[has], rtol=1e-8)
    assert (normal.el[~has] > (rate * (1 - recovery))[~has]).all()
    shortcut = matched_risk(rate, attach, detach, pool, y)
    assert_allclose(shortcut.log_pd, tranche_risk(attach, 1, pool, y).log_pd, atol=1e-7)


def test_edges():
    assert tranche_risk(0, 0.03, BASE, 3).pd == 1
    beyond = tranche_risk(0.5, 0.6, BASE, -5)
    assert (beyond.pd, beyond.el, beyond.pd_slope, beyond.el_slope) == (0, 0, 0, 0)
    assert tranche_risk(0.1, 0.1 + 1e-13, BASE, -3).el == pytest.approx(
        tranche_risk(0.1, 0.2, BASE, -3).pd, rel=1e-10
    )
    loss = 0.5 * stats.norm.cdf((stats.norm.ppf(0.0118) + 1.5) / np.sqrt(0.75))
    step = tranche_risk([0.05, 0.1], 0.2, BASE._replace(delta=1), -3)
    assert step.pd.tolist() == [1, 0]
    assert_allclose(step.el, [(loss - 0.05) / 0.15, 0])


@pytest.mark.parametrize(
    ("typed", "status", "has_pd"),
    [
        ({"bond_recovery": "0.974"}, "ok", True),
        ({"bond_recovery": "0.975"}, "no_matching_tranche", True),
        ({"bond_recovery": "0"}, "no_matching_tranche", True),
        ({"rho": "0"}, "no_matching_tranche", False),
        ({"rho": "1"}, "no_matching_tranche", False),
        ({"bond_pd": "1"}, "bad_input", False),
        ({"pool_recovery": "1"}, "bad_input", False),
        ({"delta": "1.1"}, "bad_input", False),
    ],
)
def test_where_no_tranche_matches(typed, status, has_pd):
    found = form("matched-tranche", **typed)
    assert (found["status"], pd.notna(found["tranche_cpd"])) == (status, has_pd)
    assert pd.notna(found["tranche_cel"]) == (status == "ok")


def test_a_tranche_must_detach_above_its_attachment():
    assert form("systematic", attach="0.1", detach="0.1")["status"] == "bad_input"
