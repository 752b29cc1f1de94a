"""Next-day base correlations from a panel autoregression of z = Ninv(rho), and their scores.

z[t, i] = a[i] + b z[t - 1, i] + v[t] + u[t, i]. The fixed-effects model has no daily shock v.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.normal import cdf
from engine.models.tranches.calibration import Quote
from engine.models.tranches.pools import inverse_normal
from engine.models.tranches.pricing import Pricer

DRAWS = 1000
LEAST = 0.001
MOST = 0.999
_CURVE_NODES = 7


def to_scores(rho: Floats) -> Floats:
    """z = N⁻¹(rho), with rho held between 0.001 and 0.999."""
    return inverse_normal(np.clip(rho, LEAST, MOST))


def to_correlations(z: Floats) -> Floats:
    """rho = N(z), held between 0.001 and 0.999."""
    return floats(np.clip(cdf(z), LEAST, MOST))


class PanelFit(NamedTuple):
    intercept: Floats
    beta: float
    beta_se: float
    var_time: float
    var_resid: float

    @property
    def common_share(self) -> float:
        """var(v) / (var(v) + var(u)): the share of a day's shock that is common to strikes."""
        total = self.var_time + self.var_resid
        return self.var_time / total if total else math.nan

    def median(self, z: Floats) -> Floats:
        """a + b · z: the next day's scores without a shock."""
        return self.intercept + self.beta * z

    def draws(self, z: Floats, normals: Floats) -> Floats:
        """Normals are draws by strikes + 1; the first column is the shock that all share."""
        shocks = math.sqrt(self.var_time) * normals[:, :1]
        return self.median(z) + shocks + math.sqrt(self.var_resid) * normals[:, 1:]


def fit_panel(before: Floats, after: Floats, *, is_mixed: bool) -> PanelFit | None:
    """Fit the scores `after` on those of the day `before`, both days by strikes.

    By least squares, or if mixed by restricted maximum likelihood. None if the lags never move.
    With intercepts removed, sums of squares split into a part between days and a part within them,
    and g = 1 + strikes · var_time / var_resid only weighs the first down. So one search suffices:

        minimise degrees of freedom · ln var_resid + (days - 1) · ln g + ln Σ weighted lag²

    Source: Löhr (2013), (4.11) for mixed effects and (4.17) for fixed effects.
    """
    from scipy.optimize import minimize_scalar

    days, strikes = before.shape
    pair = np.stack([before - before.mean(axis=0), after - after.mean(axis=0)])
    daily = pair.mean(axis=2)
    cells = pair.reshape(2, -1)
    between = strikes * daily @ daily.T
    within = cells @ cells.T - between
    degrees_of_freedom = days * strikes - strikes - 1
    if cells[0] @ cells[0] < 1e-14:
        return None

    def regress(log_g: float) -> tuple[float, float, float]:
        xx, xy, _, yy = (within + between * math.exp(-log_g)).ravel().tolist()
        return xy / xx, max(yy - xy * xy / xx, 1e-300) / degrees_of_freedom, xx

    def deviance(log_g: float) -> float:
        _, variance, xx = regress(log_g)
        return float(degrees_of_freedom * math.log(variance) + (days - 1) * log_g + math.log(xx))

    log_g = 0.0
    if is_mixed and strikes > 1:
        best = minimize_scalar(deviance, bounds=(0, 20), method="bounded", options={"xatol": 1e-8})
        log_g = min(0.0, float(best.x), key=deviance)
    beta, variance, xx = regress(log_g)
    intercept = after.mean(axis=0) - beta * before.mean(axis=0)
    var_time = math.expm1(log_g) * variance / strikes
    return PanelFit(intercept, beta, math.sqrt(variance / xx), var_time, variance)


def price_draws(pricer: Pricer, quotes: Sequence[Quote], z: Floats) -> tuple[Floats, Floats]:
    """Quoted levels and par spreads, draws by tranches, for adjoining tranches from zero.

    A base tranche's legs are smooth in z, so a few prices and a polynomial serve all draws.
    """
    z = np.clip(z, *to_scores(np.array([LEAST, MOST])))
    legs = np.zeros((2, len(z), len(quotes) + 1))
    for i, quote in enumerate(quotes):
        middle = 0.5 * (z[:, i].max() + z[:, i].min())
        half_range = 0.5 * np.ptp(z[:, i]) + 1e-12
        nodes = np.polynomial.chebyshev.chebpts1(_CURVE_NODES + int(6 * half_range))
        exact = [
            pricer.base(quote.detach, rho) for rho in to_correlations(middle + half_range * nodes)
        ]
        weights = np.linalg.solve(np.vander(nodes), np.array(exact))
        place = (z[:, i] - middle) / half_range
        value = np.zeros((2, len(z)))
        for weight in weights:
            value *= place
            value += weight[:, None]
        legs[:, :, i + 1] = value
    attach, detach, _, coupon = np.array(quotes).T
    protection, annuity = np.diff(legs) / (detach - attach)
    spread = protection / annuity
    is_running = [quote.is_running for quote in quotes]
    return np.where(is_running, spread, protection - coupon * annuity), spread


def asset_correlation(log_returns: Floats) -> float:
    """The mean pairwise correlation of the columns: the benchmark forecast of Löhr (2013)."""
    matrix = floats(np.corrcoef(log_returns, rowvar=False))
    return float(matrix[np.triu_indices(len(matrix), 1)].mean())


class Score(NamedTuple):
    relative_error: float  # Root mean square of 1 - forecast / actual.
    absolute_error: float
    intercept: float  # Of actual on forecast.
    slope: float
    p_unbiased: float  # Of the F test for intercept 0 and slope 1.


def score(forecast: Floats, actual: Floats) -> Score:
    """A forecast's root mean square errors, and the regression actual = a + b · forecast.

        F = (Σ error² - Σ residual²) / 2 / (Σ residual² / (days - 2)),  for a = 0 and b = 1

    Source: Löhr (2013), (4.18) and (B.1).
    """
    from scipy.special import fdtrc

    errors = forecast - actual
    days = len(actual)
    with np.errstate(all="ignore"):
        rms_errors = math.sqrt(np.mean((errors / actual) ** 2)), math.sqrt(np.mean(errors**2))
    if days < 3 or np.ptp(forecast) < 1e-12:
        return Score(*rms_errors, math.nan, math.nan, math.nan)
    slope, intercept = np.polyfit(forecast, actual, 1)
    residual_squares = max(float(np.sum((actual - intercept - slope * forecast) ** 2)), 1e-300)
    f_statistic = (
        max(float(errors @ errors) - residual_squares, 0.0) / 2 / (residual_squares / (days - 2))
    )
    return Score(*rms_errors, intercept, slope, float(fdtrc(2, days - 2, f_statistic)))
