"""Pooled regressions, systems of equations on common regressors, and comparisons of forecasts."""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Bools, Floats, Ints, floats
from engine.models.inference import bartlett_lags, safe_inverse
from engine.models.ols import Ols

_COLLINEAR = 1e-9  # The least share of a column's square that earlier ones must leave unexplained.


class Regression(NamedTuple):
    coefficient: Floats  # NaN for a column that earlier ones explain.
    error: Floats  # The standard error.
    adjusted_r2: float  # About the mean, with or without an intercept.
    residual: Floats


class System(NamedTuple):
    coefficient: Floats  # Terms by equations.
    sigma: Floats  # The residuals' covariance, E'E / n.
    inverse: Floats  # Of X'X.
    adjusted_r2: Floats

    @property
    def error(self) -> Floats:
        """Standard errors, terms by equations."""
        return np.sqrt(np.outer(np.diag(self.inverse), np.diag(self.sigma)))


def independent_columns(gram: Floats) -> Bools:
    """From X'X: the columns that those before them do not explain."""
    left = gram.copy()
    is_kept = np.zeros(len(gram), bool)
    for k in range(len(gram)):
        if left[k, k] > _COLLINEAR * gram[k, k]:
            is_kept[k] = True
            left -= np.outer(left[k], left[k] / left[k, k])
    return is_kept


@np.errstate(all="ignore")
def _adjusted_r2(y: Floats, residual: Floats, terms: int) -> Floats:
    total = y.var(axis=0, ddof=1) if len(y) > max(terms, 1) else np.full(y.shape[1:], np.nan)
    return np.where(total > 0, 1 - (residual**2).sum(axis=0) / (len(y) - terms) / total, np.nan)


def pooled_ols(y: Floats, design: Floats, cluster: Ints, absorbed: int = 0) -> Regression:
    """Least squares without the columns that earlier ones explain, with clustered errors.

        covariance = G / (G - 1) · (n - 1) / (n - k) · `Ols.clustered_covariance`

    for G clusters, numbered from 0, and n rows. k counts the columns kept and the `absorbed`
    effects that were already taken out of the data. No constant is added.
    """
    is_kept = independent_columns(design.T @ design)
    coefficient = np.full(len(is_kept), np.nan)
    standard_error = np.full(len(is_kept), np.nan)
    rows = len(y)
    terms = int(is_kept.sum()) + absorbed
    residual = y.copy()
    if is_kept.any():
        fit = Ols(y, design[:, is_kept])
        coefficient[is_kept] = fit.coefficient
        residual = fit.residual
        clusters = np.count_nonzero(np.bincount(cluster))
        if clusters > 1 and rows > terms:
            factor = clusters / (clusters - 1) * (rows - 1) / (rows - terms)
            variance = np.diag(fit.clustered_covariance(cluster))
            # Rounding can take a variance of zero just below it.
            standard_error[is_kept] = np.sqrt(factor * np.maximum(variance, 0))
    adjusted_r2 = float(_adjusted_r2(y, residual, terms))
    return Regression(coefficient, standard_error, adjusted_r2, residual)


def ols_with_dummies(
    y: Floats, design: Floats, cluster: Ints, group: Ints
) -> tuple[Regression, Floats]:
    """`pooled_ols` with a dummy for each group, and the dummies' coefficients apart.

    The dummies are never built: the slopes b come from the data less each group's means (the within
    estimator), and a group's coefficient is mean(y) - mean(x) · b.
    """
    data = np.column_stack([design, y])
    size = np.bincount(group)
    means = np.column_stack([np.bincount(group, column) / size for column in data.T])
    within = data - means[group]
    within[:, (within**2).sum(axis=0) <= _COLLINEAR**2 * (data**2).sum(axis=0)] = 0
    fit = pooled_ols(within[:, -1], within[:, :-1], cluster, len(size))
    terms = len(size) + int(np.isfinite(fit.coefficient).sum())
    whole = fit._replace(adjusted_r2=float(_adjusted_r2(y, fit.residual, terms)))
    return whole, floats(means[:, -1] - means[:, :-1] @ np.nan_to_num(fit.coefficient))


def durbin_watson(residual: Floats, series: Ints) -> float:
    """Durbin and Watson's Σ (e[t] - e[t-1])² / Σ e[t]²: near 2 without autocorrelation.

    Rows are in order of series and then time; no difference spans two series.
    """
    total = float(residual @ residual)
    steps = np.diff(residual)[np.diff(series) == 0]
    return float(steps @ steps) / total if total > 0 and len(steps) else math.nan


