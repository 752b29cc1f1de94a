"""Which market leads: cointegration, error correction and lead-lag (Bujalance, 2010)."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.volatility.regression import (
    Regression,
    Statistic,
    Unfit,
    chi_square,
    has_full_rank,
    regress,
    wald,
)
from engine.models.volatility.unit_root_tables import TRACE_CRITICAL

FEWEST_DATES = 100


class Transmission(NamedTuple):
    trace: Floats  # Johansen's statistic against at most 0, 1, ... relations.
    critical: Floats  # At 5%.
    beta: Floats  # Series by relations; its top is the identity.
    gaps: Floats  # Dates by relations, around zero.
    # For each series' change, on: a constant, the gaps, each lag of every series, the drivers.
    equations: list[Regression]
    lead_p: Floats  # That the row's lags add nothing to the column's equation.
    leadership: list[Statistic]  # That the series' lags add nothing to the others' mean.
    adjustment_p: Floats  # That the series does not respond to the gaps.

    @property
    def rank(self) -> int:
        return len(self.beta.T)

    @property
    def ranking(self) -> list[int]:
        return sorted(range(len(self.leadership)), key=lambda i: -self.leadership[i].value)

    @property
    def leaders(self) -> list[int]:
        """Significant at 5% over all the series together, by Bonferroni's bound."""
        return [i for i in self.ranking if self.leadership[i].p < 0.05 / len(self.leadership)]


def _joint_lead(followers: Floats, tested: Floats, others: Floats) -> Statistic:
    """A robust score test on the followers' mean standardised change."""
    rest = (followers / followers.std(axis=0)).mean(axis=1)
    left, *new = (regress(y, others).residual for y in (rest, *tested.T))
    moments = (left * np.array(new)).T
    explained = moments @ np.linalg.lstsq(moments, np.ones(len(left)))[0]
    return chi_square(explained.sum(), len(new))


def _johansen(change: Floats, level: Floats, lagged: Floats) -> tuple[Floats, Floats]:
    """Trace statistics and relations, from the canonical correlations of changes and levels."""
    known = np.linalg.qr(np.column_stack([np.ones(len(change)), lagged])).Q
    (changes, _), (levels, scale) = (
        np.linalg.qr(one - known @ (known.T @ one)) for one in (change, level)
    )
    _, correlation, directions = np.linalg.svd(changes.T @ levels)
    trace = -len(change) * np.log1p(-(correlation**2))[::-1].cumsum()[::-1]
    return floats(trace), floats(np.linalg.solve(scale, directions.T))


def transmission(levels: Floats, drivers: Floats, lags: int, rank: int | None) -> Transmission:
    """Dates by series, and by outside drivers. Without a rank, the trace test chooses it."""
    count, size = levels.shape
    if count < (fewest := max(FEWEST_DATES, 3 * (size * (lags + 1) + drivers.shape[1]))):
        raise Unfit(f"The test needs {fewest} dates that all the series share; there are {count}.")
    change = np.diff(levels, axis=0)
    lagged = np.hstack([change[lags - lag : -lag] for lag in range(1, lags + 1)])
    outside, now = np.diff(drivers, axis=0)[lags:], change[lags:]
    if not has_full_rank(
        np.column_stack([np.ones(len(now)), now, levels[lags:-1], lagged, outside])
    ):
        raise Unfit("One of the series or drivers stands still, or is a combination of the others.")
    trace, vectors = _johansen(now, levels[lags:-1], lagged)
    critical = floats(TRACE_CRITICAL[size - 1 :: -1])
    if rank is None:
        rank = int(np.logical_and.accumulate(trace > critical).sum())
    if rank > size:
        raise Unfit(f"{size} series have at most {size} long-run relations.")
    beta = vectors[:, :rank] @ np.linalg.inv(vectors[:rank, :rank])
    gaps = (levels - levels.mean(axis=0)) @ beta
    equations = [regress(y, gaps[lags:-1], lagged, outside) for y in now.T]
    pick = np.eye(len(equations[0].coefficient))
    lead_p, leadership = np.full((size, size), np.nan), []
    for leader in range(size):
        own, followers = leader + size * np.arange(lags), np.delete(np.arange(size), leader)
        for follower in followers:
            lead_p[leader, follower] = wald(*equations[follower][:2], pick[1 + rank + own]).p
        others = np.hstack([gaps[lags:-1], np.delete(lagged, own, axis=1), outside])
        leadership.append(_joint_lead(now[:, followers], lagged[:, own], others))
    adjustment = [wald(*one[:2], pick[1 : 1 + rank]).p if rank else np.nan for one in equations]
    return Transmission(
        trace, critical, beta, gaps, equations, lead_p, leadership, floats(adjustment)
    )


def cross_correlations(first: Floats, second: Floats, reach: int) -> Floats:
    """Of the first with the second `-reach` to `reach` periods later."""
    a, b = ((values - values.mean()) / values.std() for values in (first, second))
    padded = np.pad(b, reach)
    return floats(np.correlate(padded, a, "valid") / len(a))
