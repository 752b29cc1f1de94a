from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from engine.models.securitisation import basel_ii, risk_weights
from engine.models.securitisation.grades import Grade, grade_of_step, read_grade
from engine.models.securitisation.hierarchy import Bank, Pool, assess, overall_cap, weights_of
from engine.models.securitisation.originator import funding, structure_capital
from engine.models.securitisation.risk_weights import IrbPool, Position, covered_bond_weight
from engine.models.securitisation.rule_sets import RULE_SETS, eu_rules_on
from tests.support.paths import REFERENCE

EU, BASEL = RULE_SETS["eu-2025"], RULE_SETS["basel-2023"]
IRB = IrbPool(0.06, 0.45, 50)
STANDARD = Bank(has_irb=False)


def cases(name):
    return list(pd.read_csv(REFERENCE / f"{name}.csv").itertuples())


def position(attach, detach, rating="NR"):
    return Position(attach, detach, detach == 1, read_grade(rating))


def test_ratings_are_read_to_the_notch():
    steps = {"AAA": 1, "Aaa (sf)": 1, "AA+": 2, "Aa3": 4, "A1": 5, "A−": 7, "BBB (low)": 10}
    steps |= {"Baa2": 9, "BB+sf": 11, "B- *-": 16, "Caa1": 17, "CCC-": 17, "CC": 18, "D": 18}
    assert {text: read_grade(text).step for text in steps} == steps
    assert [read_grade(text) for text in ("A-1+", "P-3", "NR")] == [(1, True), (3, True), None]
    assert [read_grade("B-").lowered(by).step for by in (1, 3, 4, 9)] == [17, 17, 18, 18]
    for text in ("AAA+", "A4", "XYZ", "A-4"):
        with pytest.raises(ValueError, match="not a rating"):
            read_grade(text)


def test_the_parameter_tables_are_the_references():
    for case in cases("basel_sec_erba_long_term"):
        row = (EU.sts if case.sts else EU.ordinary).long_term_pct[case.step - 1]
        assert [value / 100 for value in row] == list(case[4:8])
    for index, case in enumerate(cases("basel_sec_erba_short_term")):
        kind, grade = EU.sts if case.sts else EU.ordinary, Grade(index % 4 + 1, True)
        assert case.rating == "other" or read_grade(case.rating) == grade
        assert risk_weights.sec_erba(Position(0, 0.9), kind, grade, 5).value == case.risk_weight
    for case in cases("basel_sec_irba_p"):
        pool = (
            {1: "granular", 0: "concentrated"}[case.granular] if case.pool != "retail" else "retail"
        )
        assert EU.irba_p_terms[pool, bool(case.senior)] == case[4:9]


def test_covered_bond_weights():
    for case in cases("basel_covered_bond_weights"):
        rules = RULE_SETS["eu-2019"] if case.basis.endswith("pre2025") else EU
        if case.basis == "issue_step":
            ends = (
                ("AAA", "AA-"),
                ("A+", "A-"),
                ("BBB+", "BBB-"),
                ("BB+", "BB-"),
                ("B+", "B-"),
                ("CCC+", "D"),
            )
            found = {
                covered_bond_weight(rules, read_grade(r), 100) for r in ends[int(case.key) - 1]
            }
        else:
            found = {covered_bond_weight(rules, None, round(100 * case.key))}
        assert found == {case.risk_weight}
    assert covered_bond_weight(EU, Grade(1), 75, is_eligible=False) == 0.75
    with pytest.raises(ValueError, match="choose from 20, 50, 100, 150"):
        covered_bond_weight(RULE_SETS["eu-2019"], None, 30)


def test_basel_iis_rating_tables():
    for case in cases("basel_ii_rating_weights"):
        for rating in ("B+", "NP", "NR") if case.rating.startswith("lower") else (case.rating,):
            senior, other = position(0.2, 1, rating), position(0.1, 0.2, rating)
            found = [basel_ii.standardised(other, is_originator=flag) for flag in (False, True)]
            found += [
                basel_ii.ratings_based(*one) for one in ((senior, 6), (other, 6), (senior, 5))
            ]
            assert found == list(case[2:7])
    assert basel_ii.standardised(position(0.2, 1), pool_weight=0.75) == 0.75


