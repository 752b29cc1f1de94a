"""How a risk weight falls with seniority, and climbs as the pool or a rating worsens.

Each function returns None if the deal lacks the input that it moves. A stress curve has no row
where no approach is open to the bank; its `_place` is the tranche's, counted from the top.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.securitisation.capital import CapitalBasis
from engine.analytics.securitisation.deals import Deal
from engine.analytics.securitisation.losses import LOSS_LEVELS
from engine.models.securitisation import hierarchy
from engine.models.securitisation.hierarchy import Pool
from engine.models.securitisation.risk_weights import FULL_WEIGHT, Position

_THIN = 1e-6
_MAX_POOL_MULTIPLE = 4
_MAX_NOTCHES = 9


class _Case(NamedTuple):
    stress: float
    positions: list[Position]
    pool: Pool


def thin_slice_weights(deal: Deal, basis: CapitalBasis) -> pd.DataFrame | None:
    """The weight of a thin, unrated, non-senior slice at each attachment, and the formula's K."""
    pool = deal.capital_pool
    rules = basis.rules
    rows = []
    for attach in LOSS_LEVELS[:-1:2]:
        weights = hierarchy.weights_of(Position(attach, attach + _THIN), pool, rules)
        for approach, weight in weights.items():
            rows.append((approach, 100 * attach, 100 * weight.value, weight.k))
    if not rows:
        return None
    return pd.DataFrame(rows, columns=["approach", "attach_pct", "risk_weight_pct", "k"])


def _stress_curve(
    deal: Deal, basis: CapitalBasis, column: str, cases: Iterable[_Case]
) -> pd.DataFrame:
    rows = []
    for case in cases:
        assessments = hierarchy.assess(case.positions, case.pool, basis.rules, basis.bank)
        for place, (name, found) in enumerate(zip(deal.tranche_names, assessments, strict=True)):
            if found.approach != hierarchy.NO_APPROACH:
                rows.append((case.stress, name, place, 100 * found.weight, found.approach))
    return pd.DataFrame(rows, columns=[column, "tranche", "_place", "risk_weight_pct", "approach"])


def weights_by_pool_capital(deal: Deal, basis: CapitalBasis) -> pd.DataFrame | None:
    """The pool's standardised weight and IRB capital are scaled together, up to its whole size."""
    pool = deal.capital_pool
    positions = deal.positions
    irb = pool.irb
    weight = pool.standardised_weight
    if not (weight or irb):
        return None
    capital = max(irb.capital if irb else 0, (weight or 0) / FULL_WEIGHT, 0.01)
    cases = []
    for multiple in np.linspace(0.5, min(_MAX_POOL_MULTIPLE, 1 / capital), 36):
        riskier = pool._replace(
            standardised_weight=None if weight is None else multiple * weight,
            irb=None if irb is None else irb._replace(capital=multiple * irb.capital),
        )
        cases.append(_Case(multiple, positions, riskier))
    return _stress_curve(deal, basis, "pool_multiple", cases)


def weights_by_arrears(deal: Deal, basis: CapitalBasis) -> pd.DataFrame | None:
    """Under SEC-SA, the one approach that reads arrears.

    The senior cap is left out, since it would itself rise with the pool's weight.
    """
    pool = deal.capital_pool
    if pool.standardised_weight is None or pool.is_resecuritisation:
        return None
    unrated = [position._replace(grade=None) for position in deal.positions]
    shares = np.linspace(0, max(0.4, min(2 * pool.arrears, 1)), 41)
    cases = [_Case(100 * w, unrated, pool._replace(arrears=w, irb=None)) for w in shares]
    return _stress_curve(deal, replace(basis, uses_caps=False), "arrears_pct", cases)


def _downgraded(position: Position, notches: int) -> Position:
    return position._replace(grade=position.grade.lowered(notches)) if position.grade else position


def weights_by_downgrade(deal: Deal, basis: CapitalBasis) -> pd.DataFrame | None:
    """Under SEC-ERBA, the one approach that reads ratings, with every tranche lowered alike."""
    pool = deal.capital_pool._replace(irb=None, standardised_weight=None)
    positions = deal.positions
    if pool.is_resecuritisation or not any(position.grade for position in positions):
        return None
    cases = [
        _Case(notches, [_downgraded(position, notches) for position in positions], pool)
        for notches in range(_MAX_NOTCHES + 1)
    ]
    return _stress_curve(deal, basis, "notches", cases)
