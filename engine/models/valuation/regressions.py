"""Pooled regressions, systems of equations on common regressors, and comparisons of forecasts."""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Bools, Floats, Ints, floats
from engine.models.inference import bartlett_lags, safe_inverse

_COLLINEAR = 1e-9  # The least share of a column's square that earlier ones must leave unexplained.


class Regression(NamedTuple):
    coefficient: Floats  # NaN for a column that earlier ones explain.
    error: Floats
    adjusted_r2: float  # About the mean, with or without an intercept.
    residual: Floats


class System(NamedTuple):
    coefficient: Floats  # Terms by equations.
    sigma: Floats  # The residuals' covariance, E'E / n.
    inverse: Floats  # Of X'X.
    adjusted_r2: Floats

    @property
    def error(self) -> Floats:
        return np.sqrt(np.outer(np.diag(self.inverse), np.diag(self.sigma)))


def independent_columns(gram: Floats) -> Bools:
    """From X'X: the columns that those before them do not explain."""
    left, is_kept = gram.copy(), np.zeros(len(gram), bool)
    for k in range(len(gram)):
        if left[k, k] > _COLLINEAR * gram[k, k]:
            is_kept[k] = True
            left -= np.outer(left[k], left[k] / left[k, k])
    return is_kept


def _solver(design: Floats) -> tuple[Bools, Floats]:
    """The columns to keep, and the inverse of their X'X."""
    gram = design.T @ design
    is_kept = independent_columns(gram)
    gram = gram[np.ix_(is_kept, is_kept)]
    scales = np.outer(*[np.sqrt(np.diag(gram))] * 2)
    return is_kept, floats(np.linalg.inv(gram / scales) / scales)


@np.errstate(all="ignore")
def _adjusted_r2(y: Floats, residual: Floats, terms: int) -> Floats:
    total = y.var(axis=0, ddof=1) if len(y) > max(terms, 1) else np.full(y.shape[1:], np.nan)
    return np.where(total > 0, 1 - (residual**2).sum(axis=0) / (len(y) - terms) / total, np.nan)


def pooled_ols(y: Floats, design: Floats, cluster: Ints, absorbed: int = 0) -> Regression:
    """Errors are clustered, with the usual small-sample factor. Clusters are numbered from 0."""
    is_kept, inverse = _solver(design)
    x = design if is_kept.all() else design[:, is_kept]
    coefficient, error = np.full((2, len(is_kept)), np.nan)
    coefficient[is_kept] = inverse @ (x.T @ y)
    residual, (rows, terms) = y - x @ coefficient[is_kept], x.shape
    terms += absorbed
    clusters = np.count_nonzero(np.bincount(cluster))
    if clusters > 1 and rows > terms > absorbed:
        influence = inverse @ np.array([np.bincount(cluster, one * residual) for one in x.T])
        factor = clusters / (clusters - 1) * (rows - 1) / (rows - terms)
        error[is_kept] = np.sqrt(factor * (influence**2).sum(axis=1))
    return Regression(coefficient, error, float(_adjusted_r2(y, residual, terms)), residual)


def ols_with_dummies(
    y: Floats, design: Floats, cluster: Ints, group: Ints
) -> tuple[Regression, Floats]:
    """With a dummy for each group, whose coefficients come apart. The dummies are never built."""
    data, size = np.column_stack([design, y]), np.bincount(group)
    means = np.column_stack([np.bincount(group, column) / size for column in data.T])
    within = data - means[group]
    within[:, (within**2).sum(axis=0) <= _COLLINEAR**2 * (data**2).sum(axis=0)] = 0
    fit = pooled_ols(within[:, -1], within[:, :-1], cluster, len(size))
    terms = len(size) + int(np.isfinite(fit.coefficient).sum())
    whole = fit._replace(adjusted_r2=float(_adjusted_r2(y, fit.residual, terms)))
    return whole, floats(means[:, -1] - means[:, :-1] @ np.nan_to_num(fit.coefficient))


def durbin_watson(residual: Floats, series: Ints) -> float:
    """Rows are in order of series and then time; no difference spans two series."""
    total = float(residual @ residual)
    steps = np.diff(residual)[np.diff(series) == 0]
    return float(steps @ steps) / total if total > 0 and len(steps) else math.nan


def common_coefficients(changes: Floats, factors: Floats) -> Floats:
    """Pooled OLS of days by bonds, with gaps, on days by factors. Zero for a collinear factor."""
    weight = np.sqrt(np.isfinite(changes).sum(axis=1))
    is_kept, inverse = _solver(factors * weight[:, None])
    coefficient = np.zeros(len(is_kept))
    coefficient[is_kept] = inverse @ (factors[:, is_kept].T @ np.nansum(changes, axis=1))
    return coefficient


def forecast_errors(hazard: Floats, factors: Floats, last: int) -> dict[str, Floats]:
    """The last days by bonds, given the factors' realised changes. Both are levels by day.

    The dynamic forecast is refitted daily and starts from yesterday's hazard. The static one
    keeps the coefficients and the hazard of the day before the first, and so does its benchmark.
    """
    changes, moves, first = np.diff(hazard, axis=0), np.diff(factors, axis=0), len(hazard) - last
    fits = np.array(
        [common_coefficients(changes[:t], moves[:t]) for t in range(first - 1, len(changes))]
    )
    daily, since = changes[first - 1 :], hazard[first:] - hazard[first - 1]
    return {
        "dynamic": daily - (moves[first - 1 :] * fits).sum(axis=1)[:, None],
        "yesterday": daily,
        "static": since - ((factors[first:] - factors[first - 1]) @ fits[0])[:, None],
        "unchanged": since,
    }


def fit_system(y: Floats, design: Floats) -> System:
    """Seemingly unrelated regressions of days by equations on the same regressors.

    The coefficients then equal those of OLS, and their covariance is Sigma ⊗ inverse(X'X).
    """
    is_kept, inverse = _solver(design)
    x, terms = design[:, is_kept], len(is_kept)
    coefficient, whole = np.full((terms, y.shape[1]), np.nan), np.full((terms, terms), np.nan)
    coefficient[is_kept], whole[np.ix_(is_kept, is_kept)] = inverse @ (x.T @ y), inverse
    residual = y - x @ coefficient[is_kept]
    sigma = residual.T @ residual / len(y)
    return System(coefficient, sigma, whole, _adjusted_r2(y, residual, x.shape[1]))


def wald_equal(system: System, term: int, equations: Ints) -> float:
    """Chi-squared for one coefficient being the same in these equations; NaN if singular."""
    contrast = np.diff(np.eye(len(system.sigma))[equations], axis=0)
    gaps = contrast @ system.coefficient[term]
    covariance = system.inverse[term, term] * contrast @ system.sigma @ contrast.T
    return float(gaps @ safe_inverse(covariance) @ gaps)


@np.errstate(all="ignore")
def diebold_mariano(errors: Floats, base: Floats) -> Floats:
    """For each column of days by bonds, with gaps. Negative favours `errors`; NaN if the same."""
    gap = errors**2 - base**2
    size = np.isfinite(gap).sum(axis=0)
    mean, lags = np.nansum(gap, axis=0) / size, bartlett_lags(size)
    centred = np.nan_to_num(gap - mean)
    total = (centred**2).sum(axis=0)
    for lag in range(1, int(lags.max(initial=0)) + 1):
        weight = np.maximum(1 - lag / (lags + 1), 0)
        total += 2 * weight * (centred[lag:] * centred[:-lag]).sum(axis=0)
    return np.where(total > 0, mean * size / np.sqrt(total), np.nan)
