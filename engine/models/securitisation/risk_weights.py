"""Today's three approaches to a securitisation position, and covered bonds.

A risk weight is a multiple: 12.5 is 1250%, at which capital equals the exposure.
"""

from math import exp, expm1, log, sqrt
from typing import NamedTuple

from engine.models.normal import cdf, quantile
from engine.models.securitisation.grades import Grade
from engine.models.securitisation.rule_sets import RuleSet, Treatment

CAPITAL_RATIO = 0.08  # Capital is this times the exposure times its risk weight.
FULL_WEIGHT = 12.5


class Position(NamedTuple):
    """A tranche: it takes the pool's losses from `attach` (A) to `detach` (D), as shares of it."""

    attach: float
    detach: float
    is_senior: bool = False
    grade: Grade | None = None


class IrbPool(NamedTuple):
    """What SEC-IRBA needs of a pool. Capital and LGD are per unit of exposure."""

    capital: float  # K_IRB, which includes expected loss.
    lgd: float
    names: float  # The effective number of exposures: (Σ EAD)² / Σ EAD².
    retail_share: float = 0.0


class Weight(NamedTuple):
    """A risk weight with and without its floor, and the formula's K and p if it used them."""

    value: float
    unfloored: float
    k: float | None = None
    p: float | None = None


def bounded_maturity(years: float) -> float:
    """The tranche maturity M_T, which the rules keep between one and five years."""
    return min(max(years, 1.0), 5.0)


def maturity_from_legal(years: float) -> float:
    """M_T = 1 + 0.8 · (years to legal maturity - 1), kept between one and five years."""
    return bounded_maturity(1 + 0.8 * (years - 1))


def formula_weight(attach: float, detach: float, k: float, p: float) -> float:
    """The simplified supervisory formula behind SEC-SA and SEC-IRBA, before any floor.

        a = -1 / (p · K),  u = D - K,  l = max(A - K, 0)
        K_SSFA = (exp(a · u) - exp(a · l)) / (a · (u - l))

    The part of the tranche below the pool's capital K weighs 12.5, and the part above it
    12.5 · K_SSFA; the two are averaged by thickness. A larger p charges senior tranches more.
    Source: CRE41 and CRE44; CRR articles 259 to 262.
    """
    if detach <= k:
        return FULL_WEIGHT
    if p * k == 0:
        return 0.0
    start = max(attach, k)
    # K_SSFA · (u - l), with expm1 so that a thin tranche keeps its digits.
    above = -p * k * exp((k - start) / (p * k)) * expm1((start - detach) / (p * k))
    return FULL_WEIGHT * (start - attach + above) / (detach - attach)


def _floored(position: Position, kind: Treatment, k: float, p: float) -> Weight:
    weight = formula_weight(position.attach, position.detach, k, p)
    floor = kind.senior_floor if position.is_senior else kind.floor
    return Weight(value=max(weight, floor), unfloored=weight, k=k, p=p)


def sec_sa(
    position: Position,
    rules: RuleSet,
    kind: Treatment,
    capital: float,
    arrears: float = 0.0,
    unknown: float = 0.0,
    p_scale: float = 1.0,
) -> Weight:
    """The standardised approach: `formula_weight`, floored, with the treatment's p and

        K = (1 - s) · ((1 - W) · K_SA + 0.5 · W) + s

    `capital` is K_SA, 8% of the pool's average standardised weight. `arrears` is W, the share that
    is 90 days past due or in default. `unknown` is s, the share whose arrears are not known: above
    5%, the weight is 1250%.
    Source: CRE41; CRR articles 261 and 262. `p_scale` serves the output floor of article 465(13).
    """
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
    """The internal-ratings-based approach: `formula_weight`, floored, with K = K_IRB and

        p = max(0.3, scale · (c0 + c1 / N + c2 · K_IRB + c3 · LGD + c4 · M_T))

    The coefficients depend on the kind of pool and on seniority; the scale is 0.5 for STS, or else
    1. A pool of retail and wholesale loans averages their two p by exposure. A partly standardised
    pool has `blended_capital` as K, and p from its IRB part alone. `maturity` is M_T, in years.
    Source: CRE44; CRR articles 259 and 260.
    """
    values = (1, 1 / pool.names, pool.capital, pool.lgd, bounded_maturity(maturity))

    def p_of(name: str) -> float:
        terms = rules.irba_p_terms[name, position.is_senior]
        raw = sum(term * value for term, value in zip(terms, values, strict=True))
        return max(rules.least_irba_p, kind.p_scale * raw)

    wholesale = p_of("granular" if pool.names >= rules.granular_names else "concentrated")
    p = pool.retail_share * p_of("retail") + (1 - pool.retail_share) * wholesale
    return _floored(position, kind, pool.capital if blended_capital is None else blended_capital, p)