def common_coefficients(changes: Floats, factors: Floats) -> Floats:
    """Pooled OLS of days by bonds, with gaps, on days by factors. Zero for a collinear factor.

    It equals the regression of each day's mean change, weighted by the day's number of bonds.
    """
    weight = np.sqrt(np.isfinite(changes).sum(axis=1))
    design = factors * weight[:, None]
    is_kept = independent_columns(design.T @ design)
    coefficient = np.zeros(len(is_kept))
    if is_kept.any():
        weighted_mean = np.nansum(changes, axis=1) / np.maximum(weight, 1)
        coefficient[is_kept] = Ols(weighted_mean, design[:, is_kept]).coefficient
    return coefficient


def forecast_errors(hazard: Floats, factors: Floats, last: int) -> dict[str, Floats]:
    """The last days by bonds, given the factors' realised changes. Both are levels by day.

    The dynamic forecast is refitted daily and starts from yesterday's hazard. The static one
    keeps the coefficients and the hazard of the day before the first, and so does its benchmark.

        error = hazard[t] - hazard[origin] - b · (factors[t] - factors[origin])

    Errors are in the hazard's units; the benchmarks have b = 0. Source: Bujalance (2010).
    """
    changes = np.diff(hazard, axis=0)
    moves = np.diff(factors, axis=0)
    first = len(hazard) - last
    fits = np.array(
        [common_coefficients(changes[:t], moves[:t]) for t in range(first - 1, len(changes))]
    )
    daily = changes[first - 1 :]
    since = hazard[first:] - hazard[first - 1]
    return {
        "dynamic": daily - (moves[first - 1 :] * fits).sum(axis=1)[:, None],
        "yesterday": daily,
        "static": since - ((factors[first:] - factors[first - 1]) @ fits[0])[:, None],
        "unchanged": since,
    }


def fit_system(y: Floats, design: Floats) -> System:
    """Seemingly unrelated regressions of days by equations on the same regressors.

    The coefficients then equal those of OLS, and their covariance is Sigma ⊗ inverse(X'X). They
    are NaN for a column that earlier ones explain. Source: Bujalance (2010), essay 3.
    """
    is_kept = independent_columns(design.T @ design)
    terms = len(is_kept)
    coefficient = np.full((terms, y.shape[1]), np.nan)
    inverse = np.full((terms, terms), np.nan)
    residual = y.astype(float)
    if is_kept.any():
        for equation, column in enumerate(y.T):
            fit = Ols(column, design[:, is_kept])
            coefficient[is_kept, equation] = fit.coefficient
            residual[:, equation] = fit.residual
            inverse[np.ix_(is_kept, is_kept)] = fit.inverse_gram()
    sigma = residual.T @ residual / len(y)
    return System(coefficient, sigma, inverse, _adjusted_r2(y, residual, int(is_kept.sum())))


def wald_equal(system: System, term: int, equations: Ints) -> float:
    """Wald's statistic for one coefficient being the same in these equations; NaN if singular.

        W = (Rb)' (R V R')⁻¹ (Rb), where R takes the differences of successive equations

    It is chi-squared, with one degree of freedom fewer than there are equations.
    Source: Bujalance (2010), essay 3.
    """
    contrast = np.diff(np.eye(len(system.sigma))[equations], axis=0)
    gaps = contrast @ system.coefficient[term]
    covariance = system.inverse[term, term] * contrast @ system.sigma @ contrast.T
    return float(gaps @ safe_inverse(covariance) @ gaps)


@np.errstate(all="ignore")
def diebold_mariano(errors: Floats, base: Floats) -> Floats:
    """Diebold and Mariano's (1995) test, for each column of days by bonds, with gaps.

        DM = mean(d) / its Newey-West standard error, with d = errors² - base²

    It is about standard normal. Negative favours `errors`; NaN if the two are the same.
    """
    gap = errors**2 - base**2
    size = np.isfinite(gap).sum(axis=0)
    mean = np.nansum(gap, axis=0) / size
    lags = bartlett_lags(size)
    centred = np.nan_to_num(gap - mean)
    total = (centred**2).sum(axis=0)
    for lag in range(1, int(lags.max(initial=0)) + 1):
        weight = np.maximum(1 - lag / (lags + 1), 0)
        total += 2 * weight * (centred[lag:] * centred[:-lag]).sum(axis=0)
    return np.where(total > 0, mean * size / np.sqrt(total), np.nan)