def test_the_published_sec_irba_examples():
    for case in cases("basel_sec_irba_published_examples"):
        held, pool = Position(case.attach, case.detach, bool(case.senior)), IrbPool(*case[2:5])
        weight = risk_weights.sec_irba(held, BASEL, BASEL.ordinary, pool, case.mt).unfloored
        assert weight == pytest.approx(case.published_unfloored_rw, abs=1e-4)
        assert weight == pytest.approx(case.exact_unfloored_rw, abs=1e-7)
    assert risk_weights.corporate_irb_capital(0.0055, 1, 2.5) == pytest.approx(0.134651, abs=5e-7)


def test_the_formula_adds_up_and_is_monotonic():
    rng = np.random.default_rng(1)
    for k, p in rng.uniform([0.005, 0.3], [0.5, 1.5], (40, 2)):
        edges = np.array([0, *np.sort(rng.random(5)), 1])
        low, high = (
            np.array([risk_weights.formula_weight(a, d, one, p) for a, d in pairwise(edges)])
            for one in (k, 1.1 * k)
        )
        assert 0.08 * low @ np.diff(edges) == pytest.approx(k - p * k * np.expm1((k - 1) / (p * k)))
        assert np.diff(low).max() < 1e-12
        assert (high >= low - 1e-12).all()
        held = Position(*edges[2:4], bool(rng.integers(2)), grade_of_step(int(rng.integers(1, 19))))
        pool = Pool(rng.uniform(1, 5), 12.5 * k, irb=IRB._replace(capital=k))
        plain, sts = (weights_of(held, pool._replace(is_sts=flag), EU) for flag in (False, True))
        assert all(sts[name].value <= plain[name].value + 1e-12 for name in plain)
    assert risk_weights.formula_weight(0.1, 0.1 + 1e-15, 0.08, 1) == pytest.approx(
        12.5 * np.exp(-0.25)
    )
    assert risk_weights.sec_sa(Position(0, 0.1), EU, EU.ordinary, 0).value == 0.15


def test_the_supervisory_formula():
    formula = basel_ii.supervisory_formula(IRB)
    found = (formula.a, formula.b, formula.d, formula.floor_point(), formula.capital_below(1))
    assert found[:4] == pytest.approx((4.876841, 76.340374, 0.554421, 0.144804), abs=5e-7)
    assert 0.08 * formula.weight_2002(0, 1) - found[4] == pytest.approx(0.0056 * 0.855196, abs=1e-4)
    assert formula.weight_2004(0.06, 0.06 + 1e-9) == pytest.approx(12.5, rel=1e-5)
    single, nearly = (basel_ii.supervisory_formula(IrbPool(0.06, lgd, 1)) for lgd in (1, 1 - 1e-7))
    assert single.weight_2004(0.1, 0.5) == pytest.approx(nearly.weight_2004(0.1, 0.5), rel=1e-4)
    assert basel_ii.supervisory_formula(IrbPool(0.5, 0.45, 50)) is None
    assert basel_ii.simplified_weight(0.1, 1, IRB, 1000) == pytest.approx(0.187, abs=5e-4)
    assert basel_ii.simplified_weight(0, 0.1, IRB._replace(capital=0)) == pytest.approx(0.07)