def sec_erba(position: Position, kind: Treatment, grade: Grade, maturity: float) -> Weight:
    """The external-ratings-based approach: a table by credit quality step and seniority.

    The weight is linear in `maturity` between one and five years. A non-senior one is multiplied
    by 1 - min(D - A, 0.5), and then raised to the floor and to the senior weight. A short-term
    rating has one weight, whatever the maturity and thickness.
    Source: CRE42; CRR articles 263 and 264.
    """
    if grade.is_short_term:
        weight = kind.short_term_pct[grade.notch - 1] / 100
        return Weight(weight, weight)
    senior_1y, senior_5y, non_senior_1y, non_senior_5y = kind.long_term_pct[grade.step - 1]
    towards_5y = (bounded_maturity(maturity) - 1) / 4
    senior = (senior_1y + towards_5y * (senior_5y - senior_1y)) / 100
    if position.is_senior:
        return Weight(senior, senior)
    non_senior = (non_senior_1y + towards_5y * (non_senior_5y - non_senior_1y)) / 100
    adjusted = non_senior * (1 - min(position.detach - position.attach, 0.5))
    return Weight(max(adjusted, kind.floor, senior), adjusted)


def corporate_irb_capital(pd: float, lgd: float, maturity: float) -> float:
    """K_IRB of performing corporate loans, per unit of exposure and with expected loss.

        R = 0.24 - 0.12 · (1 - exp(-50 · PD)) / (1 - exp(-50))
        b = (0.11852 - 0.05478 · ln PD)²
        stressed = N((N⁻¹(PD) + √R · N⁻¹(0.999)) / √(1 - R))
        K_IRB = LGD · (stressed - PD) · (1 + (M - 2.5) · b) / (1 - 1.5 · b) + PD · LGD

    `pd` is over one year, and the maturity M is kept between one and five years. There is no
    scaling factor, and no floor on the inputs. Source: Basel's IRB function for corporate loans.
    """
    rho = 0.24 - 0.12 * expm1(-50 * pd) / expm1(-50)
    slope = (0.11852 - 0.05478 * log(pd)) ** 2
    stressed = float(cdf((quantile(pd) + sqrt(rho) * quantile(0.999)) / sqrt(1 - rho)))
    adjustment = (1 + (bounded_maturity(maturity) - 2.5) * slope) / (1 - 1.5 * slope)
    return lgd * (stressed - pd) * adjustment + pd * lgd


def covered_bond_weight(
    rules: RuleSet, grade: Grade | None, issuer_pct: float, *, is_eligible: bool = True
) -> float:
    """By the bond's own rating, or else by the weight of its issuer's senior unsecured debt.

    A bond that is not eligible takes the issuer's weight. `issuer_pct` is in per cent, and the
    result a multiple. Raises ValueError for a short-term rating or a weight that no bank has.
    Source: CRE20; CRR article 129.
    """
    if grade and grade.is_short_term:
        raise ValueError("is short-term, and a covered bond needs a long-term rating")
    if is_eligible and grade:  # Six steps: AAA to AA-, then one for each letter grade.
        step_index = min(max((grade.notch - 2) // 3, 0), 5)
        return rules.covered_by_step_pct[step_index] / 100
    if issuer_pct not in rules.covered_by_issuer_pct:
        listed = ", ".join(map(str, rules.covered_by_issuer_pct))
        raise ValueError(f"is not a bank's weight under these rules: choose from {listed}")
    return (rules.covered_by_issuer_pct[int(issuer_pct)] if is_eligible else issuer_pct) / 100
