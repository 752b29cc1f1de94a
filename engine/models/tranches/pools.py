"""A pool's loss L, capped at a strike: B(K) = E[min(L, K)], at every horizon at once.

Losses and strikes are fractions of the pool's notional. rho is the correlation of the one-factor
Gaussian copula: the square of the factor loading. Source: Löhr (2013), chapter 3.
"""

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
# In the average name's loss: on an exact grid, and otherwise.
_MAX_UNITS = 20
_SPLIT_UNITS = 8
_COMONOTONE = 1 - 1e-7  # Above this correlation, names default strictly in order of risk.


def inverse_normal(probability: Floats | float) -> Floats:
    """N⁻¹(probability), held within ±40 so that it is finite even for 0 and 1."""
    from scipy.special import ndtri

    return floats(np.minimum(np.maximum(ndtri(probability), -40.0), 40.0))


@lru_cache(maxsize=256)
def _binomial_table(names: int, cap: float) -> Floats:
    """E[min(defaults, cap)] by conditional threshold, which serves every date and correlation."""
    from scipy.special import bdtr, bdtrc

    share, slope = normal_grid(max(1024, round(200 * math.sqrt(names))))
    whole = int(cap)
    fewer = bdtr(whole - 1, names - 1, share) if whole else np.zeros_like(share)
    values = names * share * fewer + cap * bdtrc(whole, names, share)
    values[values > cap * (1 - 1e-13)] = cap
    fraction = cap - whole
    slope_in_share = names * ((1 - fraction) * fewer + fraction * bdtr(whole, names - 1, share))
    return cubic_table(values, slope_in_share * slope)


def _loss_unit(amounts: Floats) -> float:
    """The largest unit that divides every amount, or else a fine one."""
    if amounts.min() == amounts.max():
        return float(amounts.min())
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
        self._amounts = amounts[:, order]
        self._probability = probability[:, :, order]
        self._steps = np.diff(self._amounts, axis=0, prepend=0.0)
        self.mean: Floats = np.einsum("tbn,bn->t", self._probability, self._steps)
        self.most = float(self._amounts.max(axis=0).sum())

    @cached_property
    def _lattice(self) -> tuple[float, Floats, Ints, Floats]:
        """An amount between two grid points is split between them, preserving its mean."""
        unit = _loss_unit(self._amounts)
        bands = len(self._amounts)
        exact = self._amounts.T / unit
        units = np.floor(exact + 1e-9)
        upper = exact - units
        shares = np.broadcast_to(np.eye(bands), (len(exact), bands, bands))
        if upper.max() > 1e-9:
            units = np.hstack([units, units + 1])
            shares = np.dstack([shares * (1 - upper[:, :, None]), shares * upper[:, :, None]])
        return unit, inverse_normal(self._probability), ints(units), floats(shares)

    def _comonotone_capped(self, strikes: Floats) -> Floats:
        """At correlation one, a single uniform draw decides every name."""
        capped = np.empty((len(strikes), len(self.mean)))
        for t, probability in enumerate(self._probability):
            order = np.argsort(-probability, axis=None, kind="stable")
            totals = np.minimum(self._steps.ravel()[order].cumsum(), strikes[:, None])
            capped[:, t] = totals @ -np.diff(probability.ravel()[order], append=0.0)
        return capped

    def capped(self, strikes: Floats, rho: float) -> Floats:
        """E[min(total, K)] = K - Σ max(K - k · unit, 0) · P(k units), as strikes by horizons.

        The strikes lie between zero and `most`, the largest possible total.
        """
        if rho > _COMONOTONE:
            return self._comonotone_capped(strikes)
        unit, thresholds, units, shares = self._lattice
        size = int(strikes.max() / unit) + 1
        mass = unequal_names(thresholds, units, shares, size, rho)
        room = np.maximum(strikes[:, None] - unit * np.arange(size), 0.0)
        return floats(strikes[:, None] - room @ mass.T)


class EqualTotal:
    """The same for equal names, which together add `most` if all default."""

    def __init__(self, most: float, names: int, probability: Floats) -> None:
        self.most = most
        self.mean = most * probability
        self.names = names
        self._probability = probability
        self._thresholds = inverse_normal(probability)

    def capped(self, strikes: Floats, rho: float) -> list[Floats]:
        """E[min(total, K)] by horizon, for each strike between zero and `most`."""
        return [self._capped(strike, rho) for strike in strikes.tolist()]

    def weighted(self, strike: float, weights: Floats) -> Callable[[float], tuple[float, float]]:
        """From a correlation below one to weights @ capped, for a finite pool."""
        table = _binomial_table(self.names, strike / self.most * self.names)
        scaled = weights * (self.most / self.names)
        unused_means = np.empty_like(self.mean)
        return lambda rho: equal_names(
            table, self.names, self._thresholds, rho, scaled, unused_means
        )

    def _capped(self, strike: float, rho: float) -> Floats:
        names = self.names
        share = strike / self.most
        if rho == 1:
            return strike * self._probability
        if names != LARGE:
            table = _binomial_table(names, share * names)
            means = np.empty_like(self.mean)
            equal_names(table, names, self._thresholds, rho, np.zeros((2, len(means))), means)
            return self.most / names * means
        if rho == 0:
            return np.minimum(self.mean, strike)
        strike_threshold = inverse_normal(share).item()
        return self.mean - self.most * large_pool_excess(self._thresholds, strike_threshold, rho)


