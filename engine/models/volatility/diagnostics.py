"""Is a series fat-tailed, autocorrelated, mean-reverting? What cannot be computed is NaN.

Equation numbers are those of Jobst (2005), ch. IV. The statistics have no units. statsmodels and
arch are imported on first use, since they are slow to load.
"""

from typing import Any, Literal, NamedTuple

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.volatility.regression import Statistic, chi_square, has_full_rank, regress

_UNKNOWN = Statistic(np.nan, np.nan)
_Trend = Literal["c", "ct"]  # A constant, or a constant and a linear trend.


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
        """The long-run level, -mu / gamma, in the units of the series."""
        return -self.mu / self.gamma if -2 < self.gamma < 0 else np.nan

    @property
    def half_life(self) -> float:
        """ln 0.5 / ln(1 + gamma), in periods."""
        return float(np.log(0.5) / np.log1p(self.gamma)) if -1 < self.gamma < 0 else np.nan


def shape(values: Floats) -> Shape:
    """Skew = mean(z³) and kurtosis = mean(z⁴), with z standardised by the divisor n."""
    if not np.ptp(values):
        return Shape(len(values), np.nan, np.nan)
    z = (values - values.mean()) / values.std()
    squares = z * z
    return Shape(len(z), float(np.mean(squares * z)), float(np.mean(squares * squares)))


def jarque_bera(of: Shape) -> Statistic:
    """Jarque and Bera's test. A small p rejects normality.

        JB = n / 6 · (skew² + (kurtosis - 3)² / 4), chi-squared with 2 degrees of freedom

    Source: Jobst's eq. 1, with its misprinted sign corrected.
    """
    return chi_square(of.size / 6 * (of.skew**2 + (of.kurtosis - 3) ** 2 / 4), 2)


def doornik_hansen(of: Shape) -> Statistic:
    """Doornik and Hansen's test of normality, which holds its size in samples from 8 up.

        DH = z1² + z2², chi-squared with 2 degrees of freedom

    z1 is the skew and z2 the kurtosis, each transformed to be nearly standard normal: the first by
    an inverse hyperbolic sine, the second by a cube root. Source: Jobst's eqs. 2 to 4.
    """
    n = float(of.size)
    skew = of.skew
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
    """r[j] = Σ x[t] x[t-j] / Σ x[t]² for j from 1 to `lags`, with x the values less their mean."""
    from statsmodels.tsa.stattools import acf

    if not np.ptp(values):
        return np.full(lags, np.nan)
    found = acf(values, nlags=min(lags, len(values) - 1), result_object=False)[1:]
    return floats(np.pad(found, (0, lags - len(found))))


def ljung_box(values: Floats, lags: int) -> Statistic:
    """Ljung and Box's test. A small p says that the values are autocorrelated.

        Q = n (n + 2) Σ r[j]² / (n - j), chi-squared with `lags` degrees of freedom

    Source: Jobst's eq. 8, which omits the square.
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox

    if len(values) <= lags or not np.ptp(values):
        return _UNKNOWN
    test = acorr_ljungbox(values, lags=[lags]).iloc[0]
    return Statistic(float(test["lb_stat"]), float(test["lb_pvalue"]))


def mean_reversion(level: Floats) -> MeanReversion:
    """Least squares of x[t] - x[t-1] = mu + gamma · x[t-1] + e, with an HC1 t-statistic for gamma.

    mu is in the series' units a period, and gamma a share a period. Source: Jobst's eq. 11.
    """
    fit = regress(np.diff(level), level[:-1])
    return MeanReversion(fit.coefficient[0], fit.coefficient[1], fit.t[1])


def _dickey_fuller_terms(level: Floats, lags: int) -> tuple[Floats, Floats]:
    """The changes, and in columns the level and the changes before each."""
    change = np.diff(level)
    earlier = [change[lags - lag : -lag] for lag in range(1, lags + 1)]
    return change[lags:], np.column_stack([level[lags:-1], *earlier])


def _is_testable(level: Floats, lags: int, trend: _Trend) -> bool:
    """Not if the test's regression is too short, collinear or exact: its t would be rounding."""
    if len(level) <= 2 * lags + 1:
        return False
    change, terms = _dickey_fuller_terms(level, lags)
    if trend == "ct":
        terms = np.column_stack([terms, np.arange(len(change))])
    return bool(regress(change, terms).adjusted_r2 <= 1 - 1e-12)


