"""Losses of a finite pool in several sectors, and the tranches that match a bond in it.

The model is that of `downturn`, with a factor U for each sector. Given the economy y and its
sector's u, each loan defaults independently, with probability

    N((K - √(rho·delta) · y - √(rho·(1 - delta)) · u) / √(1 - rho))

where K is its default threshold. Losses are decimals of the pool's exposure, and scenarios are
normal scores. Source: Löhr (2013), equation 5.26 and table 5.8. The source simulates; here
equal loans are convolved exactly, and `pool_simulation` takes the others.
"""

from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy

from engine.market.arrays import Floats, Ints, floats
from engine.models.systematic.downturn import solve_detachment
from engine.models.systematic.economy import Economy, score_grid

MOST_RHO = 0.95  # Beyond it the losses are too close to all or nothing for the grids.
SAME_LOSS = 1e-12  # Sums of unequal exposures that differ by less are one outcome.
_CERTAIN = 9.0  # A default threshold beyond which all names, or none, default.
_NEGLIGIBLE = 1e-150  # Products of smaller numbers are subnormal, and slow.


class Loans(NamedTuple):
    """Groups of like loans. Groups with one sector number share that sector's factor."""

    sector: Ints
    names: Ints
    pd: Floats
    rho: Floats
    delta: Floats
    exposure: Floats  # Of each loan.
    recovery: Floats

    @property
    def loss_per_default(self) -> Floats:
        """For each group: exposure · (1 - recovery), over the pool's exposure."""
        return floats(self.exposure * (1 - self.recovery) / (self.names @ self.exposure))

    @property
    def is_uniform(self) -> bool:
        """Whether the loss is a multiple of the default count, with one group to a sector."""
        unit = self.loss_per_default
        return len(set(self.sector)) == len(unit) and bool(np.ptp(unit) <= 1e-12 * unit[0])


class LossLaw(NamedTuple):
    """The distribution of the pool's loss."""

    loss: Floats  # Rising.
    probability: Floats


class Tranches(NamedTuple):
    attach: Floats
    detach: Floats  # NaN where no tranche has the bond's expected loss.
    pd: Floats  # Losses are discrete, so it falls short of the bond's.


class Outcome(NamedTuple):
    """Tranches by scenarios. Only a simulation has standard errors."""

    pd: Floats
    el: Floats
    pd_error: Floats
    el_error: Floats


def _binomial(names: int, threshold: Floats) -> Floats:
    """The probability of each number of defaults, if each name's is N(threshold)."""
    log_gamma = scipy.special.gammaln
    log_cdf = scipy.special.log_ndtr
    k = np.arange(names + 1)
    ways = log_gamma(names + 1) - log_gamma(k + 1) - log_gamma(names - k + 1)
    x = threshold[..., None]
    logs = ways + k * log_cdf(x) + (names - k) * log_cdf(-x)
    return floats(np.exp(logs, out=np.zeros_like(logs), where=logs > np.log(_NEGLIGIBLE)))


def _default_counts(names: int, centre: Floats, spread: float) -> Floats:
    """Scenarios by counts: a binomial whose default threshold is normal around each centre."""
    blur = min(1.25 / np.sqrt(names), 0.4)  # Of the threshold that gives one count.
    if spread < blur / 4:  # The binomial is smooth on that scale, so Gauss-Hermite will do.
        nodes, weights = np.polynomial.hermite_e.hermegauss(10)
        laws = (
            w * _binomial(names, centre + spread * x) for x, w in zip(nodes, weights, strict=True)
        )
        return floats(sum(laws) / weights.sum())
    # Otherwise one grid of thresholds serves every scenario.
    centre = np.clip(centre, -_CERTAIN - 12 * spread, _CERTAIN + 12 * spread)
    step = 0.8 / np.hypot(1 / blur, 1 / spread)
    low = min(centre.min() - 9 * spread, -_CERTAIN)
    grid = np.arange(low, max(centre.max() + 9 * spread, _CERTAIN), step)
    density = np.exp(-0.5 * np.minimum(((grid - centre[:, None]) / spread) ** 2, 680))
    density /= density.sum(axis=1, keepdims=True)
    is_open = np.abs(grid) < _CERTAIN
    counts = density[:, is_open] @ _binomial(names, grid[is_open])
    counts[:, 0] += density[:, grid <= -_CERTAIN].sum(axis=1)
    counts[:, -1] += density[:, grid >= _CERTAIN].sum(axis=1)
    return np.where(counts > _NEGLIGIBLE, counts, 0.0)


def latent_terms(loans: Loans, economy: Economy) -> tuple[Floats, Floats, Floats]:
    """For each group (level, a, b): a loan defaults if its own shock is below level - a·y - b·u.

    level = K / √(1 - rho)
    a = √(rho·delta / (1 - rho))
    b = √(rho·(1 - delta) / (1 - rho))
    """
    loading = loans.rho * loans.delta
    own = np.sqrt(1 - loans.rho)
    level = economy.thresholds(loans.pd, loading)
    return level / own, np.sqrt(loading) / own, np.sqrt(loans.rho - loading) / own