def _capped(total: Total | EqualTotal, strikes: tuple[float, ...], rho: float) -> list[Floats]:
    """E[min(total, strike)] for any strikes. Only those that can bind need the copula."""
    binding = [strike for strike in strikes if 0 < strike < total.most - 1e-12]
    capped = {strike: total.mean if strike > 0 else 0 * total.mean for strike in strikes}
    if binding:
        capped.update(zip(binding, total.capped(np.array(binding), rho), strict=True))
    return [capped[strike] for strike in strikes]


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
        weight = self.weight
        recovery = self.recovery
        probability = self.probability
        share = 1 - recovery if is_loss else recovery
        if not self.is_stochastic:
            if self.names is None:
                return Total((weight * share)[None], probability[:, None])
            return EqualTotal(float(share[0]), self.names, probability[:, 0])
        high = np.minimum(2 * recovery, 1.0)
        wiped_out = 1 - np.maximum(recovery, 0.5)
        recovered = np.array([high, np.zeros_like(high)])
        amounts = weight * (1 - recovered if is_loss else recovered)
        bands = np.stack([probability, probability * wiped_out], axis=1)
        copies = self.names or 1
        return Total(amounts.repeat(copies, 1) / copies, bands.repeat(copies, 2))

    @cached_property
    def loss(self) -> Total | EqualTotal:
        """L = Σ weight · (1 - recovery), over the names that default."""
        return self._total(is_loss=True)

    @cached_property
    def recovered(self) -> Total | EqualTotal:
        """Σ weight · recovery, over the names that default."""
        return self._total(is_loss=False)

    def base_losses(self, strikes: tuple[float, ...], rho: float) -> list[Floats]:
        """B(K) = E[min(L, K)] by horizon, for each strike. Plain version: `plain.base_loss`."""
        return _capped(self.loss, strikes, float(rho))

    def is_amortised(self, strike: float) -> bool:
        """Whether recoveries, which pay down from the top, can reach below this strike."""
        max_recovered = (
            self.recovered.most if self.is_stochastic else self.weight.dot(self.recovery)
        )
        return bool(1 - strike < max_recovered - 1e-12)

    def base_amortised(self, strike: float, rho: float) -> Floats | None:
        """E[max(recovered - (1 - K), 0)]: what recoveries pay down of 0-K. None if they cannot."""
        if not self.is_amortised(strike):
            return None
        return self.recovered.mean - _capped(self.recovered, (1 - strike,), float(rho))[0]

    def tranche_loss(
        self, attach: float, detach: float, rho: float, rho_attach: float | None = None
    ) -> Floats:
        """(B(detach) - B(attach)) / (detach - attach) by horizon, as a fraction of the tranche.

        With `rho_attach`, each strike has its own base correlation, which can make it negative.
        """
        (lower,) = self.base_losses((attach,), rho if rho_attach is None else rho_attach)
        return (self.base_losses((detach,), rho)[0] - lower) / (detach - attach)

    def at_maturity(self) -> "Pool":
        """The same pool with its last horizon alone."""
        return replace(self, probability=self.probability[-1:])

    def loss_distribution(self, rho: float) -> tuple[Floats, Floats]:
        """Losses on an even grid, one average default apart, and their probabilities at maturity.

        The slope of B(K) is P(L > K), so these are its second differences. A loss between two
        points is thereby shared between them, and the mean is exact.
        """
        count = len(self.weight) if self.names is None else self.names or 125
        step = float(self.weight @ (1 - self.recovery)) / count
        losses = step * np.arange(math.ceil(self.loss.most / step - 1e-9) + 2)
        exceedance = (
            np.diff(np.ravel(self.at_maturity().base_losses(tuple(losses.tolist()), rho))) / step
        )
        return floats(losses[:-1]), -np.diff(exceedance, prepend=1.0)


def equal_pool(names: int, recovery: float, probability: Floats) -> Pool:
    """A pool of equal names, or LARGE, with one default probability for each horizon."""
    return Pool(np.ones(1), np.array([recovery]), floats(probability).reshape(-1, 1), names)


def surviving_strikes(
    attach: float, detach: float, lost: float, recovered: float
) -> tuple[float, float, float]:
    """Strikes on the pool that is left after defaults, and the share of the tranche that is left.

        left = 1 - lost - recovered
        new strike = clip(strike - lost, 0, left) / left
        share = left · new width / old width

    `lost` and `recovered` are fractions of the original pool.
    """
    left = 1 - lost - recovered
    if left < 1e-12:
        return 0.0, 0.0, 0.0
    low, high = (min(max(round(k - lost, 14), 0.0) / left, 1.0) for k in (attach, detach))
    high = 1.0 if high > 1 - 1e-12 else high
    return low, high, left * (high - low) / (detach - attach)