def _unit_root_statistic(test: Any, trend: _Trend) -> Statistic:
    """That of one of arch's tests, with its p-value from MacKinnon (1994)."""
    from arch.utility.exceptions import InfeasibleTestException
    from statsmodels.tsa.adfvalues import mackinnonp

    try:
        value = float(test.stat)
    except InfeasibleTestException:
        return _UNKNOWN
    return Statistic(value, float(mackinnonp(value, trend)))


def dickey_fuller(level: Floats, lags: int = 2, *, has_trend: bool = True) -> Statistic:
    """The augmented Dickey-Fuller test. A small p rejects a unit root.

        dx[t] = constant (+ trend · t) + gamma · x[t-1] + Σ c[j] dx[t-j] + e,  j = 1 ... lags

    The statistic is gamma over its classical standard error. Source: Jobst's eqs. 12 and 13.
    """
    from arch.unitroot import ADF

    trend: _Trend = "ct" if has_trend else "c"
    if not _is_testable(level, lags, trend):
        return _UNKNOWN
    return _unit_root_statistic(ADF(level, lags=lags, trend=trend), trend)


def phillips_perron(level: Floats, lags: int = 3) -> Statistic:
    """Phillips and Perron's (1988) test, with constant and trend. A small p rejects a unit root.

        Z = √(v / w) · t - (w - v) / √w · n · se / (2 s)

    t, se and s are the statistic, its standard error and the residuals' deviation in Dickey and
    Fuller's regression without lags. v is the residuals' mean square, and w their long-run
    variance with Bartlett weights over `lags`.
    """
    from arch.unitroot import PhillipsPerron

    if not _is_testable(level, 0, "ct"):
        return _UNKNOWN
    return _unit_root_statistic(PhillipsPerron(level, lags=lags, trend="ct"), "ct")


def engle_granger(first: Floats, second: Floats, lags: int = 2) -> Statistic:
    """Engle and Granger's (1987) test. A small p says that the two levels are cointegrated.

    The statistic is Dickey and Fuller's, without a constant, on the residual u of
    first = a + b · second + u. NaN where one series is all but a linear function of the other.
    """
    from statsmodels.tsa.stattools import coint

    if not has_full_rank(np.column_stack([np.ones(len(first)), first, second])):
        return _UNKNOWN
    relation = regress(first, second)
    if relation.adjusted_r2 > 1 - 1e-5:
        return _UNKNOWN
    change, terms = _dickey_fuller_terms(relation.residual, lags)
    if len(change) <= lags + 1 or not has_full_rank(np.column_stack([terms, change])):
        return _UNKNOWN
    value, p, _ = coint(first, second, trend="c", maxlag=lags, autolag=None)
    return Statistic(float(value), float(p))


def sign_biases(error: Floats, variance: Floats) -> tuple[float, float, float]:
    """Engle and Ng's (1993) t-statistics: sign bias, then negative and positive size bias.

    Each is from a regression of e[t]² / h[t] on a constant and one of d, d · e[t-1] and
    (1 - d) · e[t-1], where d is 1 after a negative shock. `error` is e and `variance` is h.
    """
    squares = (error**2 / variance)[1:]
    before = error[:-1]
    fell = floats(before < 0)
    sign, negative, positive = (
        float(regress(squares, one).t[1]) for one in (fell, fell * before, (1 - fell) * before)
    )
    return sign, negative, positive
