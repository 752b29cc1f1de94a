"""Which approach applies to each position of a deal, why, and the caps."""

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

APPROACHES = IRBA, SA, ERBA = "SEC-IRBA", "SEC-SA", "SEC-ERBA"
NO_APPROACH = "None"
NON_PERFORMING = 0.9  # Pools with such arrears at origination have rules of their own.


class Pool(NamedTuple):
    maturity: float
    standardised_weight: float | None = None
    arrears: float = 0.0
    unknown: float = 0.0
    irb: IrbPool | None = None
    irb_share: float = 1.0
    is_sts: bool = False
    is_resecuritisation: bool = False
    has_autos_or_leases: bool = False

    def treatment(self, rules: RuleSet) -> Treatment:
        if self.is_resecuritisation:
            return rules.resecuritised
        return rules.sts if self.is_sts else rules.ordinary

    @property
    def standardised_capital(self) -> float | None:
        weight = self.standardised_weight
        return None if weight is None else CAPITAL_RATIO * weight

    def irb_capital(self, rules: RuleSet) -> float | None:
        """None where SEC-IRBA is not open to the pool."""
        if self.irb is None or self.is_resecuritisation or self.irb_share < rules.least_irb_share:
            return None
        if (rest := self.standardised_capital) is None and self.irb_share < 1:
            return None
        return self.irb_share * self.irb.capital + (1 - self.irb_share) * (rest or 0.0)


class Bank(NamedTuple):
    has_irb: bool = True
    is_originator: bool = False
    has_elected_erba: bool = False
    uses_caps: bool = True


class Assessment(NamedTuple):
    weights: dict[str, Weight]  # Under each approach that can be computed.
    approach: str
    reason: str
    weight: float
    binding: str  # The floor or cap that sets the weight, if any does.
    output_floor_weight: float | None = None


def weights_of(position: Position, pool: Pool, rules: RuleSet) -> dict[str, Weight]:
    kind, found = pool.treatment(rules), {}
    if pool.irb and (capital := pool.irb_capital(rules)) is not None:
        found[IRBA] = sec_irba(position, rules, kind, pool.irb, pool.maturity, capital)
    if (capital := pool.standardised_capital) is not None:
        found[SA] = sec_sa(position, rules, kind, capital, pool.arrears, pool.unknown)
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
    """Why a rated position leaves SEC-SA, if it does."""
    if bank.has_elected_erba:
        return "the bank has elected SEC-ERBA"
    if pool.has_autos_or_leases:
        return "rated, and backed by auto loans or leases"
    if weights[SA].value > rules.most_sec_sa:
        return f"rated, and SEC-SA is above {rules.most_sec_sa:.0%}"
    if not pool.is_sts and weights[ERBA].value > rules.most_sec_erba:
        return f"not STS, and SEC-ERBA is above {rules.most_sec_erba:.0%}"
    return ""


def _choose(weights: dict[str, Weight], pool: Pool, rules: RuleSet, bank: Bank) -> tuple[str, str]:
    if pool.is_resecuritisation:
        if SA in weights:
            return SA, "A re-securitisation must use SEC-SA"
        return NO_APPROACH, "A re-securitisation must use SEC-SA, and the pool has no weight"
    if IRBA in weights and bank.has_irb:
        return IRBA, "The pool's IRB capital is known, and SEC-IRBA comes first"
    if ERBA not in weights:
        approach, why = (SA, "unrated") if SA in weights else (NO_APPROACH, "no rating or weight")
    elif rules.hierarchy == "basel":
        approach, why = ERBA, "rated, and Basel puts ratings next"
    elif SA not in weights:
        approach, why = ERBA, "rated, and the pool has no weight"
    elif why := _eu_switch(weights, pool, rules, bank):
        approach = ERBA
    else:
        approach, why = SA, "the EU puts SEC-SA next, and no exception applies"
    return approach, f"{_why_not_irba(pool, rules, bank)}; {why}"


def pool_capital(pool: Pool, rules: RuleSet, bank: Bank) -> float | None:
    """Per unit of the pool, had it not been securitised."""
    capital = pool.irb_capital(rules) if bank.has_irb else None
    return pool.standardised_capital if capital is None else capital


def _assess(
    position: Position, pool: Pool, rules: RuleSet, bank: Bank, rated_above: float
) -> Assessment:
    weights = weights_of(position, pool, rules)
    approach, reason = _choose(weights, pool, rules, bank)
    own = weights.get(approach, Weight(FULL_WEIGHT, FULL_WEIGHT))
    weight, binding = own.value, "Floor" if own.value > own.unfloored else ""
    if approach == SA and pool.unknown > rules.most_unknown_share:
        binding = "Unknown arrears"
    if (
        rules.hierarchy == "basel"
        and approach == SA
        and not position.grade
        and rated_above > weight
    ):
        weight, binding = rated_above, "Rated tranche above"
    capital = pool_capital(pool, rules, bank)
    may_cap = bank.uses_caps and position.is_senior and not pool.is_resecuritisation
    if may_cap and capital is not None and FULL_WEIGHT * capital < weight:
        weight, binding = FULL_WEIGHT * capital, "Senior cap"
    floor, scale, capital = None, rules.output_floor_p_scale, pool.standardised_capital
    if approach == IRBA and rules.hierarchy == "eu" and scale and capital is not None:
        kind = pool.treatment(rules)
        floor = sec_sa(position, rules, kind, capital, pool.arrears, pool.unknown, scale).value
    return Assessment(weights, approach, reason, weight, binding, floor)


def assess(
    positions: Sequence[Position], pool: Pool, rules: RuleSet, bank: Bank
) -> list[Assessment]:
    found, rated_above = {}, 0.0
    for position in sorted(positions, key=lambda one: -one.attach):
        found[position] = _assess(position, pool, rules, bank, rated_above)
        if position.grade:
            rated_above = found[position].weight
    return [found[position] for position in positions]


def overall_cap(pool: Pool, rules: RuleSet, bank: Bank, largest_share: float) -> float | None:
    """The most capital that the bank's positions need together, per unit of the pool."""
    uses_irba = bank.has_irb and pool.irb_capital(rules) is not None
    capital = pool_capital(pool, rules, bank)
    is_open = bank.uses_caps and (bank.is_originator or uses_irba) and not pool.is_resecuritisation
    return capital * largest_share if is_open and capital is not None else None
