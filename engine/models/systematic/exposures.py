"""The first pass: each name's weekly spread changes on the factors' changes.

Changes are weeks by names. Factors are names by weeks by factors, since a panel index differs
for each name; or weeks by factors where all share them. NaN is a gap.

All names, windows or resamples are solved as one stack of normal equations. `models.ols.Ols` takes
one regression at a time, which is too slow for thousands.
"""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Bools, Floats, Ints, floats
from engine.models.inference import bartlett_lags, safe_inverse

LEAST_WEEKS = 52


class Exposures(NamedTuple):
    """NaN for a name with too few weeks, or on whose weeks the factors are collinear."""

    beta: Floats  # Names by factors.
    covariance: Floats  # Of each name's betas.
    r2: Floats
    weeks: Ints
    residuals: Floats  # Weeks by names.

    @property
    def error(self) -> Floats:
        """The betas' classical standard errors, names by factors."""
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2))

    def only(self, kept: Bools) -> "Exposures":
        beta, covariance, r2, weeks, residuals = self
        return Exposures(beta[kept], covariance[kept], r2[kept], weeks[kept], residuals[:, kept])


def _centred(changes: Floats, factors: Floats) -> tuple[Floats, Bools]:
    """Names by weeks by (factors, then the name), demeaned and zero in gaps; and where known."""
    factors = np.broadcast_to(factors, (*changes.T.shape, factors.shape[-1]))
    # In memory the weeks lie together, since every sum is over them.
    data = np.empty((factors.shape[-1] + 1, *changes.T.shape))
    data[:-1] = np.moveaxis(factors, 2, 0)
    data[-1] = changes.T
    is_known = np.asarray(np.isfinite(data).all(axis=0))
    np.copyto(data, 0, where=~is_known)
    high = data.max(axis=2, initial=0)
    low = data.min(axis=2, initial=0)
    data -= (data.sum(axis=2) / np.maximum(is_known.sum(axis=1), 1))[..., None]
    np.copyto(data, 0, where=~is_known)
    # A steady drift leaves only rounding error, which must not pass for variation.
    left = np.maximum(data.max(axis=2, initial=0), -data.min(axis=2, initial=0))
    data[left <= 1e-10 * np.maximum(high, -low)] = 0
    return np.moveaxis(data, 0, 2), is_known


@np.errstate(all="ignore")
def first_pass(changes: Floats, factors: Floats, least_weeks: int = LEAST_WEEKS) -> Exposures:
    """Each name's least squares, on the weeks that it and all the factors have.

        change[t] = a + beta · factors[t] + e[t],  covariance = e'e / (T - K - 1) · (X'X)⁻¹

    for T weeks and K factors, with X the factors less their means. A beta is in units of the change
    per unit of its factor. Source: Löhr (2013), eq. 6.2.
    """
    data, is_known = _centred(changes, factors)
    weeks = is_known.sum(axis=1)
    count = factors.shape[-1]
    moments = data.swapaxes(1, 2) @ data
    inverse = safe_inverse(moments[:, :-1, :-1])
    inverse[weeks < max(least_weeks, count + 2)] = np.nan
    beta = inverse @ moments[:, :-1, -1:]
    residuals = data[..., -1] - (data[..., :-1] @ beta)[..., 0]
    unexplained = (residuals**2).sum(axis=1)
    return Exposures(
        beta[..., 0],
        inverse * (unexplained / (weeks - count - 1))[:, None, None],
        1 - unexplained / moments[:, -1, -1],
        weeks,
        np.where(is_known, residuals, np.nan).T,
    )


def newey_west_errors(changes: Floats, factors: Floats) -> Floats:
    """The betas' standard errors after Newey and West (1987), names by factors.

        variance = Σ s[t]² + 2 Σ (1 - j / (L + 1)) s[t] s[t-j],  s[t] = (X'X)⁻¹ x[t] e[t]

    for lags j up to L = 4 (T / 100)^(2/9) weeks. Gaps keep their lag.
    """
    data, is_known = _centred(changes, factors)
    design = data[..., :-1]
    weeks = is_known.sum(axis=1)
    residuals = np.nan_to_num(first_pass(changes, factors, 0).residuals.T)
    influence = (design * residuals[..., None]) @ safe_inverse(design.swapaxes(1, 2) @ design)
    lags = bartlett_lags(weeks)[:, None]
    variance = (influence**2).sum(axis=1)
    for lag in range(1, int(lags.max()) + 1):
        weight = np.maximum(1 - lag / (lags + 1), 0)
        variance += 2 * weight * (influence[:, lag:] * influence[:, :-lag]).sum(axis=1)
    return floats(np.sqrt(variance))


@np.errstate(all="ignore")
def reweighted_betas(changes: Floats, factors: Floats, counts: Floats) -> Floats:
    """Samples by names by factors: `first_pass` by weighted least squares, (X'WX)⁻¹ X'Wy.

    `counts` is samples by weeks: how many times each sample counts each week.
    """
    data, is_known = _centred(changes, factors)
    betas = []
    for own, known in zip(data, is_known, strict=True):
        sums = counts @ own
        size = own.shape[1]
        products = counts @ (own[:, :, None] * own[:, None, :]).reshape(len(own), -1)
        means = sums[:, :, None] * sums[:, None, :] / (counts @ known)[:, None, None]
        moments = products.reshape(-1, size, size) - means
        betas.append((safe_inverse(moments[:, :-1, :-1]) @ moments[:, :-1, -1:])[..., 0])
    return np.stack(betas, axis=1)


def rolling_exposures(change: Floats, factors: Floats, window: int, least_weeks: int) -> Exposures:
    """For one name: each week's trailing window takes the place of a name."""
    data = np.column_stack([factors, change])
    padded = np.vstack([np.full((window - 1, data.shape[1]), np.nan), data])
    windows = np.lib.stride_tricks.sliding_window_view(padded, window, axis=0)
    return first_pass(windows[:, -1].T, windows[:, :-1].swapaxes(1, 2), least_weeks)


def residual_components(residuals: Floats) -> tuple[Floats, Floats]:
    """Of balanced residuals' correlation matrix: each component's share, and the first's loadings.

    A share is an eigenvalue over the number of names. The loadings have unit length and a positive
    sum.
    """
    centred = residuals - residuals.mean(axis=0)
    scale = np.linalg.norm(centred, axis=0)
    _, singular, vectors = np.linalg.svd(
        centred / np.where(scale > 0, scale, 1), full_matrices=False
    )
    return singular**2 / residuals.shape[1], vectors[0] * np.copysign(1, vectors[0].sum())
