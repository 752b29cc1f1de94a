"""A bond against the tranche of a large pool that has its rating, as the economy worsens."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.market.arrays import Floats, floats
from engine.models.systematic import clusters
from engine.models.systematic.downturn import Pool, Risk, bond_risk, matched_risk, matched_tranche


class DownturnTerms(NamedTuple):
    pool_pd_pct: float
    pool_recovery_pct: float
    bond_recovery_pct: float
    rho: float  # Asset correlation within a sector.
    delta: float  # The economy's share of a sector's variance.


class _Measure(NamedTuple):
    """Default probability or expected loss, in each scenario."""

    log: Floats
    growth: Floats  # Its slope over its level.


def _measures(risk: Risk) -> dict[str, _Measure]:
    return {
        "pd": _Measure(risk.log_pd, risk.pd_growth),
        "el": _Measure(risk.log_el, risk.el_growth),
    }


def _measure_columns(
    name: str, usual: Floats, bond: _Measure, tranche: _Measure
) -> dict[str, Floats]:
    columns = {f"{name}_pct": 100 * usual}
    for side, measure in {"bond": bond, "tranche": tranche}.items():
        level = np.exp(measure.log)
        columns[f"{side}_c{name}_pct"] = 100 * level
        columns[f"{side}_c{name}_slope_pct"] = 100 * (level * measure.growth + 0.0)  # Never -0.
        columns[f"{side}_{name}_multiple"] = level / usual
    ratio = np.exp(tranche.log - bond.log)
    ratio = np.where(np.isfinite(ratio), ratio, np.nan)
    columns[f"{name}_ratio"] = ratio
    columns[f"{name}_ratio_slope"] = ratio * (tranche.growth - bond.growth)
    return columns


@np.errstate(all="ignore")
def bond_against_tranche(
    bond_pds: Mapping[str, float], terms: DownturnTerms, scenarios: Floats
) -> pd.DataFrame:
    """A row for each rating and scenario `y`, in standard deviations of the economy.

    The tranche has the bond's default probability (`pd`) and expected loss (`el`); `cpd` and
    `cel` are those given the scenario. A multiple is over the usual level, a ratio is the
    tranche's over the bond's, and a slope is per standard deviation.
    """
    pool = Pool(terms.pool_pd_pct / 100, terms.pool_recovery_pct / 100, terms.rho, terms.delta)
    recovery = terms.bond_recovery_pct / 100
    bond_pd = floats(list(bond_pds.values()))[:, None]
    attach, detach = matched_tranche(bond_pd, recovery, pool)
    bond = _measures(bond_risk(bond_pd, recovery, terms.rho * terms.delta, scenarios))
    tranche = _measures(matched_risk(bond_pd, attach, detach, pool, scenarios))
    columns: dict[str, Any] = {
        "rating": np.array(list(bond_pds))[:, None],
        "y": scenarios,
        "attach_pct": 100 * attach,
        "detach_pct": 100 * detach,
        **_measure_columns("pd", bond_pd, bond["pd"], tranche["pd"]),
        **_measure_columns("el", bond_pd * (1 - recovery), bond["el"], tranche["el"]),
        "status": np.where(np.isnan(detach), "no_matching_tranche", "ok"),
    }
    shape = len(bond_pds), len(scenarios)
    return pd.DataFrame(
        {name: np.broadcast_to(one, shape).ravel() for name, one in columns.items()}
    )


def rating_migration(bond_pd: float, terms: DownturnTerms) -> pd.DataFrame:
    """For each rating's range of default probabilities, and for below them all.

    Gives how likely the economy alone is to put the bond and its tranche in that range, and the
    scenario in which each falls out of it.
    """
    table = pd.DataFrame({"cluster": [*clusters.RATING_PDS, "Below"]})
    table["upper_bound_pct"] = np.append(100 * clusters.BOUNDS, np.nan)
    for side, loading in {"bond": terms.rho * terms.delta, "tranche": terms.delta}.items():
        thresholds = clusters.cluster_thresholds(bond_pd, loading)
        table[f"{side}_probability_pct"] = 100 * clusters.cluster_probabilities(thresholds)
        table[f"{side}_leaves_at_y"] = [*np.where(np.isinf(thresholds), np.nan, thresholds), np.nan]
    return table
