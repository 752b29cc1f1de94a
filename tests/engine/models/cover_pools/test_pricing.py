from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from engine.calculators.base import calculate_file
from engine.calculators.cover_pools import COVER_POOL
from engine.intake.column_mappings import Options
from engine.intake.grids import read_grids
from engine.models.cover_pools import questions, simulation_plain
from engine.models.cover_pools.analytic import Analytic
from engine.models.cover_pools.programme import attachment_of, flat_discount
from engine.models.cover_pools.simulation import Paths, normal_quantile, simulate
from tests.support.cover_pools import programme
from tests.support.paths import REFERENCE

UNEQUAL = programme(
    count=np.array([6, 3, 1]),
    loss=np.array([0.04, 0.07, 0.17]),
    replacements=3,
    correlation=0.45,
    attachment=0.12,
    discount=flat_discount(0.03, 3),
    issuer=0.1,
)
RISING = np.array([[0.02] * 4 + [0.06], [0.05] * 5, [0.08] * 4 + [0.02]])
UNEQUAL = replace(UNEQUAL, hazard=RISING, trigger=RISING * [[2], [1], [3]])
SPARES = programme(10, 0.06, 0.12, 0.05, replacements=3, spares=4, spare_cost=1.5)


def calc(text):
    return calculate_file(COVER_POOL, read_grids("cases.csv", text.encode())[0], Options())


def test_the_reference_spreads():
    wanted = pd.read_csv(REFERENCE / "kenyon_spreads.csv")
    found, problems = calc(wanted.assign(paths=10_000).to_csv(index=False))
    assert not problems
    assert (found["approximate_bp"] - wanted["approximate_bp"]).abs().max() < 0.02
    error = np.hypot(found["exact_stderr_bp"].astype(float), wanted["exact_stderr_bp"])
    assert ((found["exact_bp"] - wanted["exact_bp"]) / error).abs().max() < 4
    misses = (found["renewed_bp"] - found["approximate_bp"]) / found["renewed_stderr_bp"]
    assert misses.abs().max() < 4


@pytest.mark.parametrize(
    ("of", "paths"), [(UNEQUAL, 80_000), (SPARES, 20_000)], ids=["unequal", "spares"]
)
def test_simulations_agree_with_a_plain_one_and_with_the_analytic_form(of, paths):
    exact, (plain, error) = (
        simulate(of, 200_000),
        simulation_plain.simulate(of, paths, np.random.default_rng(1)),
    )
    assert error < 0.015 * plain
    assert abs(exact.spread - plain) < 4 * np.hypot(error, exact.error)
    renewed = simulate(of, 200_000, is_exact=False)
    assert abs(renewed.spread - Analytic(of).spread()) < 4 * renewed.error


def exact_integral(of, per_quarter):
    """Two assets and no issuer risk: over the last replacement's time and the other's birth."""
    steps, (factors, weights) = (
        per_quarter * len(of.discount),
        np.polynomial.hermite_e.hermegauss(24),
    )
    lag = np.arange(steps + 1)[:, None] - np.arange(steps + 1)
    payoff = np.maximum(of.loss[0] * np.arange(3) - of.attachment, 0) / (1 - of.attachment)
    expected = np.zeros(len(of.discount))
    for factor, weight in zip(factors, weights / weights.sum(), strict=True):
        score = ndtri(-np.expm1(-of.hazard[0, 0] * np.arange(2 * steps + 2) / 8 / per_quarter))
        by_half_steps = ndtr(
            (score - np.sqrt(of.correlation) * factor) / np.sqrt(1 - of.correlation)
        )

        def chance(age, table=by_half_steps):
            return table[np.maximum(2 * age, 0).astype(int)]

        mass = chance(lag + 0.5) - chance(lag - 0.5)
        state = 2 * mass * (np.arange(steps + 1) == 0)  # By time and birth.
        for _ in range(of.replacements - 1):
            other = np.tril(mass @ state.T, -1) + np.diag(
                (state * (chance(lag + 0.5) - chance(lag))).sum(axis=1)
            )
            state = mass @ state + other
        for quarter in range(len(expected)):
            t = (quarter + 1) * per_quarter
            new, by_then = chance(lag[t])[:, None], chance(lag[t])[None, :]
            fails, lives = by_then - chance(lag), 1 - by_then
            loss = payoff[2] * new * fails + payoff[1] * (new * lives + (1 - new) * fails)
            expected[quarter] += weight * (state * loss)[: t + 1].sum()
    return of.spread(*of.legs(expected))


@pytest.mark.parametrize("replacements", [1, 3])
def test_the_exact_simulation_equals_the_exact_integral(replacements):
    of = programme(
        2,
        0.3,
        issuer=0,
        replacements=replacements,
        correlation=0.7,
        discount=flat_discount(0.03, 2),
    )
    exact = simulate(of, 400_000)
    coarse, middle, fine = (exact_integral(of, per_quarter) for per_quarter in (5, 10, 20))
    limit = fine - (fine - middle) ** 2 / (fine - 2 * middle + coarse)  # Aitken's extrapolation.
    assert abs(exact.spread - limit) < 4 * exact.error
    assert abs(exact.spread - Analytic(of).spread()) > 8 * exact.error  # So the check has teeth.


