"""Changes in several issuers' loss rates on the economy's, as one system of equations."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from engine.analytics.valuation.drivers import MIN_DAYS, Factors
from engine.analytics.valuation.losses import PAIR
from engine.market.arrays import Floats, Ints, days, floats
from engine.models.valuation.regressions import System, fit_system

CONSTANT = "constant"
_SPARE_DAYS = 10  # Beyond the number of terms and equations.


@dataclass(frozen=True)
class Changes:
    """Days by equations, with a gap where a quote is missing or the set of bonds changed."""

    values: Floats
    equations: pd.DataFrame  # issuer_id and kind: covered, senior or ratio.


@dataclass(frozen=True)
class Estimate:
    equations: Ints  # Which of them.
    days: int
    system: System | None  # None with too few days.


def loss_changes(losses: pd.DataFrame, day: Ints, *, of_ratio: bool) -> Changes:
    """From rows of loss_rates, between neighbours among these days."""
    losses = losses[np.isin(days(losses["date"]), day)]
    column, issuers = pd.factorize(losses["issuer_id"], sort=True)
    cell = np.searchsorted(day, days(losses["date"])), column

    def changes(name: str, blank: np.generic) -> np.ndarray:
        table = np.full((len(day), len(issuers)), blank)
        table[cell] = losses[name]
        return np.diff(table, axis=0)

    is_same = {kind: changes(f"{kind}_set", np.uint64(0)) == 0 for kind in PAIR}
    is_same["ratio"] = is_same["covered"] & is_same["senior"]
    columns = {"ratio": "ratio"} if of_ratio else {kind: f"{kind}_bp" for kind in PAIR}
    values = [
        np.where(is_same[k], changes(name, np.float64("nan")), np.nan)
        for k, name in columns.items()
    ]
    equations = [(issuer, kind) for kind in columns for issuer in issuers]
    return Changes(
        floats(np.hstack(values)), pd.DataFrame(equations, columns=["issuer_id", "kind"])
    )


def regressors(factors: Factors, *, orthogonal: bool, quadratic: bool) -> dict[str, Floats]:
    moves = dict(zip(factors.sources, np.diff(factors.levels, axis=0).T, strict=True))
    constant = np.ones(max(len(factors.levels) - 1, 0))
    if orthogonal and {"inflation", "level"} <= set(moves) and len(constant):
        design = np.column_stack([constant, moves["level"]])
        moves["inflation"] = (
            moves["inflation"] - design @ np.linalg.lstsq(design, moves["inflation"])[0]
        )
    pairs = combinations_with_replacement(moves, 2) if quadratic else ()
    return {CONSTANT: constant} | moves | {f"{a} × {b}": moves[a] * moves[b] for a, b in pairs}


def estimate(changes: Changes, terms: dict[str, Floats], *, jointly: bool) -> list[Estimate]:
    """One system on the days that all equations have, or each equation on its own days."""
    design, every = np.column_stack(list(terms.values())), np.arange(len(changes.equations))
    found = []
    for equations in [every] if jointly else every[:, None]:
        y = changes.values[:, equations]
        is_common = np.isfinite(y).all(axis=1)
        size = int(is_common.sum())
        is_enough = size >= max(MIN_DAYS, len(terms) + len(equations) + _SPARE_DAYS)
        system = fit_system(y[is_common], design[is_common]) if is_enough else None
        found.append(Estimate(equations, size, system))
    return found
