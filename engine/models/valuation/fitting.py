"""The Jarrow model's coefficients, by Levenberg-Marquardt on dirty prices, for many pools at once.

Pool g owns rows start[g]:start[g + 1], in order of bond and then day. No pool's result depends on
which others are fitted with it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Bools, Floats, Ints, floats, group_starts, ints, kernel
from engine.models.inference import bartlett_lags, safe_inverse
from engine.models.valuation.jarrow import TERMS, Claims, evaluate

_MAX_STEPS = 60
_SETTLED = 1e-8  # Of the squared errors: about a thousandth of a standard error.
_MIN_DAMPING = 1e-13  # Only keeps a singular system solvable.


class Fit(NamedTuple):
    start: Ints
    terms: Ints  # Places in TERMS.
    coefficients: Floats  # Pools by TERMS. Zero for a term that is left out; NaN if no fit.
    is_used: Bools  # Pools by terms. A factor that is always zero is left out.
    inverse: Floats  # Of J'J.
    is_converged: Bools
    residual: Floats  # Market less model.
    jacobian: Floats

    @property
    def group(self) -> Ints:
        """Each row's pool."""
        return ints(np.repeat(np.arange(len(self.start) - 1), np.diff(self.start)))

    def total(self, values: Floats) -> Floats:
        """The sum over each pool's rows."""
        return floats(np.add.reduceat(values, self.start[:-1], axis=0))

    def mean(self, values: Floats) -> Floats:
        """The mean over each pool's rows."""
        return self.total(values) / np.diff(self.start)

    @property
    def rmse(self) -> Floats:
        """√mean(residual²) by pool, in price points per 100."""
        return np.sqrt(self.mean(self.residual**2))

    @np.errstate(all="ignore")
    def r2(self, observed: Floats, residual: Floats) -> Floats:
        """1 - Σ residual² / Σ (observed - its mean)², by pool."""
        total_squares = self.total((observed - self.mean(observed)[self.group]) ** 2)
        return np.where(total_squares > 0, 1 - self.total(residual**2) / total_squares, np.nan)

    @property
    def freedom(self) -> Ints:
        """Degrees of freedom by pool: its rows less the terms used."""
        return ints(np.diff(self.start) - self.is_used.sum(axis=1))

    @np.errstate(all="ignore")
    def classical_errors(self) -> Floats:
        """Standard errors, pools by terms, from e'e / degrees of freedom · (J'J)⁻¹."""
        variance = self.total(self.residual**2) / self.freedom
        return np.sqrt(variance[:, None] * np.diagonal(self.inverse, axis1=1, axis2=2))

    @np.errstate(all="ignore")
    def robust_errors(self, bond: Ints) -> Floats:
        """Standard errors, pools by terms.

        A row's influence is s = (J'J)⁻¹ · its slopes · residual.
        In a pool of G > 1 bonds they are clustered: variance = G / (G - 1) · Σ (a bond's Σ s)². For
        a single bond they are Newey and West's (1987), with Bartlett weights.
        """
        group = self.group
        scores = self.jacobian * self.residual[:, None]
        first = group_starts(group, bond)[:-1]
        bonds = np.bincount(group[first])
        if (bonds > 1).any():
            by_bond = np.einsum(
                "bi,bij->bj", np.add.reduceat(scores, first), self.inverse[group[first]]
            )
            clustered = np.add.reduceat(by_bond**2, np.cumsum(bonds) - bonds)
            clustered *= (bonds / (bonds - 1))[:, None]
            if (bonds > 1).all():
                return floats(np.sqrt(clustered))
        influence = np.einsum("ri,rij->rj", scores, self.inverse[group])
        lags = bartlett_lags(np.diff(self.start))[group]
        products = influence**2
        for lag in range(1, int(lags.max()) + 1):
            weight = 2 * np.maximum(1 - lag / (lags[lag:] + 1), 0)
            together = weight[:, None] * influence[lag:] * influence[:-lag]
            together[group[lag:] != group[:-lag]] = 0
            products[lag:] += together
        variance = self.total(products)
        if (bonds > 1).any():
            variance[bonds > 1] = clustered[bonds > 1]
        return np.sqrt(variance)


