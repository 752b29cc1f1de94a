"""How rates and equities move: the estimates that the Jarrow model takes as given.

`elapsed` is the time in years from each observation to the next, so that gaps need no filling.
Each change is divided by √elapsed. Rates are decimals, and volatilities are annual.
"""

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.valuation.jarrow import decayed_time

YEAR_DAYS = 252
REVERSION_RANGE = (-0.3, 3.0)
_GRID = 41
_REFINEMENTS = 6


def _standardised(levels: Floats, elapsed: Floats) -> Floats:
    return floats((np.diff(levels, axis=0).T / np.sqrt(elapsed)).T)


def rate_dynamics(tenors: Floats, yields: Floats, elapsed: Floats) -> tuple[float, float]:
    """a and sigma_r, by least squares on the volatilities of zero yields, days by tenors.

        volatility(tenor) = sigma_r · (1 - exp(-a · tenor)) / (a · tenor)

    as in Hull and White's model. a is searched on ever finer grids within REVERSION_RANGE.
    """
    volatility = _standardised(yields, elapsed).std(axis=0, ddof=1)
    if volatility.max() < 1e-12:
        return 0.0, 0.0
    low, high = REVERSION_RANGE
    for _ in range(_REFINEMENTS):
        a = np.linspace(low, high, _GRID)
        shape = decayed_time(a[:, None], tenors) / tenors
        sigma = shape @ volatility / (shape**2).sum(axis=1)
        best = int(((volatility - sigma[:, None] * shape) ** 2).sum(axis=1).argmin())
        low = a[max(best - 1, 0)]
        high = a[min(best + 1, _GRID - 1)]
    return float(a[best]), float(sigma[best])


def equity_volatility(index: Floats, elapsed: Floats) -> float:
    """sigma_m: the standard deviation of the index's log returns over √elapsed."""
    return float(_standardised(np.log(index), elapsed).std(ddof=1))


def correlation(index: Floats, rate: Floats, elapsed: Floats) -> float:
    """phi, of the index's log returns with the rate's changes; zero if either stands still."""
    returns = _standardised(np.log(index), elapsed)
    changes = _standardised(rate, elapsed)
    if min(returns.std(), changes.std()) < 1e-12:
        return 0.0
    return float(np.corrcoef(returns, changes)[0, 1])


def equity_shocks(index: Floats, rate: Floats, elapsed: Floats, sigma_m: float) -> Floats:
    """Z, the cumulative standardised excess return, from zero on the first day.

        dZ = (d ln index + (sigma_m² / 2 - rate) · elapsed) / sigma_m

    Source: Sulku and Falkenbach (2011), eq. 4.
    """
    excess = np.diff(np.log(index)) + (sigma_m**2 / 2 - rate[:-1]) * elapsed
    return floats(np.append(0, np.cumsum(excess)) / sigma_m)