@pytest.mark.parametrize(
    ("held", "pool", "rules", "bank", "approach", "reason"),
    [
        ((0.1, 0.2, "A"), Pool(5, 1, irb=IRB), EU, Bank(), "SEC-IRBA", "comes first"),
        ((0.1, 0.2), Pool(5, 1, irb=IRB), EU, STANDARD, "SEC-SA", "no IRB permission; unrated"),
        ((0.1, 0.2), Pool(5, 1, irb=IRB, irb_share=0.94), EU, Bank(), "SEC-SA", "under 95%"),
        ((0.4, 1, "AAA"), Pool(5, 1), BASEL, Bank(), "SEC-ERBA", "Basel puts ratings next"),
        ((0.4, 1, "AAA"), Pool(5, 1), EU, Bank(), "SEC-SA", "no exception"),
        ((0.1, 1, "AAA"), Pool(5, 1), EU, Bank(), "SEC-ERBA", "SEC-SA is above 25%"),
        ((0.4, 1, "BBB"), Pool(5, 1), EU, Bank(), "SEC-ERBA", "SEC-ERBA is above 75%"),
        ((0.4, 1, "BB"), Pool(5, 1, is_sts=True), EU, Bank(), "SEC-SA", "no exception"),
        ((0.4, 1, "AAA"), Pool(5, 1, has_autos_or_leases=True), EU, Bank(), "SEC-ERBA", "auto"),
        ((0.4, 1, "AAA"), Pool(5, 1), EU, Bank(has_elected_erba=True), "SEC-ERBA", "elected"),
        ((0.4, 1, "AAA"), Pool(5), EU, Bank(), "SEC-ERBA", "no weight"),
        ((0.4, 1), Pool(5), EU, Bank(), "None", "no rating or weight"),
        (
            (0.4, 1, "AAA"),
            Pool(5, 1, irb=IRB, is_resecuritisation=True),
            EU,
            Bank(),
            "SEC-SA",
            "must",
        ),
    ],
)
def test_the_hierarchies(held, pool, rules, bank, approach, reason):
    [found] = assess([position(*held)], pool, rules, bank)
    assert found.approach == approach
    assert reason in found.reason


def test_floors_and_caps():
    top, light = position(0.3, 1), Pool(5, 0.12)
    assert assess([top], light, EU, Bank())[0][3:5] == (pytest.approx(0.12), "Senior cap")
    assert assess([top], light, EU, Bank(uses_caps=False))[0][3:5] == (0.15, "Floor")
    repacked = light._replace(is_resecuritisation=True)
    assert assess([top], repacked, EU, Bank())[0][3:5] == (1, "Floor")

    stack = [position(0.2, 0.3), position(0.3, 0.4, "BB"), position(0.4, 1, "AAA")]
    junior, rated, _ = assess(stack, Pool(5, 0.5), BASEL, Bank())
    assert (junior.weight, junior.binding) == (rated.weight, "Rated tranche above")
    assert assess(stack, Pool(5, 0.5), EU, Bank())[0].weight < rated.weight

    pool = Pool(5, 1, irb=IRB, irb_share=0.96)
    assert overall_cap(pool, EU, Bank(), 0.5) == pytest.approx(0.5 * (0.96 * 0.06 + 0.04 * 0.08))
    assert overall_cap(pool, EU, STANDARD, 0.5) is None
    assert overall_cap(pool, EU, STANDARD._replace(is_originator=True), 0.5) == 0.04
    assert overall_cap(repacked, EU, Bank(is_originator=True), 1) is None


def test_mixed_pools_and_the_output_floor():
    held = position(0.1, 0.2)
    p = [
        weights_of(held, Pool(3, irb=IRB._replace(retail_share=s)), EU)["SEC-IRBA"].p
        for s in (0, 0.25, 1)
    ]
    assert p[1] == pytest.approx(0.75 * p[0] + 0.25 * p[2])
    blended = weights_of(held, Pool(3, 1, irb=IRB, irb_share=0.96), EU)["SEC-IRBA"]
    assert (blended.k, blended.p) == pytest.approx((0.0608, p[0]))
    floors = [
        assess([held], Pool(3, 1, irb=IRB), r, Bank())[0].output_floor_weight
        for r in RULE_SETS.values()
    ]
    assert floors == [pytest.approx(5 * (np.exp(-0.5) - np.exp(-3))), None, None]
    days = (None, date(2025, 1, 1), date(2024, 12, 31), date(2010, 1, 1))
    assert [eu_rules_on(day) for day in days] == ["eu-2025", "eu-2025", "eu-2019", "eu-2019"]


def test_the_case_study_and_the_funding_example():
    misprints = 0
    for case in cases("jobst_capital_case_study"):
        found = structure_capital(*case[2:6], has_subparticipation=bool(case.subparticipation))
        assert found == pytest.approx(case.exact, abs=1e-12)
        misprints += abs(found - case.printed) > 5e-6
    order = ["coe", "cod", "wacc", "imputed", "direct_cost", "net_before", "net_after", "roe"]
    for case in cases("jobst_funding_example"):
        found = funding(*case[2:9])[order.index(case.quantity)]
        assert found == pytest.approx(case.exact, abs=1e-9)
        misprints += abs(found - case.printed) > 5e-5
    assert misprints == 3
