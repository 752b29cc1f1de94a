"""Least squares with errors that allow for changing variance, and Wald tests."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.inference import chi_squared_p


class Unfit(ValueError):
    """The sample cannot support the estimate; the message says why."""


class Statistic(NamedTuple):
    value: float
    p: float


class Regression(NamedTuple):
    coefficient: Floats
    covariance: Floats  # HC1.
    residual: Floats
    adjusted_r2: float

    @property
    def t(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return floats(self.coefficient / np.sqrt(np.diag(self.covariance)))


def chi_square(value: float, freedom: int) -> Statistic:
    return Statistic(float(value), float(chi_squared_p(value, freedom)))


def has_full_rank(columns: Floats) -> bool:
    size = np.linalg.norm(columns, axis=0)
    return bool(size.all() and np.linalg.matrix_rank(columns / size, 1e-9) == len(size))


def regress(y: Floats, *regressors: Floats) -> Regression:
    """On a constant, which comes first, and the regressors. NaN if they are collinear."""
    design = np.column_stack([np.ones(len(y)), *regressors])
    count, width = design.shape
    q, r = np.linalg.qr(design)
    if count <= width or not has_full_rank(r) or not np.ptp(y):
        blank = np.full((width, width), np.nan)
        return Regression(blank[0], blank, y * np.nan, np.nan)
    weights = np.linalg.inv(r) @ q.T
    coefficient = weights @ y
    residual = y - design @ coefficient
    covariance = (weights * residual**2) @ weights.T * count / (count - width)
    unexplained = residual @ residual / (count - width) / y.var(ddof=1)
    return Regression(coefficient, covariance, residual, 1 - unexplained)


def wald(coefficient: Floats, covariance: Floats, restrictions: Floats) -> Statistic:
    """That each row of `restrictions`, times the coefficients, is zero."""
    used = restrictions.any(axis=0)
    rows = restrictions[:, used]
    gap, variance = rows @ coefficient[used], rows @ covariance[np.ix_(used, used)] @ rows.T
    if not np.isfinite(variance).all() or not has_full_rank(variance):
        return Statistic(np.nan, np.nan)
    return chi_square(float(gap @ np.linalg.solve(variance, gap)), len(rows))
