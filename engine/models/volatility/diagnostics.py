"""Is a series fat-tailed, autocorrelated, mean-reverting? What cannot be computed is NaN."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.volatility.regression import Statistic, chi_square, has_full_rank, regress
from engine.models.volatility.unit_root_tables import (
    OF_TWO_SERIES,
    WITH_CONSTANT,
    WITH_TREND,
    Surface,
)

_UNKNOWN = Statistic(np.nan, np.nan)


class Shape(NamedTuple):
    size: int
    skew: float
    kurtosis: float  # 3 for a normal distribution.


class MeanReversion(NamedTuple):
    """change = mu + gamma * the level before."""

    mu: float
    gamma: float
    t: float

    @property
    def level(self) -> float:
        return -self.mu / self.gamma if -2 < self.gamma < 0 else np.nan

    @property
    def half_life(self) -> float:
        return float(np.log(0.5) / np.log1p(self.gamma)) if -1 < self.gamma < 0 else np.nan


def shape(values: Floats) -> Shape:
    if not np.ptp(values):
        return Shape(len(values), np.nan, np.nan)
    z = (values - values.mean()) / values.std()
    squares = z * z
    return Shape(len(z), float(np.mean(squares * z)), float(np.mean(squares * squares)))


def jarque_bera(of: Shape) -> Statistic:
    return chi_square(of.size / 6 * (of.skew**2 + (of.kurtosis - 3) ** 2 / 4), 2)


def doornik_hansen(of: Shape) -> Statistic:
    n, skew = float(of.size), of.skew
    if n < 8:
        return _UNKNOWN
    b = 3 * (n * n + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w = np.sqrt(2 * (b - 1)) - 1
    y = skew * np.sqrt((w - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    z1 = np.arcsinh(y) / np.sqrt(np.log(w) / 2)
    g = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n * n + 15 * n - 4))
    a = g * ((n - 2) * (n * n + 27 * n - 70) + skew**2 * (n - 7) * (n * n + 2 * n - 5))
    k = g * (n**3 + 37 * n * n + 11 * n - 313) / 2
    z2 = (np.cbrt(k * (of.kurtosis - 1 - skew**2) / a) - 1 + 1 / (9 * a)) * np.sqrt(9 * a)
    return chi_square(z1**2 + z2**2, 2)


def autocorrelations(values: Floats, lags: int) -> Floats:
    """From lag 1."""
    if not np.ptp(values):
        return np.full(lags, np.nan)
    centred = values - values.mean()
    products = [centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]
    return floats(products / (centred @ centred))


def ljung_box(values: Floats, lags: int) -> Statistic:
    n = len(values)
    if n <= lags:
        return _UNKNOWN
    terms = autocorrelations(values, lags) ** 2 / (n - np.arange(1, lags + 1))
    return chi_square(n * (n + 2) * terms.sum(), lags)


def mean_reversion(level: Floats) -> MeanReversion:
    fit = regress(np.diff(level), level[:-1])
    return MeanReversion(fit.coefficient[0], fit.coefficient[1], fit.t[1])


def _unit_root(level: Floats, lags: int, has_trend: bool) -> tuple[float, float, Floats]:
    """Dickey and Fuller's t-statistic, its coefficient's classical error, and the residuals."""
    change = np.diff(level)
    y = change[lags:]
    others = [change[lags - lag : -lag] for lag in range(1, lags + 1)]
    others += [floats(np.arange(len(y)))] * has_trend
    fit = regress(y, level[lags:-1], *others)
    if np.isnan(fit.adjusted_r2) or fit.adjusted_r2 > 1 - 1e-12:
        return np.nan, np.nan, y * np.nan
    own = regress(level[lags:-1], *others).residual
    error = np.sqrt(fit.residual @ fit.residual / (len(y) - len(fit.coefficient)) / (own @ own))
    return fit.coefficient[1] / error, float(error), fit.residual


def _with_p(statistic: float, law: Surface) -> Statistic:
    return _UNKNOWN if np.isnan(statistic) else Statistic(float(statistic), law.p(statistic))


def dickey_fuller(level: Floats, lags: int = 2, *, has_trend: bool = True) -> Statistic:
    """Augmented, with a constant. A small p rejects a unit root."""
    law = WITH_TREND if has_trend else WITH_CONSTANT
    return _with_p(_unit_root(level, lags, has_trend)[0], law)


def phillips_perron(level: Floats, lags: int = 3) -> Statistic:
    """With a constant and a trend."""
    t, error, u = _unit_root(level, 0, True)
    n = len(u)
    short = u @ u / n
    long = short + sum(2 * (1 - j / (lags + 1)) * (u[j:] @ u[:-j]) / n for j in range(1, lags + 1))
    correction = (long - short) / np.sqrt(long) * n * error / np.sqrt(u @ u / (n - 3)) / 2
    return _with_p(float(np.sqrt(short / long) * t - correction), WITH_TREND)


def engle_granger(first: Floats, second: Floats, lags: int = 2) -> Statistic:
    """A small p says that the two levels are cointegrated."""
    is_distinct = has_full_rank(np.column_stack([np.ones(len(first)), first, second]))
    if not is_distinct or (relation := regress(first, second)).adjusted_r2 > 1 - 1e-5:
        return _UNKNOWN
    # Dickey and Fuller's regression on the gap, which needs no constant.
    change = np.diff(gap := relation.residual)
    before = [change[lags - lag : -lag] for lag in range(1, lags + 1)]
    design, y = np.column_stack([gap[lags:-1], *before]), change[lags:]
    if len(y) <= lags + 1 or not has_full_rank(np.column_stack([design, y])):
        return _UNKNOWN
    coefficient, squares = np.linalg.lstsq(design, y)[:2]
    variance = squares[0] / (len(y) - lags - 1) * np.linalg.inv(design.T @ design)[0, 0]
    return _with_p(coefficient[0] / np.sqrt(variance), OF_TWO_SERIES)


def sign_biases(error: Floats, variance: Floats) -> tuple[float, float, float]:
    """Engle and Ng's t-statistics: sign bias, then negative and positive size bias."""
    squares, before = (error**2 / variance)[1:], error[:-1]
    fell = floats(before < 0)
    sign, negative, positive = (
        float(regress(squares, one).t[1]) for one in (fell, fell * before, (1 - fell) * before)
    )
    return sign, negative, positive
