"""Which approach applies to each position of a deal, why, and the caps.

    Basel:  SEC-IRBA, SEC-ERBA, SEC-SA, and otherwise 1250%
    EU:     SEC-IRBA, SEC-SA, SEC-ERBA, and otherwise 1250%

Source: CRE40 to CRE44; CRR articles 254 to 269, of which 254 gives the EU's order.
"""

from collections.abc import Sequence
from typing import NamedTuple

from engine.models.securitisation.risk_weights import (
    CAPITAL_RATIO,
    FULL_WEIGHT,
    IrbPool,
    Position,
    Weight,
    sec_erba,
    sec_irba,
    sec_sa,
)
from engine.models.securitisation.rule_sets import RuleSet, Treatment

IRBA = "SEC-IRBA"
SA = "SEC-SA"
ERBA = "SEC-ERBA"
APPROACHES = (IRBA, SA, ERBA)
NO_APPROACH = "None"
NON_PERFORMING = 0.9  # Pools with such arrears at origination have rules of their own.


class Pool(NamedTuple):
    """What the rules need to know of a deal's pool."""

    maturity: float  # The tranche maturity M_T, in years.
    standardised_weight: float | None = None  # The loans' average, as a multiple.
    arrears: float = 0.0  # W.
    unknown: float = 0.0  # The share whose arrears are not known.
    irb: IrbPool | None = None
    irb_share: float = 1.0  # The share that `irb` covers.
    is_sts: bool = False
    is_resecuritisation: bool = False
    has_autos_or_leases: bool = False

    def treatment(self, rules: RuleSet) -> Treatment:
        """The floors, p and tables for this kind of deal."""
        if self.is_resecuritisation:
            return rules.resecuritised
        return rules.sts if self.is_sts else rules.ordinary

    @property
    def standardised_capital(self) -> float | None:
        """K_SA: 8% of the average standardised weight (CRE41; CRR articles 261 and 262)."""
        weight = self.standardised_weight
        return None if weight is None else CAPITAL_RATIO * weight

    def irb_capital(self, rules: RuleSet) -> float | None:
        """K = d · K_IRB + (1 - d) · K_SA, where IRB covers the share d of the pool.

        None where SEC-IRBA is not open to the pool, as when d is under 95%.
        Source: CRE44; CRR articles 259 and 260.
        """
        if self.irb is None or self.is_resecuritisation or self.irb_share < rules.least_irb_share:
            return None
        rest = self.standardised_capital
        if rest is None and self.irb_share < 1:
            return None
        return self.irb_share * self.irb.capital + (1 - self.irb_share) * (rest or 0.0)


class Bank(NamedTuple):
    """The holder's permissions and choices."""

    has_irb: bool = True
    is_originator: bool = False
    has_elected_erba: bool = False
    uses_caps: bool = True


class Assessment(NamedTuple):
    """A position's risk weight, and how it came about."""

    weights: dict[str, Weight]  # Under each approach that can be computed.
    approach: str
    reason: str
    weight: float
    binding: str  # The floor or cap that sets the weight, if any does.
    output_floor_weight: float | None = None


def weights_of(position: Position, pool: Pool, rules: RuleSet) -> dict[str, Weight]:
    """The weight under each approach that has its inputs: with floors, and before any cap."""
    kind = pool.treatment(rules)
    k_irb = pool.irb_capital(rules)
    k_sa = pool.standardised_capital
    found = {}
    if pool.irb and k_irb is not None:
        found[IRBA] = sec_irba(
            position, rules, kind, pool=pool.irb, maturity=pool.maturity, blended_capital=k_irb
        )
    if k_sa is not None:
        found[SA] = sec_sa(
            position, rules, kind, capital=k_sa, arrears=pool.arrears, unknown=pool.unknown
        )
    if position.grade and not pool.is_resecuritisation:
        found[ERBA] = sec_erba(position, kind, position.grade, pool.maturity)
    return found


def _why_not_irba(pool: Pool, rules: RuleSet, bank: Bank) -> str:
    if not bank.has_irb:
        return "The bank has no IRB permission"
    if pool.irb is None:
        return "The pool has no IRB capital"
    if pool.irb_share < rules.least_irb_share:
        return f"IRB covers under {rules.least_irb_share:.0%} of the pool"
    return "The pool's part outside IRB has no weight"


def _eu_switch(weights: dict[str, Weight], pool: Pool, rules: RuleSet, bank: Bank) -> str:
    """Why a rated position leaves SEC-SA for SEC-ERBA, if it does (CRR article 254)."""
    if bank.has_elected_erba:
        return "the bank has elected SEC-ERBA"
    if pool.has_autos_or_leases:
        return "rated, and backed by auto loans or leases"
    if weights[SA].value > rules.most_sec_sa:
        return f"rated, and SEC-SA is above {rules.most_sec_sa:.0%}"
    if not pool.is_sts and weights[ERBA].value > rules.most_sec_erba:
        return f"not STS, and SEC-ERBA is above {rules.most_sec_erba:.0%}"
    return ""