@kernel
def _cross_products(
    out: Floats, dirty: Floats, kept: Ints, start: Ints, pools: Ints, found: Floats
) -> None:
    """For each of the pools, adds J'J, J'e and e'e to `found`, for the slopes J that are kept.

    The plain version is `plain.cross_products`.
    """
    size = len(kept)
    for place in range(len(pools)):
        for i in range(start[pools[place]], start[pools[place] + 1]):
            residual = dirty[i] - out[i, -1]
            found[place, size, size] += residual * residual
            for j in range(size):
                slope = out[i, kept[j]]
                found[place, j, size] += slope * residual
                for k in range(size):
                    found[place, j, k] += slope * out[i, kept[k]]


@np.errstate(all="ignore")
def fit_pools(
    claims: Claims, factors: Floats, dirty: Floats, start: Ints, names: Sequence[str]
) -> Fit:
    """For each pool, the named terms that minimise Σ (dirty - model price)², from a start at zero.

        step = (J'J + damping · diag(J'J))⁻¹ J'e

    J holds the slopes from `jarrow.evaluate`, and e the price errors per 100. The damping grows
    tenfold after a step that fails and shrinks tenfold after one that helps.
    Source: Marquardt (1963).
    """
    terms = ints([TERMS.index(name) for name in names])
    pools = len(start) - 1
    group = ints(np.repeat(np.arange(pools), np.diff(start)))
    size = len(terms)
    best, trial = np.zeros((2, pools, len(TERMS)))
    out = np.empty((len(dirty), len(TERMS) + 1))
    products = np.full((pools, size + 1, size + 1), np.inf)
    damping = np.zeros(pools)
    is_searching = np.ones(pools, bool)
    unit = np.eye(size)

    def price(coefficients: Floats, wanted: Bools) -> None:
        evaluate(claims, factors, ints(np.flatnonzero(wanted[group])), group, coefficients, out)

    was_rejected = np.zeros(pools, bool)  # The last trial, which `out` holds, was turned down.
    for _ in range(_MAX_STEPS):
        price(trial, is_searching)
        active = ints(np.flatnonzero(is_searching))
        found = np.zeros((len(active), size + 1, size + 1))
        _cross_products(out, dirty, terms, start, active, found)
        is_better = found[:, -1, -1] <= products[active, -1, -1]
        better = active[is_better]
        worse = active[~is_better]
        best[better] = trial[better]
        products[better] = found[is_better]
        was_rejected[active] = ~is_better
        damping[better], damping[worse] = damping[better] / 10, 10 * damping[worse] + 1e-9

        normal = products[active, :-1, :-1]
        gradient = products[active, :-1, -1]
        scale = np.sqrt(np.diagonal(normal, axis1=1, axis2=2))
        scale = np.where(scale > 0, scale, 1)
        scaled = normal / (scale[:, :, None] * scale[:, None, :])
        scaled += (damping[active] + _MIN_DAMPING)[:, None, None] * unit
        step = np.linalg.solve(scaled, (gradient / scale)[..., None])[..., 0] / scale
        trial[active[:, None], terms] = best[active[:, None], terms] + step
        gain = (step * gradient).sum(axis=1)
        is_searching[active] = (
            gain > _SETTLED * products[active, -1, -1] + 1e-24 * np.diff(start)[active]
        )
        if not is_searching.any():
            break
    price(best, was_rejected)
    is_used = np.diagonal(products, axis1=1, axis2=2)[:, :-1] > 0
    inverse = safe_inverse(products[:, :-1, :-1] + np.where(is_used[:, None, :], 0, unit))
    has_failed = is_searching | np.isnan(inverse[:, 0, 0])
    best[has_failed] = np.nan
    residual = np.where(has_failed[group], np.nan, dirty - out[:, -1])
    return Fit(
        start,
        terms,
        coefficients=best,
        is_used=is_used,
        inverse=inverse,
        is_converged=~is_searching,
        residual=residual,
        jacobian=out[:, terms],
    )
