"""Independent yearly losses, accumulated by convolution and passed up through the tranches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats
from engine.models.securitisation.loss_laws import Law, Moments, gauss_rule

# What adds up across years is the loss, or minus the log of what survives. Its chance of passing
# a level depends only on the law below that level, so nested grids give every scale, from a
# basis point to the whole pool, the same relative resolution.
_CELLS = 4096
_RATIO = 4  # Of one grid's step to the next finer one's.
_STEPS = 64.0 / _RATIO ** np.arange(8, -1, -1) / _CELLS
_SHARED = _CELLS // _RATIO  # The cells of a grid that the next finer one covers.
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)  # The two-point rule on a cell.
RESOLUTION = 1e-14  # Smaller probabilities are the transform's rounding errors, and count as zero.


class Losses(NamedTuple):
    """Cumulative, per unit of the tranche: a row for each year and a column for each tranche."""

    expected: Floats
    unexpected: Floats  # The standard deviation.


class PoolLoss(NamedTuple):
    """For each year, the chance that the cumulative loss passes each stretch between two edges."""

    edges: Floats
    exceedance: Floats

    def tranches(self, attach: ArrayLike, detach: ArrayLike) -> Losses:
        """The mean and standard deviation of each tranche's loss, given the pool's loss L.

            tranche loss = min(max(L - attach, 0), detach - attach) / (detach - attach)

        Source: Jobst (2005), chapter III, equation 13, applied to the cumulative loss.
        """
        attach = floats(attach)
        detach = floats(detach)
        share = np.clip((self.edges[:, None] - attach) / (detach - attach), 0, 1)
        # E[f(L)] = ∫ P(L > x) df(x), for the tranche's loss and for its square.
        mean = self.exceedance @ np.diff(share, axis=0)
        square = self.exceedance @ np.diff(share**2, axis=0)
        is_lost = mean > 1 - 100 * RESOLUTION
        variance = np.where(square - mean**2 > RESOLUTION * square, square - mean**2, 0)
        return Losses(np.where(is_lost, 1.0, mean), np.where(is_lost, 0.0, np.sqrt(variance)))

    def chance_above(self, loss: ArrayLike) -> Floats:
        """The probability that the pool's loss by the last year passes each of these shares."""
        middles = (self.edges[1:] + self.edges[:-1]) / 2
        return floats(np.interp(floats(loss), middles, self.exceedance[-1]))


def _as_loss(level: Floats, is_additive: bool) -> Floats:
    return floats(np.minimum(level, 1) if is_additive else -np.expm1(-level))


def _cell_means(law: Law, is_additive: bool) -> Floats:
    """The mean exceedance in each cell: that of a law on the nodes which keeps the mean."""
    means = np.empty((len(_STEPS), _CELLS))
    for grid, step in enumerate(_STEPS):
        cells = np.arange(_SHARED if grid else 0, _CELLS)
        loss = law.certain_loss
        if loss is not None:
            level = loss if is_additive else -np.log1p(-loss)
            means[grid, cells] = np.clip(level / step - cells, 0, 1)
        else:
            points = _as_loss(step * (cells + _GAUSS[:, None]), is_additive)
            means[grid, cells] = law.exceedance(points).mean(axis=0)
            if not grid:  # Much of a law's mass may lie just above zero.
                nodes, weights = gauss_rule(floats([0, 1e-4, 1e-2, 1]))
                means[0, 0] = weights @ law.exceedance(_as_loss(step * nodes, is_additive))
        if grid:
            means[grid, :_SHARED] = means[grid - 1].reshape(-1, _RATIO).mean(axis=1)
    return means


def _joined(grids: Floats) -> Floats:
    """The finest grid, and then the part of each coarser one that lies beyond the last."""
    return floats(np.concatenate([grids[0], grids[1:, _SHARED:].ravel()]))


def convolve(laws: Sequence[Law], *, is_additive: bool = False) -> PoolLoss:
    """The law of the pool's cumulative loss L in each year, from independent yearly losses X.

        compound:  L = 1 - Π (1 - X)
        additive:  L = min(1, Σ X)

    `laws` has one law for each year. What adds up, -ln(1 - X) or X, is convolved by FFT.
    Source: Jobst (2005), chapter III, equation 12. His tables 11 to 13 are additive.
    """
    if all(law.certain_loss is not None for law in laws):
        yearly = floats([law.certain_loss or 0.0 for law in laws])
        totals = _as_loss(np.cumsum(yearly if is_additive else -np.log1p(-yearly)), is_additive)
        edges = np.unique([0, *totals, 1])
        return PoolLoss(edges, floats(edges[:-1] < totals[:, None]))
    tails = {law: _cell_means(law, is_additive) for law in set(laws)}
    masses = {
        law: np.fft.rfft(-np.diff(tail, prepend=1.0), 2 * _CELLS) for law, tail in tails.items()
    }
    total = tails[laws[0]]
    years = [_joined(total)]
    for law in laws[1:]:
        # P(X + T > x) = P(X > x) + Σ P(X = y) · P(T > x - y), over the nodes y up to x.
        carried = np.fft.irfft(masses[law] * np.fft.rfft(total, 2 * _CELLS))
        total = tails[law] + carried[:, :_CELLS]
        years.append(_joined(total))
    levels = np.append(0, _joined(_STEPS[:, None] * np.arange(1, _CELLS + 1)))
    exceedance = np.minimum(years, 1)
    return PoolLoss(_as_loss(levels, is_additive), np.where(exceedance > RESOLUTION, exceedance, 0))


def pool_moments(laws: Sequence[Law], *, is_additive: bool = False) -> Moments:
    """Of the cumulative loss L in the last year. Compound losses need no convolution:

    E[1 - L] = Π (1 - mean),  E[(1 - L)²] = Π ((1 - mean)² + sd²)
    """
    if is_additive:
        expected, unexpected = convolve(laws, is_additive=True).tranches([0], [1])
        return Moments(float(expected[-1, 0]), float(unexpected[-1, 0]))
    known = {law: law.moments() for law in set(laws)}
    mean, sd = floats([known[law] for law in laws]).T
    log_survival = np.log1p(-mean).sum()
    spread = np.sqrt(np.expm1(np.log1p((sd / (1 - mean)) ** 2).sum()))
    return Moments(float(-np.expm1(log_survival)), float(np.exp(log_survival) * spread))
