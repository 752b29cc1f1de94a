"""Whether spreading a finite pool over sectors protects the tranche that has a bond's rating."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.systematic.bond_or_tranche import DownturnTerms
from engine.analytics.systematic.loan_pools import LoanPool
from engine.market.arrays import Floats, floats, ints
from engine.models.systematic import finite_pools, pool_simulation
from engine.models.systematic.economy import Economy
from engine.models.systematic.finite_pools import Loans, LossLaw

_DISTRIBUTION_PATHS = 100_000
_SCENARIO_PATHS = 10_000


class PoolLosses(NamedTuple):
    """A pool's unconditional loss distribution, and how it was found."""

    loans: Loans
    economy: Economy
    is_exact: bool
    distribution: LossLaw


def _as_arrays(pool: LoanPool) -> Loans:
    groups = pd.DataFrame(pool)
    return Loans(
        sector=ints(pd.factorize(groups["sector"])[0]),
        names=ints(groups["names"]),
        pd=floats(groups["pd_pct"]) / 100,
        rho=floats(groups["rho"]),
        delta=floats(groups["delta"]),
        exposure=floats(groups["exposure"]),
        recovery=floats(groups["recovery_pct"]) / 100,
    )


def can_be_exact(pool: LoanPool) -> bool:
    """Only equal loans, in one group for each sector, can be convolved."""
    return _as_arrays(pool).is_uniform


def pool_losses(pool: LoanPool, degrees: float | None, *, is_exact: bool) -> PoolLosses:
    """The slow step, which needs no bond or scenario. With `degrees`, the economy is Student-t."""
    loans = _as_arrays(pool)
    economy = Economy(degrees)
    if is_exact:
        distribution = finite_pools.exact_law(loans, economy)
    else:
        distribution = pool_simulation.simulated_law(loans, economy, _DISTRIBUTION_PATHS)
    return PoolLosses(loans, economy, is_exact, distribution)


def _tranche_rows(
    losses: PoolLosses, bond_pd: float, bond_recovery: float, scenarios: Floats
) -> pd.DataFrame:
    loans, economy, is_exact, distribution = losses
    tranche = finite_pools.match_tranches(distribution, floats([bond_pd]), bond_recovery)
    if is_exact:
        outcome = finite_pools.exact_outcome(loans, economy, tranche, scenarios)
    else:
        outcome = pool_simulation.simulated_outcome(
            loans, economy, tranche, scenarios, _SCENARIO_PATHS
        )
    return pd.DataFrame(
        {
            "y": scenarios,
            "names": loans.names.sum(),
            "attach_pct": 100 * tranche.attach[0],
            "detach_pct": 100 * tranche.detach[0],
            "pd_pct": 100 * max(tranche.pd[0], 0),
            "cpd_pct": 100 * outcome.pd[0],
            "cel_pct": 100 * outcome.el[0],
            "cpd_error_pct": 100 * outcome.pd_error[0],
            "cel_error_pct": 100 * outcome.el_error[0],
            "method": "Exact" if is_exact else "Simulated",
            "status": "no_matching_tranche" if np.isnan(tranche.detach[0]) else "ok",
        }
    )


def bond_against_pools(
    pools: Mapping[str, PoolLosses],
    bond_pd: float,
    terms: DownturnTerms,
    scenarios: Floats,
    degrees: float | None,
) -> pd.DataFrame:
    """A row for each `position` and scenario `y`: the bond, then its tranche in each pool.

    `cpd` and `cel` are the default probability and expected loss given the scenario, and the
    multiples are these over their usual levels.
    """
    recovery = terms.bond_recovery_pct / 100
    loading = floats([terms.rho * terms.delta])
    cpd_pct = 100 * Economy(degrees).default_probabilities(floats([bond_pd]), loading, scenarios)[0]
    bond = pd.DataFrame({"y": scenarios, "cpd_pct": cpd_pct, "cel_pct": (1 - recovery) * cpd_pct})
    frames = {"Bond": bond.assign(pd_pct=100 * bond_pd, method="Exact", status="ok")}
    for name, losses in pools.items():
        frames[name] = _tranche_rows(losses, bond_pd, recovery, scenarios)
    rows = pd.concat(frames, names=["position", None]).reset_index(level=0).reset_index(drop=True)
    return rows.assign(
        pd_multiple=rows["cpd_pct"] / rows["pd_pct"].where(rows["pd_pct"] > 1e-10),
        el_multiple=rows["cel_pct"] / (100 * bond_pd * (1 - recovery)),
    )


def _mean_pct(correlations: Floats, pairs: Floats) -> float:
    return float(100 * np.average(correlations, weights=pairs)) if pairs.any() else np.nan


def average_correlations(pools: Mapping[str, LoanPool]) -> pd.DataFrame:
    """For each pool, over pairs of borrowers: of their assets, and of their sectors' factors."""
    rows = []
    for name, pool in pools.items():
        loans = _as_arrays(pool)
        assets, factors = finite_pools.correlations(loans)
        pairs = floats(np.outer(loans.names, loans.names) - np.diag(loans.names))
        within = np.where(loans.sector[:, None] == loans.sector, pairs, 0.0)
        between = pairs - within
        rows.append(
            {
                "pool": name,
                "sectors": len(set(loans.sector)),
                "within_pct": _mean_pct(assets, within),
                "between_pct": _mean_pct(assets, between),
                "all_pairs_pct": _mean_pct(assets, pairs),
                "factors_pct": _mean_pct(factors, between),
            }
        )
    return pd.DataFrame(rows)
