"""A bank's capital for a deal: each tranche under every approach, the total, and Basel II's.

The rules, with their articles, are in `engine.models.securitisation`.
"""

from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.securitisation.deals import Deal
from engine.models.securitisation import basel_ii, hierarchy
from engine.models.securitisation.hierarchy import ERBA, IRBA, SA, Assessment, Bank, Pool
from engine.models.securitisation.risk_weights import CAPITAL_RATIO
from engine.models.securitisation.rule_sets import RULE_SETS, RuleSet, eu_rules_on

RULE_TITLES = {key: rules.title for key, rules in RULE_SETS.items()}
WEIGHT_COLUMNS = {IRBA: "sec_irba_pct", SA: "sec_sa_pct", ERBA: "sec_erba_pct"}
_BASEL_II_COLUMNS = [
    "standardised_pct",
    "ratings_based_pct",
    "formula_2004_pct",
    "formula_2002_pct",
    "simplified_pct",
    "simplified_fine_pct",
]
_FINE_SLICES = 1000


@dataclass(frozen=True, kw_only=True)
class CapitalBasis:
    """Whose capital is computed, and under which rules."""

    chosen_rules: str | None = None  # A key of RULE_TITLES; by default the EU's rules at `asof`.
    asof: date | None = None
    has_irb: bool = True
    is_originator: bool = False
    has_elected_erba: bool = False
    uses_caps: bool = True

    @property
    def rules_key(self) -> str:
        return self.chosen_rules or eu_rules_on(self.asof)

    @property
    def rules(self) -> RuleSet:
        return RULE_SETS[self.rules_key]

    @property
    def is_in_force(self) -> bool:
        return self.asof is None or self.rules.is_in_force(self.asof)

    @property
    def bank(self) -> Bank:
        return Bank(
            has_irb=self.has_irb,
            is_originator=self.is_originator,
            has_elected_erba=self.has_elected_erba,
            uses_caps=self.uses_caps,
        )


def _status(assessment: Assessment, pool: Pool) -> str:
    if assessment.approach == hierarchy.NO_APPROACH:
        return "no_approach"
    if pool.arrears >= hierarchy.NON_PERFORMING:
        return "non_performing"
    if pool.is_resecuritisation and pool.arrears:
        return "arrears_ignored"
    return "ok"


def _assessment_row(assessment: Assessment, pool: Pool) -> dict[str, Any]:
    weights = assessment.weights
    applied = weights.get(assessment.approach)
    return {
        **{
            column: 100 * weights[approach].value if approach in weights else np.nan
            for approach, column in WEIGHT_COLUMNS.items()
        },
        "approach": assessment.approach,
        "reason": assessment.reason,
        "k_pct": np.nan if applied is None or applied.k is None else 100 * applied.k,
        "p": np.nan if applied is None or applied.p is None else applied.p,
        "binding": assessment.binding,
        "risk_weight_pct": 100 * assessment.weight,
        "output_floor_pct": 100 * (assessment.output_floor_weight or np.nan),
        "status": _status(assessment, pool),
    }


def tranche_capital(deal: Deal, basis: CapitalBasis) -> pd.DataFrame:
    """Each tranche's risk weight under every approach, which applies and why, and its capital.

    `exposure`, `rwa` and `capital` are amounts, for the share that the bank holds.
    """
    pool = deal.capital_pool
    assessments = hierarchy.assess(deal.positions, pool, basis.rules, basis.bank)
    rows = pd.DataFrame([_assessment_row(assessment, pool) for assessment in assessments])
    attach, detach = deal.strikes
    exposure = deal.pool["notional"] * (detach - attach) * deal.column("held_pct") / 100
    rwa = exposure * rows["risk_weight_pct"] / 100
    table = deal.tranche_table().join(rows)
    return table.assign(
        exposure=exposure, rwa=rwa, capital=CAPITAL_RATIO * rwa, rules=basis.rules.title
    )


def unsecuritised_capital(deal: Deal, basis: CapitalBasis) -> float | None:
    """Per unit of the pool, had it stayed on the balance sheet; None if the deal lacks it."""
    return hierarchy.pool_capital(deal.capital_pool, basis.rules, basis.bank)


class DealCapital(NamedTuple):
    exposure: float  # The amount that the bank holds.
    held: float  # The amount of capital for it, after the overall cap.
    held_uncapped: float
    all_tranches: float  # Per unit of the pool, were every tranche held; before the overall cap.
    unsecuritised: float | None  # Per unit of the pool; None if the deal does not give it.
    is_irb: bool  # Whether that is K_IRB, which includes expected loss, rather than K_SA.

    @property
    def is_capped(self) -> bool:
        return self.held < self.held_uncapped

    @property
    def multiple_of_pool(self) -> float | None:
        """How many times the pool's own capital its tranches need."""
        return self.all_tranches / self.unsecuritised if self.unsecuritised else None


def deal_capital(deal: Deal, basis: CapitalBasis) -> DealCapital:
    """The capital of the whole deal, against that of its pool."""
    pool = deal.capital_pool
    rows = tranche_capital(deal, basis)
    uncapped = float(rows["capital"].sum())
    largest_share = deal.column("held_pct").max() / 100
    cap = hierarchy.overall_cap(pool, basis.rules, basis.bank, largest_share)
    thickness_pct = rows["detach_pct"] - rows["attach_pct"]
    return DealCapital(
        exposure=float(rows["exposure"].sum()),
        held=uncapped if cap is None else min(uncapped, cap * deal.pool["notional"]),
        held_uncapped=uncapped,
        all_tranches=CAPITAL_RATIO * float(thickness_pct @ rows["risk_weight_pct"]) / 1e4,
        unsecuritised=unsecuritised_capital(deal, basis),
        is_irb=basis.has_irb and pool.irb_capital(basis.rules) is not None,
    )


def basel_ii_weights(deal: Deal, basis: CapitalBasis) -> pd.DataFrame:
    """Each tranche's weight under Basel II's approaches, which of them applied, and today's."""
    pool = deal.capital_pool
    formula = basel_ii.supervisory_formula(pool.irb) if pool.irb else None
    rows = []
    for position in deal.positions:
        ends = (position.attach, position.detach)
        row = {
            "standardised_pct": basel_ii.standardised(
                position, is_originator=basis.is_originator, pool_weight=pool.standardised_weight
            )
        }
        if pool.irb and position.grade:
            row["ratings_based_pct"] = basel_ii.ratings_based(position, pool.irb.names)
        if formula:
            row["formula_2004_pct"] = formula.weight_2004(*ends)
            row["formula_2002_pct"] = formula.weight_2002(*ends)
        if pool.irb:
            row["simplified_pct"] = basel_ii.simplified_weight(*ends, pool.irb)
            row["simplified_fine_pct"] = basel_ii.simplified_weight(*ends, pool.irb, _FINE_SLICES)
        rows.append(row)
    weights = 100 * pd.DataFrame(rows).reindex(columns=_BASEL_II_COLUMNS)
    applied = pd.Series("Standardised", weights.index)
    if basis.has_irb and pool.irb:
        applied[:] = "Formula, 2004" if formula else "Deduction"
        applied[weights["ratings_based_pct"].notna()] = "Ratings-based"
    today = tranche_capital(deal, basis)[["tranche", "rating", "risk_weight_pct"]]
    return today.join(weights).assign(applied=applied, rules="Basel II, superseded")
