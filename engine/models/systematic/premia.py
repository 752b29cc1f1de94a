"""The second pass: names' mean spreads on their betas and controls, and the errors of that fit."""

from typing import NamedTuple

import numpy as np
import scipy

from engine.market.arrays import Floats, floats
from engine.models.inference import safe_inverse
from engine.models.systematic.exposures import (
    LEAST_WEEKS,
    Exposures,
    reweighted_betas,
)


class Unidentified(ValueError):
    """The data cannot give the estimate; the message says why."""


class Fit(NamedTuple):
    estimate: Floats
    ols_error: Floats
    hc3_error: Floats
    fitted: Floats
    leverage: Floats
    r2: float


class Premia(NamedTuple):
    """Terms are the intercept, the betas, then the controls. NaN where not identified."""

    design: Floats
    fit: Fit
    shanken_error: Floats
    corrected: Floats
    corrected_error: Floats
    reliability: Floats  # By factor: the share of the betas' variance that is not noise.


@np.errstate(all="ignore")
def least_squares(design: Floats, spread: Floats) -> Fit:
    names, terms = design.shape
    if names <= terms + 1:
        raise Unidentified(
            f"Too few names: {names} cannot give {terms} coefficients and their errors, which "
            f"takes at least {terms + 2}."
        )
    if np.isnan(safe_inverse(design.T @ design)).any():
        raise Unidentified(
            "The names' betas and controls are collinear, or one is the same for all."
        )
    scale = np.linalg.norm(design, axis=0)
    projector = np.linalg.pinv(design / scale) / scale[:, None]
    estimate, leverage = projector @ spread, (design * projector.T).sum(axis=1)
    residual = spread - design @ estimate
    unexplained = residual @ residual
    # A name that has a term to itself is fitted exactly, and says nothing of its error.
    leverage = np.where(leverage < 1 - 1e-9, leverage, np.nan)
    return Fit(
        estimate,
        np.sqrt(unexplained / (names - terms) * (projector**2).sum(axis=1)),
        np.sqrt(projector**2 @ (residual / (1 - leverage)) ** 2),
        design @ estimate,
        leverage,
        float(1 - unexplained / (names * spread.var())),
    )


def balanced_residuals(exposures: Exposures) -> Floats | None:
    """Those of the weeks that all names share, if they make a year or half a typical history."""
    shared = exposures.residuals[np.isfinite(exposures.residuals).all(axis=1)]
    least = max(min(np.median(exposures.weeks) / 2, LEAST_WEEKS), exposures.beta.shape[1] + 2)
    return shared - shared.mean(axis=0) if len(shared) >= least else None


@np.errstate(all="ignore")
def second_pass(spread: Floats, exposures: Exposures, controls: Floats, factors: Floats) -> Premia:
    """Factors are the market's own changes, weeks by factors."""
    design = np.column_stack([np.ones(len(spread)), exposures.beta, controls])
    fit, count = least_squares(design, spread), exposures.beta.shape[1]
    block, weeks = slice(1, count + 1), exposures.weeks.mean()
    factor_covariance = np.atleast_2d(
        np.cov(factors[np.isfinite(factors).all(axis=1)].T, bias=True)
    )

    def squared_ratio(premia: Floats) -> float:
        return float(premia[block] @ safe_inverse(factor_covariance) @ premia[block])

    # Sigma is root' root, and is never formed.
    shared = balanced_residuals(exposures)
    root = np.full((1, len(spread)), np.nan)
    if shared is not None:
        root = shared / np.sqrt(len(shared) - count - 1)

    moments = design.T @ design
    shanken = ((root @ design @ safe_inverse(moments)) ** 2).sum(axis=0)
    shanken *= 1 + squared_ratio(fit.estimate)
    shanken[block] += np.diag(factor_covariance)

    moments[block, block] -= exposures.covariance.sum(axis=0)
    inverse = safe_inverse(moments)
    corrected = inverse @ design.T @ spread
    scores = design * (spread - design @ corrected)[:, None]
    scores[:, block] += exposures.covariance @ corrected[block]
    own = (((scores / (1 - fit.leverage)[:, None]) @ inverse) ** 2).sum(axis=0)
    weights = design @ inverse
    cross = ((root @ weights) ** 2).sum(axis=0) - (root**2).sum(axis=0) @ weights**2
    return Premia(
        design,
        fit,
        np.sqrt(shanken / weeks),
        corrected,
        np.sqrt(own + np.maximum(squared_ratio(corrected) / weeks * cross, 0)),
        1 - (exposures.error**2).mean(axis=0) / exposures.beta.var(axis=0, ddof=1),
    )


def resampled_errors(
    spread: Floats, changes: Floats, factors: Floats, controls: Floats, draws: int = 200
) -> Floats:
    """How much the OLS premia move when betas come from circular blocks of whole weeks."""
    weeks, rng = len(changes), np.random.default_rng(1)
    length = round(2 * weeks ** (1 / 3))
    starts = rng.integers(0, weeks, (draws, -(-weeks // length), 1))
    drawn = ((starts + np.arange(length)) % weeks).reshape(draws, -1)[:, :weeks]
    counts = floats([np.bincount(row, minlength=weeks) for row in drawn])
    estimates = []
    for beta in reweighted_betas(changes, factors, counts):
        design = np.column_stack([np.ones(len(spread)), beta, controls])
        is_known = np.isfinite(beta).all(axis=1)
        design = design[is_known]
        estimates.append(safe_inverse(design.T @ design) @ design.T @ spread[is_known])
    complete = np.array(estimates)[np.isfinite(estimates).all(axis=1)]
    if 2 * len(complete) < draws:
        return np.full(complete.shape[1], np.nan)
    return floats(complete.std(axis=0, ddof=1))


class Sort(NamedTuple):
    median_beta: float
    high_names: int
    low_names: int
    high_spread: float
    low_spread: float
    p_value: float


@np.errstate(all="ignore")
def sort_by_beta(beta: Floats, spread: Floats) -> Sort:
    """Split at the median, with ties going high, and Welch's test on one observation a name."""
    median = float(np.median(beta))
    groups = spread[beta >= median], spread[beta < median]
    sizes, p_value = np.array([len(group) for group in groups]), np.nan
    high, low = (float(group.sum() / len(group)) for group in groups)
    if sizes.min() > 1:
        variances = np.array([group.var(ddof=1) for group in groups]) / sizes
        degrees = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
        p_value = 2 * scipy.special.stdtr(degrees, -abs(high - low) / np.sqrt(variances.sum()))
    return Sort(median, int(sizes[0]), int(sizes[1]), high, low, float(p_value))
