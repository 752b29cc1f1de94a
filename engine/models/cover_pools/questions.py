"""What is asked of a programme besides its spread. The maps use the approximation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.cover_pools.analytic import Analytic
from engine.models.cover_pools.programme import QUARTER, Programme
from engine.models.cover_pools.simulation import Paths, simulate

CORRELATIONS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
HAZARD_RATIOS = (0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0)
HORIZON_YEARS = 20
MOST_REPLACEMENTS = 200


def replacement_steps(of: Programme) -> list[int]:
    """Numbers of replacements from 0 to 30% of the pool, as in Kenyon (2009), and to at least 3."""
    most = min(max(0.3 * of.count.sum(), 3), MOST_REPLACEMENTS)
    return sorted({round(step) for step in np.linspace(0, most, 7)})


def needed_over_collateralisation(paths: Paths, target: float) -> float:
    """The least pool / notes - 1 at which the spread is no more than the target.

    Both are decimals. NaN if none is enough.
    """
    from scipy.optimize import brentq

    def excess(attachment: float) -> float:
        spread = np.nan_to_num(paths.spread_at(attachment), nan=1e9)
        return float(np.log((spread + 1e-3 * target) / (1.001 * target)))

    if excess(0.0) <= 0:
        return 0.0
    max_attachment = min(float(paths.of.count @ paths.of.loss), 0.999)
    if excess(max_attachment) > 0:
        return np.nan
    attachment = float(brentq(excess, 0.0, max_attachment, xtol=1e-6))
    return attachment / (1 - attachment)


def implied_correlation(of: Programme, market: float, paths: int) -> float:
    """The lowest correlation at which the exact simulation gives the market's spread, a decimal.

    NaN if none up to 95% does.
    """
    from scipy.optimize import brentq

    def excess(correlation: float) -> float:
        return simulate(replace(of, correlation=correlation), paths).spread - market

    low = 0.0
    before = excess(0.0)
    for high in (0.15, 0.3, 0.45, 0.6, 0.75, 0.85, 0.95):
        after = excess(high)
        if market > 0 and after * before <= 0:
            return float(brentq(excess, low, high, xtol=1e-3))
        low = high
        before = after
    return np.nan


def spread_maps(of: Programme, correlations: Sequence[float] = CORRELATIONS) -> Floats:
    """Spreads without and with the issuer's risk, by correlation and step of replacements.

    Source: Kenyon (2009), figure 2.
    """
    steps = replacement_steps(of)
    rows = []
    for correlation in correlations:
        model = Analytic(replace(of, correlation=correlation))
        loss = model.note_loss(of.attachment)
        alive = 1 - model.chance(of.issuer)
        liquid = model.liquid_with(steps)
        without_issuer = [model.spread_given(one, loss) for one in liquid]
        with_issuer = [model.spread_given(one * alive, loss) for one in liquid]
        rows.append([without_issuer, with_issuer])
    return floats(rows).transpose(1, 0, 2)


def protection_maps(of: Programme, shares: Sequence[float]) -> Floats:
    """Years until protection has ended with each probability, by correlation and hazard ratio.

    The ratio is of the issuer's hazard to the pool's mean. NaN is beyond the horizon.
    Source: Kenyon (2009), figure 1.
    """
    horizon = np.ones(round(HORIZON_YEARS / QUARTER))
    pool_hazard = of.count @ of.hazard / of.count.sum()
    years = np.empty((len(shares), len(CORRELATIONS), len(HAZARD_RATIOS)))
    for i, correlation in enumerate(CORRELATIONS):
        model = Analytic(replace(of, correlation=correlation, discount=horizon))
        times = np.linspace(0, HORIZON_YEARS, model.steps + 1)
        for j, ratio in enumerate(HAZARD_RATIOS):
            ended = 1 - model.weight @ (model.liquid * (1 - model.chance(ratio * pool_hazard)))
            years[:, i, j] = np.interp(shares, ended, times, right=np.nan)
    return years
