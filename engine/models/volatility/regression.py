"""Least squares with errors that allow for changing variance, and Wald tests."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, floats
from engine.models.inference import chi_squared_p
from engine.models.ols import Ols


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
    """The statistic with its upper-tail probability, for `freedom` degrees of freedom."""
    return Statistic(float(value), float(chi_squared_p(value, freedom)))


def has_full_rank(columns: Floats) -> bool:
    """Whether no singular value is below 1e-9, once every column has unit length."""
    lengths = np.linalg.norm(columns, axis=0)
    return bool(lengths.all() and np.linalg.matrix_rank(columns / lengths, 1e-9) == len(lengths))


def regress(y: Floats, *regressors: Floats) -> Regression:
    """Least squares on a constant, which comes first, and the regressors, with HC1 errors.

        adjusted R² = 1 - (e'e / (rows - terms)) / var(y)

    All is NaN if the regressors are collinear, y is constant, or no degree of freedom is left.
    """
    design = np.column_stack([np.ones(len(y)), *regressors])
    rows, terms = design.shape
    if rows <= terms or not has_full_rank(design) or not np.ptp(y):
        blank = np.full((terms, terms), np.nan)
        return Regression(blank[0], blank, y * np.nan, np.nan)
    fit = Ols(y, design)
    unexplained = fit.residual @ fit.residual / (rows - terms) / y.var(ddof=1)
    return Regression(fit.coefficient, fit.hc1_covariance(), fit.residual, 1 - unexplained)


def wald(coefficient: Floats, covariance: Floats, restrictions: Floats) -> Statistic:
    """Wald's test that each row of `restrictions`, times the coefficients, is zero.

        W = (Cb)' (C V C')⁻¹ (Cb), chi-squared with a degree of freedom for each row of C

    NaN if C V C' is unknown or singular. Source: Jobst (2005), ch. IV, eq. 28.
    """
    used = restrictions.any(axis=0)
    rows = restrictions[:, used]
    gap = rows @ coefficient[used]
    variance = rows @ covariance[np.ix_(used, used)] @ rows.T
    if not np.isfinite(variance).all() or not has_full_rank(variance):
        return Statistic(np.nan, np.nan)
    return chi_square(float(gap @ np.linalg.solve(variance, gap)), len(rows))