def test_the_counting_form_equals_the_sum_over_compositions():
    for names, limit in ((3, 3), (2, 6)):
        of = programme(names, 0.4, replacements=limit, correlation=0.5)
        one_slot = Analytic(programme(1, 0.4, correlation=0.5)).liquid_with(range(limit + 1))
        exactly = np.diff(one_slot, axis=0)
        ways = (way for way in product(range(limit), repeat=names) if sum(way) < limit)
        summed = sum(exactly[list(way)].prod(axis=0) for way in ways)
        assert Analytic(of).liquid == pytest.approx(summed, abs=1e-9)


def test_without_correlation_protection_ends_at_an_erlang_time():
    of = programme(replacements=5, correlation=0.0, issuer=0)
    model, exact = Analytic(of), simulate(of, 50_000)
    erlang = stats.gamma(5, scale=1 / 1.6667)
    assert model.liquid[0] == pytest.approx(erlang.sf(np.linspace(0, 5, model.steps + 1)), abs=1e-5)
    assert abs(exact.spread - model.spread()) < 4 * exact.error
    early, median = questions.protection_maps(of, (0.1, 0.5))[:, 0, 0]
    lasting = erlang.sf([early, median]) * np.exp(-0.5 * 0.016667 * np.array([early, median]))
    assert lasting == pytest.approx([0.9, 0.5], abs=2e-3)


@pytest.mark.parametrize(("names", "hazard", "attachment"), [(100, 0.02, 0.05), (500, 0.4, 0.5)])
def test_a_failed_issuer_leaves_an_ordinary_tranche(names, hazard, attachment):
    of, defaults = (
        programme(names, hazard, correlation=0.0, attachment=attachment),
        np.arange(names + 1),
    )
    chances = stats.binom.pmf(defaults, names, -np.expm1(-hazard * np.arange(1, 21)[:, None] / 4))
    loss = chances @ np.maximum(0.6 * defaults / names - attachment, 0) / (1 - attachment)
    wanted = np.diff(loss, prepend=0) @ of.discount / ((1 - loss) @ of.discount / 4)
    assert Analytic(of).abandoned_spread(of.attachment) == pytest.approx(wanted, rel=1e-9)
    assert Analytic(replace(of, replacements=0)).spread() == pytest.approx(wanted, rel=1e-9)


def test_limits_and_nesting():
    for of in (programme(hazard=0.0), programme(attachment=0.6)):
        assert (Analytic(of).spread(), simulate(of, 1000).spread) == pytest.approx(
            (0, 0), abs=1e-15
        )
    together = programme(correlation=1.0)
    renewed = simulate(together, 10_000, is_exact=False).spread
    assert Analytic(together).spread() == pytest.approx(renewed, rel=0.02)
    no_spares = programme(trigger=0.05, spares=0)
    assert Analytic(no_spares).spread() == Analytic(programme()).spread()
    assert simulate(no_spares, 2000) == simulate(programme(), 2000)


def test_threads_do_not_change_the_answer():
    assert simulate(UNEQUAL, 20_001) == simulate(UNEQUAL, 20_001, threads=2)
    p = np.array([1e-12, 0.001, 0.03, 0.5, 0.9, 0.999])
    assert list(map(normal_quantile, p)) == pytest.approx(ndtri(p), rel=2e-9)


def test_needed_cushion_and_implied_correlation_give_the_spread_back():
    paths = Paths(programme(), 4000)
    needed = questions.needed_over_collateralisation(paths, 5e-4)
    enough = programme(attachment=attachment_of(needed))
    assert simulate(enough, 4000).spread == pytest.approx(5e-4, rel=1e-4)
    assert questions.needed_over_collateralisation(paths, 0.05) == 0
    market, other = paths.estimate().spread, programme(correlation=0.1)
    assert questions.implied_correlation(other, market, 4000) == pytest.approx(0.3, abs=1e-3)
    assert np.isnan(questions.implied_correlation(other, -1e-4, 1000))


def test_the_calculator_takes_classes_and_names_what_is_wrong():
    found, problems = calc(
        "names,hazard,trigger_hazard,weight,recovery,years,spares,paths\n"
        "60 40,0.016667,,2,40%,,,1000\n100,,,,,,,1000\n"
        "60 40,0.1 0.2 0.3,,,,,,\n,0.01/0.05,0.02,,,,,\n,,,,,1.1,,\n60 40,,,,,,3,\n,x,,,,,,\n"
    )
    assert found["approximate_bp"][0] == pytest.approx(found["approximate_bp"][1])
    assert found["status"].tolist() == ["ok"] * 2 + ["bad_input"] * 5
    for cause in (
        "for each class",
        "at least the default",
        "quarters",
        "one class",
        "not a number",
    ):
        assert cause in problems
