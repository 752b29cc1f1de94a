"""A pool's loss, capped at a strike: B(K) = E[min(L, K)], at every horizon at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from engine.market.arrays import Floats, Ints, floats, ints
from engine.models.tranches.kernels import (
    cubic_table,
    equal_names,
    large_pool_excess,
    normal_grid,
    unequal_names,
)

LARGE = 0  # As a number of names: infinitely many.
_MAX_UNITS, _SPLIT_UNITS = 20, 8  # In the average name's loss: on an exact grid, and otherwise.
_COMONOTONE = 1 - 1e-7  # Above this correlation, names default strictly in order of risk.


def inverse_normal(probability: Floats | float) -> Floats:
    """Finite even for 0 and 1."""
    from scipy.special import ndtri

    return floats(np.minimum(np.maximum(ndtri(probability), -40.0), 40.0))


@lru_cache(maxsize=256)
def _binomial_table(names: int, cap: float) -> Floats:
    """E[min(defaults, cap)] by conditional threshold, which serves every date and correlation."""
    from scipy.special import bdtr, bdtrc

    share, slope = normal_grid(max(1024, round(200 * math.sqrt(names))))
    whole = int(cap)
    fewer = bdtr(whole - 1, names - 1, share) if whole else 0 * share
    values = names * share * fewer + cap * bdtrc(whole, names, share)
    values[values > cap * (1 - 1e-13)] = cap
    part = cap - whole
    growth = names * ((1 - part) * fewer + part * bdtr(whole, names - 1, share))
    return cubic_table(values, growth * slope)


def _loss_unit(amounts: Floats) -> float:
    """The largest unit that divides every amount, or else a fine one."""
    if (least := amounts.min()) == amounts.max():
        return float(least)
    positive = np.unique(amounts[amounts > 0])
    mean = float(amounts[amounts > 0].mean())
    for parts in range(1, int(_MAX_UNITS * positive[0] / mean) + 1):
        counts = positive * parts / positive[0]
        if np.abs(counts - counts.round()).max() < 1e-9:
            return float(positive[0] / parts)
    return mean / _SPLIT_UNITS


class Total:
    """A sum over names. One whose latent variable ends in band b adds amounts[b, name].

    probability[horizon, b, name] is that of band b or any deeper one.
    """

    def __init__(self, amounts: Floats, probability: Floats) -> None:
        order = np.lexsort((*probability[-1], *amounts))  # The result is then the same to the bit.
        self._amounts, self._probability = amounts[:, order], probability[:, :, order]
        self._steps = np.diff(self._amounts, axis=0, prepend=0.0)
        self.mean: Floats = np.einsum("tbn,bn->t", self._probability, self._steps)
        self.most = float(self._amounts.max(axis=0).sum())

    @cached_property
    def _lattice(self) -> tuple[float, Floats, Ints, Floats]:
        """An amount between two grid points is split between them, preserving its mean."""
        unit, bands = _loss_unit(self._amounts), len(self._amounts)
        exact = self._amounts.T / unit
        units = np.floor(exact + 1e-9)
        upper, shares = exact - units, np.broadcast_to(np.eye(bands), (len(exact), bands, bands))
        if upper.max() > 1e-9:
            units = np.hstack([units, units + 1])
            shares = np.dstack([shares * (1 - upper[:, :, None]), shares * upper[:, :, None]])
        return unit, inverse_normal(self._probability), ints(units), floats(shares)

    def _in_order(self, strikes: Floats) -> Floats:
        """At correlation one, a single uniform draw decides every name."""
        capped = np.empty((len(strikes), len(self.mean)))
        for t, probability in enumerate(self._probability):
            order = np.argsort(-probability, axis=None, kind="stable")
            totals = np.minimum(self._steps.ravel()[order].cumsum(), strikes[:, None])
            capped[:, t] = totals @ -np.diff(probability.ravel()[order], append=0.0)
        return capped

    def capped(self, strikes: Floats, rho: float) -> Floats:
        """Strikes by horizons. The strikes lie between zero and `most`."""
        if rho > _COMONOTONE:
            return self._in_order(strikes)
        unit, thresholds, units, shares = self._lattice
        size = int(strikes.max() / unit) + 1
        mass = unequal_names(thresholds, units, shares, size, rho)
        room = np.maximum(strikes[:, None] - unit * np.arange(size), 0.0)
        return floats(strikes[:, None] - room @ mass.T)


class EqualTotal:
    """The same for equal names, which together add `most` if all default."""

    def __init__(self, most: float, names: int, probability: Floats) -> None:
        self.most, self.mean, self.names = most, most * probability, names
        self._probability, self._thresholds = probability, inverse_normal(probability)

    def capped(self, strikes: Floats, rho: float) -> list[Floats]:
        return [self._capped(strike, rho) for strike in strikes.tolist()]

    def weighted(self, strike: float, weights: Floats) -> Callable[[float], tuple[float, float]]:
        """From a correlation below one to weights @ capped, for a finite pool."""
        table = _binomial_table(self.names, strike / self.most * self.names)
        scaled, spare = weights * (self.most / self.names), np.empty_like(self.mean)
        return lambda rho: equal_names(table, self.names, self._thresholds, rho, scaled, spare)

    def _capped(self, strike: float, rho: float) -> Floats:
        names, share = self.names, strike / self.most
        if rho == 1:
            return strike * self._probability
        if names != LARGE:
            table, means = _binomial_table(names, share * names), np.empty_like(self.mean)
            equal_names(table, names, self._thresholds, rho, np.zeros((2, len(means))), means)
            return self.most / names * means
        if rho == 0:
            return np.minimum(self.mean, strike)
        edge = inverse_normal(share).item()
        return self.mean - self.most * large_pool_excess(self._thresholds, edge, rho)


def _capped(total: Total | EqualTotal, strikes: tuple[float, ...], rho: float) -> list[Floats]:
    inner = [strike for strike in strikes if 0 < strike < total.most - 1e-12]
    found = dict(zip(inner, total.capped(np.array(inner), rho), strict=True)) if inner else {}
    return [
        found[strike] if strike in found else total.mean if strike > 0 else 0 * total.mean
        for strike in strikes
    ]


@dataclass(frozen=True)
class Pool:
    """Weights add up to one. With `names`, the single column stands for that many equal ones.

    Under stochastic recovery a name that falls deepest recovers nothing, and any other recovers
    twice its mean recovery (at most all). Single names and the index keep their prices.
    """

    weight: Floats
    recovery: Floats
    probability: Floats  # Of default: horizons by names.
    names: int | None = None
    is_stochastic: bool = False

    def _total(self, *, is_loss: bool) -> Total | EqualTotal:
        weight, recovery, probability = self.weight, self.recovery, self.probability
        share = 1 - recovery if is_loss else recovery
        if not self.is_stochastic:
            if self.names is None:
                return Total((weight * share)[None], probability[:, None])
            return EqualTotal(float(share[0]), self.names, probability[:, 0])
        high = np.minimum(2 * recovery, 1.0)
        wiped_out = 1 - np.maximum(recovery, 0.5)
        recovered = np.array([high, 0 * high])
        amounts = weight * (1 - recovered if is_loss else recovered)
        bands = np.stack([probability, probability * wiped_out], axis=1)
        copies = self.names or 1
        return Total(amounts.repeat(copies, 1) / copies, bands.repeat(copies, 2))

    @cached_property
    def loss(self) -> Total | EqualTotal:
        return self._total(is_loss=True)

    @cached_property
    def recovered(self) -> Total | EqualTotal:
        return self._total(is_loss=False)

    def base_losses(self, strikes: tuple[float, ...], rho: float) -> list[Floats]:
        return _capped(self.loss, strikes, float(rho))

    def is_amortised(self, strike: float) -> bool:
        most = self.recovered.most if self.is_stochastic else self.weight.dot(self.recovery)
        return bool(1 - strike < most - 1e-12)

    def base_amortised(self, strike: float, rho: float) -> Floats | None:
        """What recoveries, which pay down from the top, take from 0-K. None if they cannot."""
        if not self.is_amortised(strike):
            return None
        return self.recovered.mean - _capped(self.recovered, (1 - strike,), float(rho))[0]

    def tranche_loss(
        self, attach: float, detach: float, rho: float, rho_attach: float | None = None
    ) -> Floats:
        """As a fraction of the tranche. Two correlations can make it negative."""
        (lower,) = self.base_losses((attach,), rho if rho_attach is None else rho_attach)
        return (self.base_losses((detach,), rho)[0] - lower) / (detach - attach)

    def at_maturity(self) -> "Pool":
        return replace(self, probability=self.probability[-1:])

    def loss_distribution(self, rho: float) -> tuple[Floats, Floats]:
        """Losses on an even grid, one average default apart, and their chances at the end.

        A loss between two points is shared between them, so the mean is exact.
        """
        count = len(self.weight) if self.names is None else self.names or 125
        step = float(self.weight @ (1 - self.recovery)) / count
        losses = step * np.arange(math.ceil(self.loss.most / step - 1e-9) + 2)
        exceeds = (
            np.diff(np.ravel(self.at_maturity().base_losses(tuple(losses.tolist()), rho))) / step
        )
        return floats(losses[:-1]), -np.diff(exceeds, prepend=1.0)


def equal_pool(names: int, recovery: float, probability: Floats) -> Pool:
    return Pool(np.ones(1), np.array([recovery]), floats(probability).reshape(-1, 1), names)


def surviving_strikes(
    attach: float, detach: float, lost: float, recovered: float
) -> tuple[float, float, float]:
    """Strikes on the pool that is left after defaults, and the share of the tranche that is."""
    left = 1 - lost - recovered
    if left < 1e-12:
        return 0.0, 0.0, 0.0
    low, high = (min(max(round(k - lost, 14), 0.0) / left, 1.0) for k in (attach, detach))
    high = 1.0 if high > 1 - 1e-12 else high
    return low, high, left * (high - low) / (detach - attach)