def _counts_by_sector(loans: Loans, economy: Economy, scores: Floats) -> list[Floats]:
    if not loans.is_uniform:
        raise ValueError("Unequal loans have no exact law: simulate them.")
    factor = economy.factor(scores)
    sectors = list(zip(loans.names, *latent_terms(loans, economy), strict=True))
    counts = {}
    for sector in set(sectors):  # Like sectors are computed once.
        names, level, economy_weight, sector_weight = sector
        counts[sector] = _default_counts(names, level - economy_weight * factor, sector_weight)
    return [counts[sector] for sector in sectors]


def _losses(loans: Loans) -> Floats:
    return floats(loans.loss_per_default[0] * np.arange(loans.names.sum() + 1))


def exact_law(loans: Loans, economy: Economy) -> LossLaw:
    """The unconditional loss distribution of a pool that `is_uniform`.

        P(defaults) = E over y of [the convolution over sectors of E over u of Binomial(names, p)]

    p is the probability in the module's docstring. The convolution is by Fourier transform.
    """
    _, economy_weight, sector_weight = latent_terms(loans, economy)
    # The grid must be finer the faster defaults move with y against their other noise.
    sharpness = np.sqrt(1 + np.sum(economy_weight**2 / (sector_weight**2 + 1.57 / loans.names)))
    # A Student-t factor moves faster than its score in the tails.
    step = min(0.7 / sharpness, 0.5) / (1 if economy.degrees is None else 8)
    scores, weights = score_grid(step)
    loss = _losses(loans)
    size = scipy.fft.next_fast_len(len(loss), real=True)
    total = np.zeros(size // 2 + 1, complex)
    for part in np.array_split(np.arange(len(scores)), len(scores) // 1000 + 1):
        sectors = _counts_by_sector(loans, economy, scores[part])
        total += weights[part] @ reduce(np.multiply, (np.fft.rfft(s, size) for s in sectors))
    return LossLaw(loss, np.fft.irfft(total, size)[: len(loss)])


def payoffs(loss: Floats, attach: Floats, detach: Floats) -> tuple[Floats, Floats]:
    """Tranches by losses: whether each is touched, and the share of it that is lost.

    touched = loss > attach        lost = clip((loss - attach) / (detach - attach), 0, 1)
    """
    excess = loss - attach[:, None]
    return floats(excess > SAME_LOSS), np.clip(excess / (detach - attach)[:, None], 0, 1)


def match_tranches(law: LossLaw, bond_pd: Floats, bond_recovery: float) -> Tranches:
    """For each bond, the tranche that comes nearest to its PD and has its EL.

    attach = the least attainable loss with P(loss > attach) ≤ bond_pd
    EL(attach, detach) = (1 - bond_recovery) · bond_pd
    """
    loss, probability = law
    beyond = np.append(np.cumsum(probability[::-1])[::-1], 0.0)

    def exceedance(level: Floats) -> Floats:
        return floats(beyond[np.searchsorted(loss, level + SAME_LOSS)])

    attach = loss[np.argmax(exceedance(loss) <= bond_pd[:, None], axis=1)]
    target = (1 - bond_recovery) * bond_pd
    detach = solve_detachment(
        attach,
        target,
        exceedance(attach) > target,
        lambda detach: payoffs(loss, attach, detach)[1] @ probability,
        exceedance,
    )
    return Tranches(attach, detach, exceedance(attach))


def exact_outcome(loans: Loans, economy: Economy, tranches: Tranches, scores: Floats) -> Outcome:
    """Each tranche's PD and EL in each scenario: the means of its `payoffs`, given y.

    Sectors are convolved term by term: unlike a transform, that keeps small probabilities accurate.
    """
    sectors = zip(*_counts_by_sector(loans, economy, scores), strict=True)
    counts = np.array([reduce(np.convolve, laws) for laws in sectors])
    touched, lost = payoffs(_losses(loans), tranches.attach, tranches.detach)
    none = np.full((len(touched), len(scores)), np.nan)
    return Outcome(pd=touched @ counts.T, el=lost @ counts.T, pd_error=none, el_error=none)


def correlations(loans: Loans) -> tuple[Floats, Floats]:
    """Groups by groups: between two borrowers' assets, and between their sectors' factors.

        factors = √(delta₁·delta₂), plus √((1 - delta₁)·(1 - delta₂)) within one sector
        assets = √(rho₁·rho₂) · factors

    Source: Löhr (2013), equations 5.28 and 5.29.
    """
    is_same = loans.sector[:, None] == loans.sector
    shared = np.sqrt(loans.delta)
    apart = np.sqrt(1 - loans.delta)
    factors = np.outer(shared, shared) + is_same * np.outer(apart, apart)
    return np.sqrt(np.outer(loans.rho, loans.rho)) * factors, factors