def _choose_without_irba(
    weights: dict[str, Weight], pool: Pool, rules: RuleSet, bank: Bank
) -> tuple[str, str]:
    if ERBA not in weights:
        return (SA, "unrated") if SA in weights else (NO_APPROACH, "no rating or weight")
    if rules.hierarchy == "basel":
        return ERBA, "rated, and Basel puts ratings next"
    if SA not in weights:
        return ERBA, "rated, and the pool has no weight"
    if why := _eu_switch(weights, pool, rules, bank):
        return ERBA, why
    return SA, "the EU puts SEC-SA next, and no exception applies"


def _choose(weights: dict[str, Weight], pool: Pool, rules: RuleSet, bank: Bank) -> tuple[str, str]:
    """The approach that applies, and the reason."""
    if pool.is_resecuritisation:
        if SA in weights:
            return SA, "A re-securitisation must use SEC-SA"
        return NO_APPROACH, "A re-securitisation must use SEC-SA, and the pool has no weight"
    if IRBA in weights and bank.has_irb:
        return IRBA, "The pool's IRB capital is known, and SEC-IRBA comes first"
    approach, why = _choose_without_irba(weights, pool, rules, bank)
    return approach, f"{_why_not_irba(pool, rules, bank)}; {why}"


def pool_capital(pool: Pool, rules: RuleSet, bank: Bank) -> float | None:
    """Per unit of the pool, had it not been securitised: K_IRB if the bank may use it, or K_SA."""
    capital = pool.irb_capital(rules) if bank.has_irb else None
    return pool.standardised_capital if capital is None else capital


def _senior_cap(position: Position, pool: Pool, rules: RuleSet, bank: Bank) -> float | None:
    """A senior position may take the pool's average weight, even below the floor."""
    if not bank.uses_caps or not position.is_senior or pool.is_resecuritisation:
        return None
    capital = pool_capital(pool, rules, bank)
    return None if capital is None else FULL_WEIGHT * capital


def _output_floor_weight(position: Position, pool: Pool, rules: RuleSet) -> float | None:
    """SEC-SA with a lower p, for a position under SEC-IRBA in the EU (CRR article 465(13))."""
    k_sa = pool.standardised_capital
    p_scale = rules.output_floor_p_scale
    if rules.hierarchy != "eu" or not p_scale or k_sa is None:
        return None
    kind = pool.treatment(rules)
    return sec_sa(
        position,
        rules,
        kind,
        capital=k_sa,
        arrears=pool.arrears,
        unknown=pool.unknown,
        p_scale=p_scale,
    ).value


def _assess(
    position: Position, pool: Pool, rules: RuleSet, bank: Bank, rated_above: float
) -> Assessment:
    """`rated_above` is the weight of the nearest rated position above this one, or zero."""
    weights = weights_of(position, pool, rules)
    approach, reason = _choose(weights, pool, rules, bank)
    own = weights.get(approach, Weight(FULL_WEIGHT, FULL_WEIGHT))
    weight = own.value
    binding = "Floor" if own.value > own.unfloored else ""
    if approach == SA and pool.unknown > rules.most_unknown_share:
        binding = "Unknown arrears"
    is_unrated_under_sa = approach == SA and not position.grade
    if rules.hierarchy == "basel" and is_unrated_under_sa and rated_above > weight:
        weight = rated_above
        binding = "Rated tranche above"
    cap = _senior_cap(position, pool, rules, bank)
    if cap is not None and cap < weight:
        weight = cap
        binding = "Senior cap"
    output_floor = _output_floor_weight(position, pool, rules) if approach == IRBA else None
    return Assessment(
        weights=weights,
        approach=approach,
        reason=reason,
        weight=weight,
        binding=binding,
        output_floor_weight=output_floor,
    )


def assess(
    positions: Sequence[Position], pool: Pool, rules: RuleSet, bank: Bank
) -> list[Assessment]:
    """Each position's approach and final weight, in the order given.

    Positions are weighed from the top down, because under Basel an unrated one that takes SEC-SA
    weighs at least as much as the nearest rated one above it. The senior cap comes last.
    """
    found = {}
    rated_above = 0.0
    for position in sorted(positions, key=lambda one: -one.attach):
        found[position] = _assess(position, pool, rules, bank, rated_above)
        if position.grade:
            rated_above = found[position].weight
    return [found[position] for position in positions]


def overall_cap(pool: Pool, rules: RuleSet, bank: Bank, largest_share: float) -> float | None:
    """The most capital that the bank's positions need together, per unit of the pool.

        cap = the pool's own capital · the bank's largest share of any tranche

    None unless the bank is the originator or uses SEC-IRBA, and for a re-securitisation.
    """
    uses_irba = bank.has_irb and pool.irb_capital(rules) is not None
    capital = pool_capital(pool, rules, bank)
    is_open = bank.uses_caps and (bank.is_originator or uses_irba) and not pool.is_resecuritisation
    return capital * largest_share if is_open and capital is not None else None
