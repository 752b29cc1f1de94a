"""Simulated losses of a pool of unequal loans. Seeded, so a link always shows the same figures."""

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.normal import cdf
from engine.models.systematic.economy import Economy
from engine.models.systematic.finite_pools import (
    Loans,
    LossLaw,
    Outcome,
    Tranches,
    latent_terms,
    payoffs,
)

_FEW_NAMES = 8  # Up to here, drawing each loan is faster than drawing counts.
# The economy is sampled from this normal, towards the losses that matter.
_SAMPLING_MEAN = -1.5
_SAMPLING_SD = 1.5


def _losses(loans: Loans, economy: Economy, factor: Floats, rng: np.random.Generator) -> Floats:
    """Scenarios by paths, as `factor` is. Scenarios must worsen in turn; they share their draws."""
    loss = np.zeros(factor.shape)
    paths = factor.shape[1]
    sectors = {sector: rng.standard_normal(paths) for sector in np.unique(loans.sector)}
    terms = (loans.sector, loans.names, loans.loss_per_default, *latent_terms(loans, economy))
    for sector, names, unit, level, economy_weight, sector_weight in zip(*terms, strict=True):
        threshold = level - sector_weight * sectors[sector]
        if names <= _FEW_NAMES:
            for _ in range(names):
                defaults = economy_weight * factor < threshold - rng.standard_normal(paths)
                loss += unit * defaults
            continue
        # Each scenario thins the survivors of the one before.
        alive = np.full(paths, names)
        before = np.ones(paths)
        for row, survival in zip(loss, cdf(economy_weight * factor - threshold), strict=True):
            kept = np.divide(survival, before, out=np.zeros(paths), where=before > 0)
            alive = rng.binomial(alive, np.minimum(kept, 1))
            before = survival
            row += unit * (names - alive)
    return loss


def simulated_law(loans: Loans, economy: Economy, paths: int) -> LossLaw:
    """The unconditional loss distribution of the model in `finite_pools`, by importance sampling.

    Downturns are drawn more often than they occur, and each path is weighted back:

        score = m + s · x, with x standard normal        weight = s · n(score) / n(x) / paths
    """
    rng = np.random.default_rng(1)
    draws = rng.standard_normal(paths)
    scores = _SAMPLING_MEAN + _SAMPLING_SD * draws
    weights = _SAMPLING_SD * np.exp(0.5 * (draws**2 - scores**2)) / paths
    drawn = _losses(loans, economy, economy.factor(scores)[None], rng)[0]
    loss, outcome = np.unique(drawn.round(14), return_inverse=True)
    return LossLaw(loss, floats(np.bincount(outcome, weights)))


def simulated_outcome(
    loans: Loans, economy: Economy, tranches: Tranches, scores: Floats, paths: int
) -> Outcome:
    """Each tranche's PD and EL in each scenario: the means of its `payoffs` over the paths.

        standard error = the payoff's standard deviation / √paths

    All scenarios share their draws, so a worse one never shows a smaller loss.
    """
    order = np.argsort(-scores)
    factor = np.broadcast_to(economy.factor(scores[order])[:, None], (len(scores), paths))
    losses = _losses(loans, economy, factor, np.random.default_rng(2))
    moments = np.empty((4, len(tranches.attach), len(scores)))
    for scenario, loss in zip(order, losses, strict=True):
        both = np.array(payoffs(loss, tranches.attach, tranches.detach))
        moments[:2, :, scenario] = both.mean(axis=2)
        moments[2:, :, scenario] = both.std(axis=2, ddof=1) / np.sqrt(paths)
    return Outcome(*moments)
