"""Which market leads: cointegration, error correction and lead-lag (Bujalance, 2010)."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints, floats
from engine.models.ols import Ols
from engine.models.volatility.regression import (
    Regression,
    Statistic,
    Unfit,
    chi_square,
    has_full_rank,
    regress,
    wald,
)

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
        """The number of long-run relations."""
        return len(self.beta.T)

    @property
    def ranking(self) -> list[int]:
        """The series, from the strongest leader to the weakest."""
        return sorted(range(len(self.leadership)), key=lambda i: -self.leadership[i].value)

    @property
    def leaders(self) -> list[int]:
        """Significant at 5% over all the series together, by Bonferroni's bound."""
        return [i for i in self.ranking if self.leadership[i].p < 0.05 / len(self.leadership)]


def _joint_lead(followers: Floats, tested: Floats, others: Floats) -> Statistic:
    """A robust score test that `tested` adds nothing to the followers' mean standardised change.

    With `others` taken out of both, it is the explained sum of squares of ones on their products.
    """
    mean_change = (followers / followers.std(axis=0)).mean(axis=1)
    unexplained = regress(mean_change, others).residual
    scores = np.column_stack([unexplained * regress(lag, others).residual for lag in tested.T])
    explained = 1 - Ols(np.ones(len(scores)), scores).residual
    return chi_square(explained.sum(), tested.shape[1])


def _johansen(levels: Floats, lags: int) -> tuple[Floats, Floats, Floats]:
    """The trace statistics, their critical values at 5%, and the relations in columns."""
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    # The test is the same for any basis. An orthonormal one keeps near twins from costing digits.
    basis, to_levels = np.linalg.qr(levels - levels.mean(axis=0))
    test = coint_johansen(basis, det_order=0, k_ar_diff=lags)
    relations = np.linalg.solve(to_levels, test.evec.real)
    return floats(test.trace_stat), floats(test.trace_stat_crit_vals[:, 1]), floats(relations)


def transmission(levels: Floats, drivers: Floats, lags: int, rank: int | None) -> Transmission:
    """A vector error-correction model, and the tests of which series leads.

        dx[t] = c + A · beta' x[t-1] + Σ G[j] dx[t-j] + D · dz[t] + e[t],  j = 1 ... lags

    `levels` is x, dates by series, and `drivers` is z, dates by outside drivers; coefficients are
    in their units. beta comes from Johansen's (1991) method with an unrestricted constant and no
    drivers. Without a `rank`, it is the first that the trace test does not reject at 5%. Each
    equation is then fitted by least squares. Source: Bujalance (2010).
    """
    count, size = levels.shape
    min_dates = max(FEWEST_DATES, 3 * (size * (lags + 1) + drivers.shape[1]))
    if count < min_dates:
        raise Unfit(
            f"The test needs {min_dates} dates that all the series share; there are {count}."
        )
    change = np.diff(levels, axis=0)
    now = change[lags:]
    lagged = np.hstack([change[lags - lag : -lag] for lag in range(1, lags + 1)])
    outside = np.diff(drivers, axis=0)[lags:]
    everything = np.column_stack([np.ones(len(now)), now, levels[lags:-1], lagged, outside])
    if not has_full_rank(everything):
        raise Unfit("One of the series or drivers stands still, or is a combination of the others.")

    trace, critical, relations = _johansen(levels, lags)
    if rank is None:
        rank = int(np.logical_and.accumulate(trace > critical).sum())
    if rank > size:
        raise Unfit(f"{size} series have at most {size} long-run relations.")
    beta = relations[:, :rank] @ np.linalg.inv(relations[:rank, :rank])
    gaps = (levels - levels.mean(axis=0)) @ beta
    equations = [regress(y, gaps[lags:-1], lagged, outside) for y in now.T]

    lead_p = np.full((size, size), np.nan)
    leadership = []
    for leader in range(size):
        own_lags = leader + size * np.arange(lags)
        followers = np.delete(np.arange(size), leader)
        for follower in followers:
            lead_p[leader, follower] = _p_of_zero(equations[follower], 1 + rank + own_lags)
        others = np.hstack([gaps[lags:-1], np.delete(lagged, own_lags, axis=1), outside])
        leadership.append(_joint_lead(now[:, followers], lagged[:, own_lags], others))
    adjustment_p = [_p_of_zero(one, 1 + np.arange(rank)) if rank else np.nan for one in equations]
    return Transmission(
        trace=trace,
        critical=critical,
        beta=beta,
        gaps=gaps,
        equations=equations,
        lead_p=lead_p,
        leadership=leadership,
        adjustment_p=floats(adjustment_p),
    )


def _p_of_zero(equation: Regression, terms: Ints) -> float:
    """The Wald test's p-value for all these terms' coefficients being zero."""
    restrictions = np.eye(len(equation.coefficient))[terms]
    return wald(equation.coefficient, equation.covariance, restrictions).p


def cross_correlations(first: Floats, second: Floats, reach: int) -> Floats:
    """Of the first with the second `-reach` to `reach` periods later.

    r[k] = Σ a[t] b[t+k] / n, with a and b standardised over the whole sample
    """
    a, b = ((values - values.mean()) / values.std() for values in (first, second))
    padded = np.pad(b, reach)
    return floats(np.correlate(padded, a, "valid") / len(a))
