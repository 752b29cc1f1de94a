"""The risk weight of one securitisation position, under one approach and without the caps."""

from typing import Any

import numpy as np
import pandas as pd

from engine.analytics.flags import first_flag
from engine.calculators.base import Calculator
from engine.intake.column_mappings import Parsed
from engine.intake.deal_terms import NOTCHED_RATING
from engine.intake.fields import FLAG, Field, Number, one_of
from engine.intake.tables.deals import as_terms
from engine.models.securitisation import basel_ii, risk_weights
from engine.models.securitisation.grades import grade_of_step, read_grade
from engine.models.securitisation.hierarchy import ERBA, IRBA, NON_PERFORMING, SA, Pool
from engine.models.securitisation.risk_weights import CAPITAL_RATIO, IrbPool, Position
from engine.models.securitisation.rule_sets import CURRENT, RULE_SETS

_SHARE = Number("decimal", 0, 1)
_FORMULAS = ("SF-2002", "SF-2004")
_REQUIRED_INPUTS = {
    SA: ("k",),
    IRBA: ("k", "lgd", "n"),
    ERBA: (),
    **dict.fromkeys(_FORMULAS, ("k", "lgd", "n")),
    "SF-simplified": ("k", "n"),
    "SA-2004": (),
    "RBA-2004": ("n",),
}


def _check(parsed: Parsed) -> None:
    cases = parsed.frame
    method = parsed.frame["method"]
    sts, resecuritised, retail = (cases[n].eq(True) for n in ("sts", "resecuritisation", "retail"))
    parsed.reject(cases["detach"] <= cases["attach"], "detach", "it must be above the attachment")
    for name, needs in _REQUIRED_INPUTS.items():
        for need in needs:
            is_exempt = retail & (need == "n" and name == IRBA)
            parsed.reject(
                (method == name) & cases[need].isna() & ~is_exempt, need, f"{name} needs it"
            )
    is_rated = cases["rating"].map(lambda text: bool(text and read_grade(text))).astype(bool)
    has_step = cases["step"].notna()
    parsed.reject(
        (method == ERBA) & ~is_rated & ~has_step, "step", f"{ERBA} needs a step or rating"
    )
    parsed.reject(has_step & cases["rating"].notna(), "rating", "give a step or a rating, not both")
    parsed.reject(sts & resecuritised, "sts", "a re-securitisation cannot be STS")
    cause = f"a re-securitisation must use {SA}"
    parsed.reject(resecuritised & method.isin([IRBA, ERBA]), "method", cause)
    is_inside = (cases["k"] > 0) & (cases["k"] < cases["lgd"])
    parsed.reject(
        method.isin(_FORMULAS) & ~is_inside,
        "k",
        "it must be above 0 and below the LGD",
    )
    without = [key for key, rules in RULE_SETS.items() if rules.output_floor_p_scale is None]
    lacks_floor = cases["output_floor"].eq(True) & cases["rules"].isin(without)
    parsed.reject(lacks_floor, "output_floor", "these rules have no output floor")


def _risk_weight(case: dict[str, Any]) -> float:
    method = case["method"]
    rules = RULE_SETS[case["rules"]]
    grade = grade_of_step(int(case["step"])) if case["step"] else read_grade(case["rating"] or "NR")
    position = Position(case["attach"], case["detach"], case["senior"], grade)
    terms = Pool(0, is_sts=case["sts"], is_resecuritisation=case["resecuritisation"])
    kind = terms.treatment(rules)
    pool = IrbPool(case["k"], case["lgd"], case["n"] or np.inf, float(case["retail"]))
    if method == SA:
        scale = (rules.output_floor_p_scale or 1.0) if case["output_floor"] else 1.0
        return risk_weights.sec_sa(
            position,
            rules,
            kind,
            capital=case["k"],
            arrears=case["w"],
            unknown=case["unknown_share"],
            p_scale=scale,
        ).value
    if method == IRBA:
        return risk_weights.sec_irba(position, rules, kind, pool, case["mt"]).value
    if method == ERBA and grade:
        return risk_weights.sec_erba(position, kind, grade, case["mt"]).value
    if method == "SA-2004":
        return basel_ii.standardised(position)
    if method == "RBA-2004":
        return basel_ii.ratings_based(position, pool.names)
    if method == "SF-simplified":
        return basel_ii.simplified_weight(
            position.attach, position.detach, pool, int(case["slices"])
        )
    formula = basel_ii.supervisory_formula(pool)
    if formula is None:
        return np.nan
    return (formula.weight_2002 if method == "SF-2002" else formula.weight_2004)(
        position.attach, position.detach
    )


