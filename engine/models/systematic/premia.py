"""The second pass: names' mean spreads on their betas and controls, and the errors of that fit."""

from typing import NamedTuple

import numpy as np
import scipy

from engine.market.arrays import Floats, floats
from engine.models.inference import safe_inverse
from engine.models.ols import Ols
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
    """Spreads on the design, names by terms, with classical and HC3 standard errors.

    Estimates are in the spread's units per unit of each term. R² = 1 - e'e / Σ (spread - mean)².
    """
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
    fit = Ols(spread, design)
    # A name that has a term to itself is fitted exactly, and says nothing of its error.
    leverage = fit.leverage()
    leverage[leverage >= 1 - 1e-9] = np.nan
    has_hc3 = np.isfinite(leverage).all()
    return Fit(
        estimate=fit.coefficient,
        ols_error=np.sqrt(np.diag(fit.classical_covariance())),
        hc3_error=np.sqrt(np.diag(fit.hc3_covariance())) if has_hc3 else np.full(terms, np.nan),
        fitted=design @ fit.coefficient,
        leverage=leverage,
        r2=float(1 - fit.residual @ fit.residual / (names * spread.var())),
    )


def balanced_residuals(exposures: Exposures) -> Floats | None:
    """Those of the weeks that all names share, if they make a year or half a typical history."""
    shared = exposures.residuals[np.isfinite(exposures.residuals).all(axis=1)]
    least = max(min(np.median(exposures.weeks) / 2, LEAST_WEEKS), exposures.beta.shape[1] + 2)
    return shared - shared.mean(axis=0) if len(shared) >= least else None


@np.errstate(all="ignore")
def second_pass(spread: Floats, exposures: Exposures, controls: Floats, factors: Floats) -> Premia:
    """The premia g of mean spread = g0 + g · betas + controls + u, across names.

    Premia are in the spread's units per unit of beta. `factors` are the market's own changes, weeks
    by factors, with covariance F. X is the design, P = (X'X)⁻¹ X', T the mean number of weeks, and
    Sigma the covariance of the first pass's residuals.

        Shanken's (1992) variance = ((1 + g' F⁻¹ g) · P Sigma P' + F) / T
        corrected premia = (X'X - Σ V[i])⁻¹ X' spread

    V[i] is the covariance of name i's betas, whose noise would shrink the premia; F and V fill only
    the betas' block. The corrected errors add the names' own scores, as in HC3, and what their
    residuals share. Source: Löhr (2013), eq. 6.3; the correction is not in it.
    """
    design = np.column_stack([np.ones(len(spread)), exposures.beta, controls])
    fit = least_squares(design, spread)
    count = exposures.beta.shape[1]
    block = slice(1, count + 1)
    weeks = exposures.weeks.mean()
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
        shanken_error=np.sqrt(shanken / weeks),
        corrected=corrected,
        corrected_error=np.sqrt(own + np.maximum(squared_ratio(corrected) / weeks * cross, 0)),
        reliability=1 - (exposures.error**2).mean(axis=0) / exposures.beta.var(axis=0, ddof=1),
    )


def resampled_errors(
    spread: Floats, changes: Floats, factors: Floats, controls: Floats, draws: int = 200
) -> Floats:
    """The OLS premia's standard deviation when betas come from circular blocks of weeks.

    A block bootstrap with blocks of 2 · weeks^(1/3) and a fixed seed. NaN if under half of the
    draws can be fitted. Each draw needs only coefficients, so it solves the normal equations.
    """
    weeks = len(changes)
    rng = np.random.default_rng(1)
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
    """Split at the median, with ties going high, and Welch's test on one observation a name.

        t = (high - low) / √(var(high) / names high + var(low) / names low)

    The two means are in the spread's units. Source: Löhr (2013), table 6.6.
    """
    median = float(np.median(beta))
    groups = spread[beta >= median], spread[beta < median]
    sizes = np.array([len(group) for group in groups])
    p_value = np.nan
    high, low = (float(group.sum() / len(group)) for group in groups)
    if sizes.min() > 1:
        variances = np.array([group.var(ddof=1) for group in groups]) / sizes
        degrees_of_freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
        p_value = 2 * scipy.special.stdtr(
            degrees_of_freedom, -abs(high - low) / np.sqrt(variances.sum())
        )
    return Sort(
        median_beta=median,
        high_names=int(sizes[0]),
        low_names=int(sizes[1]),
        high_spread=high,
        low_spread=low,
        p_value=float(p_value),
    )
