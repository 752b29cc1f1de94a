"""The index's loss at maturity under one flat correlation, and its base loss curve."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.analytics.tranches.calibrated import (
    BaseFits,
    CalibratedStrip,
    CopulaModel,
    model_pricer,
)
from engine.analytics.tranches.tranche_market import Strip
from engine.models.tranches import defaults

SIMULATED_PATHS = 10_000
_USUAL_CORRELATION = 0.3


class LossStatistics(NamedTuple):
    """Losses are fractions of the pool, at maturity."""

    expected: float
    unexpected: float  # The standard deviation.
    percentile_99: float
    default_correlation: float  # Between two names with the pool's mean default probability.
    first_default_years: float  # The simulated median; infinite if it is after maturity.


def equity_correlation(fits: BaseFits) -> float:
    """The lowest strike's base correlation, or 30% if none is calibrated."""
    return next((fit.rho for fit in fits if fit.rho >= 0), _USUAL_CORRELATION)


def loss_distribution(strip: Strip, model: CopulaModel, correlation: float) -> pd.DataFrame:
    """The probability of each loss, and of exceeding it."""
    pool = model_pricer(model, strip.pricer, strip.spread, strip.tenor).pool
    losses, probabilities = pool.loss_distribution(correlation)
    rows = pd.DataFrame({"loss_pct": 100 * losses, "probability_pct": 100 * probabilities})
    return rows.assign(exceeded_pct=100 - rows["probability_pct"].cumsum(), correlation=correlation)


def loss_statistics(strip: Strip, model: CopulaModel, correlation: float) -> LossStatistics:
    """Of `loss_distribution`. The simulation is seeded."""
    pricer = model_pricer(model, strip.pricer, strip.spread, strip.tenor)
    pool = pricer.pool
    losses, probabilities = pool.loss_distribution(correlation)
    expected = pool.loss.mean[-1]
    if pool.names is None and not pool.is_stochastic:  # Unequal names have a closed form.
        amounts = pool.weight * (1 - pool.recovery)
        unexpected = defaults.unexpected_loss(amounts, pool.probability[-1], correlation)
    else:
        unexpected = np.sqrt(probabilities @ (losses - expected) ** 2)
    tail = min(int(np.searchsorted(probabilities.cumsum(), 0.99)), len(losses) - 1)

    by_name = np.broadcast_to(pool.probability, (len(pool.probability), strip.survivors.size))
    default_times = defaults.simulate_default_times(
        pricer.schedule.time, by_name, correlation, SIMULATED_PATHS, np.random.default_rng(0)
    )
    mean_pd = np.array(pool.weight @ pool.probability[-1])
    return LossStatistics(
        expected=expected,
        unexpected=unexpected,
        percentile_99=losses[tail],
        default_correlation=defaults.default_correlation(mean_pd, mean_pd, correlation).item(),
        first_default_years=np.median(default_times.min(axis=1)),
    )


def base_loss_curve(calibrated: CalibratedStrip) -> pd.DataFrame:
    """The expected loss from zero to each strike, with any no-arbitrage rule broken below it.

    At three evenly spaced horizons, and the last three at which a rule is broken.
    """
    curve = calibrated.curve
    years = calibrated.pricer.schedule.time
    violations = curve.violations()
    horizons = {len(years) // 5, 3 * len(years) // 5, len(years) - 1}
    horizons |= set(sorted({one.horizon for one in violations})[-3:])
    rules = {(min(one.detach, curve.strike[-1]), one.horizon): one.rule for one in violations}
    rows = [
        (years[horizon], 100 * strike, 100 * curve.loss[k, horizon], rules.get((strike, horizon)))
        for horizon in sorted(horizons, reverse=True)
        for k, strike in enumerate(curve.strike)
    ]
    return pd.DataFrame(rows, columns=["years", "strike_pct", "base_loss_pct", "violation"])