def _capital(cases: pd.DataFrame) -> pd.DataFrame:
    weight = pd.Series([_risk_weight(case) for case in as_terms(cases)], cases.index)
    arrears = cases["w"].where(cases["method"] == SA, 0)
    flags = {
        "no_beta_law": weight.isna(),
        "arrears_ignored": cases["resecuritisation"].eq(True) & (arrears > 0),
        "non_performing": arrears >= NON_PERFORMING,
    }
    return pd.DataFrame(
        {"risk_weight": weight, "capital": CAPITAL_RATIO * weight, "status": first_flag(flags)}
    )


CALCULATORS = [
    Calculator(
        name="capital",
        title="The risk weight of a position",
        method=(
            f"The methods are {SA}, {IRBA} and {ERBA}; and, superseded, Basel II's SA-2004, "
            "RBA-2004, SF-2002, SF-2004 and SF-simplified. K is the pool's standardised capital "
            "for SEC-SA, and its IRB capital otherwise. A weight of 12.5 is 1250%. Floors are "
            "applied, but neither the hierarchy nor the caps. The result is not a regulatory "
            "return."
        ),
        fields=(
            Field("method", one_of(dict.fromkeys(_REQUIRED_INPUTS, "")), required=True),
            Field("attach", Number("decimal", 0, 1, below_most=True), required=True),
            Field("detach", _SHARE, required=True),
            Field("senior", FLAG, default=False),
            Field("sts", FLAG, default=False),
            Field("k", _SHARE),
            Field("w", _SHARE, default=0),
            Field("unknown_share", _SHARE, default=0),
            Field("resecuritisation", FLAG, default=False),
            Field("output_floor", FLAG, default=False),
            Field("lgd", _SHARE),
            Field("n", Number("", 1, 1e9)),
            Field("mt", Number("", 0, 100), default=5),
            Field("retail", FLAG, default=False),
            Field("step", Number("", 1, 18, is_whole=True)),
            Field("rating", NOTCHED_RATING),
            Field("slices", Number("", 1, 100_000, is_whole=True), default=1),
            Field("rules", one_of(dict.fromkeys(RULE_SETS, "")), default=CURRENT),
        ),
        results=("risk_weight", "capital"),
        labels={
            "method": "Method",
            "attach": "Attachment",
            "detach": "Detachment",
            "senior": "Senior",
            "sts": "STS",
            "k": "Pool capital, K",
            "w": "Arrears, W",
            "unknown_share": "Arrears unknown",
            "resecuritisation": "Re-securitisation",
            "output_floor": "For the output floor",
            "lgd": "Loss given default, LGD",
            "n": "Effective number, N",
            "mt": "Maturity, years",
            "retail": "Retail pool",
            "step": "Credit quality step",
            "rating": "Or rating",
            "slices": "Slices, SF-simplified",
            "rules": "Rule set",
            "risk_weight": "Risk weight",
            "capital": "Capital per unit",
        },
        example={
            "method": SA,
            "attach": "0.15",
            "detach": "0.25",
            "k": "0.08",
            "lgd": "0.45",
            "n": "50",
        },
        compute=_capital,
        check=_check,
        shares=("risk_weight", "capital"),
    )
]
