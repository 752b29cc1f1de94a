"""Today's three approaches to a securitisation position, and covered bonds.

A risk weight is a multiple: 12.5 is 1250%, at which capital equals the exposure.
"""

from math import exp, expm1, log, sqrt
from typing import NamedTuple

from engine.models.normal import cdf, quantile
from engine.models.securitisation.grades import Grade
from engine.models.securitisation.rule_sets import RuleSet, Treatment

CAPITAL_RATIO, FULL_WEIGHT = 0.08, 12.5


class Position(NamedTuple):
    attach: float
    detach: float
    is_senior: bool = False
    grade: Grade | None = None


class IrbPool(NamedTuple):
    capital: float  # K_IRB, which includes expected loss.
    lgd: float
    names: float  # The effective number.
    retail_share: float = 0.0


class Weight(NamedTuple):
    value: float
    unfloored: float
    k: float | None = None
    p: float | None = None


def bounded_maturity(years: float) -> float:
    return min(max(years, 1.0), 5.0)


def maturity_from_legal(years: float) -> float:
    return bounded_maturity(1 + 0.8 * (years - 1))


def formula_weight(attach: float, detach: float, k: float, p: float) -> float:
    """The simplified supervisory formula behind SEC-SA and SEC-IRBA, before any floor."""
    if detach <= k:
        return FULL_WEIGHT
    if p * k == 0:
        return 0.0
    start = max(attach, k)
    above = -p * k * exp((k - start) / (p * k)) * expm1((start - detach) / (p * k))
    return FULL_WEIGHT * (start - attach + above) / (detach - attach)


def _floored(position: Position, kind: Treatment, k: float, p: float) -> Weight:
    weight = formula_weight(position.attach, position.detach, k, p)
    return Weight(
        max(weight, kind.senior_floor if position.is_senior else kind.floor), weight, k, p
    )


def sec_sa(
    position: Position,
    rules: RuleSet,
    kind: Treatment,
    capital: float,
    arrears: float = 0.0,
    unknown: float = 0.0,
    p_scale: float = 1.0,
) -> Weight:
    """`capital` is K_SA; `arrears` is W; `unknown` is the share whose arrears are not known."""
    if unknown > rules.most_unknown_share:
        return Weight(FULL_WEIGHT, FULL_WEIGHT)
    if kind is rules.resecuritised:  # Its pool is of tranches, for which W is zero.
        arrears = 0.0
    known = (1 - arrears) * capital + rules.arrears_capital * arrears
    return _floored(position, kind, (1 - unknown) * known + unknown, p_scale * kind.standardised_p)


def sec_irba(
    position: Position,
    rules: RuleSet,
    kind: Treatment,
    pool: IrbPool,
    maturity: float,
    blended_capital: float | None = None,
) -> Weight:
    """A partly standardised pool has a blended K, and p from its IRB part alone."""
    values = (1, 1 / pool.names, pool.capital, pool.lgd, bounded_maturity(maturity))

    def p_of(name: str) -> float:
        terms = rules.irba_p_terms[name, position.is_senior]
        raw = sum(term * value for term, value in zip(terms, values, strict=True))
        return max(rules.least_irba_p, kind.p_scale * raw)

    wholesale = p_of("granular" if pool.names >= rules.granular_names else "concentrated")
    p = pool.retail_share * p_of("retail") + (1 - pool.retail_share) * wholesale
    return _floored(position, kind, pool.capital if blended_capital is None else blended_capital, p)


def sec_erba(position: Position, kind: Treatment, grade: Grade, maturity: float) -> Weight:
    if grade.is_short_term:
        weight = kind.short_term_pct[grade.notch - 1] / 100
        return Weight(weight, weight)
    row, later = kind.long_term_pct[grade.step - 1], (bounded_maturity(maturity) - 1) / 4
    senior, other = ((one + later * (five - one)) / 100 for one, five in (row[:2], row[2:]))
    if position.is_senior:
        return Weight(senior, senior)
    adjusted = other * (1 - min(position.detach - position.attach, 0.5))
    return Weight(max(adjusted, kind.floor, senior), adjusted)


def corporate_irb_capital(pd: float, lgd: float, maturity: float) -> float:
    """K_IRB of performing corporate loans with this one-year default probability."""
    rho = 0.24 - 0.12 * expm1(-50 * pd) / expm1(-50)
    slope = (0.11852 - 0.05478 * log(pd)) ** 2
    stressed = float(cdf((quantile(pd) + sqrt(rho) * quantile(0.999)) / sqrt(1 - rho)))
    adjustment = (1 + (bounded_maturity(maturity) - 2.5) * slope) / (1 - 1.5 * slope)
    return lgd * (stressed - pd) * adjustment + pd * lgd


def covered_bond_weight(
    rules: RuleSet, grade: Grade | None, issuer_pct: float, *, is_eligible: bool = True
) -> float:
    """By the bond's own rating, or else by the weight of its issuer's senior unsecured debt."""
    if grade and grade.is_short_term:
        raise ValueError("is short-term, and a covered bond needs a long-term rating")
    if is_eligible and grade:  # Six steps: AAA to AA-, then one for each letter grade.
        return rules.covered_by_step_pct[min(max((grade.notch - 2) // 3, 0), 5)] / 100
    if issuer_pct not in rules.covered_by_issuer_pct:
        listed = ", ".join(map(str, rules.covered_by_issuer_pct))
        raise ValueError(f"is not a bank's weight under these rules: choose from {listed}")
    return (rules.covered_by_issuer_pct[int(issuer_pct)] if is_eligible else issuer_pct) / 100
