"""A covered bond's risk weight (CRR article 129; Basel CRE20)."""

from typing import NamedTuple

import pandas as pd

from engine.analytics.securitisation.capital import CapitalBasis
from engine.errors import quoted
from engine.intake.cells import Dialect
from engine.intake.fields import Number
from engine.models.securitisation.grades import read_grade
from engine.models.securitisation.risk_weights import covered_bond_weight

_STEPS = ("AAA to AA−", "A", "BBB", "BB", "B", "lower")
_WEIGHT = Number("%", 0, 1250)


class CoveredBondWeight(NamedTuple):
    bond_pct: float
    issuer_pct: float
    is_rated: bool


def weigh_covered_bond(
    basis: CapitalBasis, bond_rating: str, issuer_rw_pct: str, *, is_eligible: bool
) -> tuple[CoveredBondWeight | None, dict[str, str]]:
    """From typed terms: the weights, or else what is wrong, by the name of the argument."""
    rules = basis.rules
    errors = {}
    # Each term is tried beside one that is valid, so that both can be marked at once.
    try:
        grade = read_grade(bond_rating or "NR")
        covered_bond_weight(rules, grade, min(rules.covered_by_issuer_pct))
    except ValueError as error:
        errors["bond_rating"] = f"{quoted(bond_rating)} {error}"
    try:
        issuer_pct = _WEIGHT.read(issuer_rw_pct, Dialect("."))
        covered_bond_weight(rules, None, issuer_pct)
    except ValueError as error:
        errors["issuer_rw_pct"] = f"{quoted(issuer_rw_pct)} {error}"
    if errors:
        return None, errors
    weight = covered_bond_weight(rules, grade, issuer_pct, is_eligible=is_eligible)
    return CoveredBondWeight(100 * weight, issuer_pct, is_rated=grade is not None), {}


def covered_bond_scale(basis: CapitalBasis) -> pd.DataFrame:
    """An eligible bond's weight at each rating, and then unrated, at each weight of its issuer."""
    rules = basis.rules
    rows = [
        (f"Rated {step}", weight)
        for step, weight in zip(_STEPS, rules.covered_by_step_pct, strict=True)
    ]
    for issuer_pct, weight in rules.covered_by_issuer_pct.items():
        rows.append((f"Unrated, issuer at {issuer_pct}%", weight))
    return pd.DataFrame(rows, columns=["bond", "risk_weight_pct"])
