"""The GJR and GARCH kernels, written for reading and not for speed. Tests compare the two."""

import numpy as np
from scipy import stats

from engine.market.arrays import Floats, floats


def log_density(residual: Floats, variance: Floats, nu: float) -> Floats:
    """Of Student-t residuals with these variances; of normal ones if nu is infinite."""
    if nu == np.inf:
        return floats(stats.norm.logpdf(residual, scale=np.sqrt(variance)))
    return floats(stats.t.logpdf(residual, nu, scale=np.sqrt(variance * (nu - 2) / nu)))


def gjr_variances(parameters: Floats, change: Floats, gap: Floats) -> Floats:
    """What `gjr.filter_gjr` gives from the first variance that `gjr.fit_gjr` assumes."""
    mean, omega, alpha, gamma, beta, _, delta = parameters[:7]
    presample = change.var() / stats.gmean(gap) ** delta
    h = [omega + (alpha + gamma / 2 + beta) * presample]
    for residual, periods in zip(change - mean, gap, strict=True):
        weight = alpha + gamma if residual < 0 else alpha
        h.append(omega + weight * residual**2 / periods**delta + beta * h[-1])
    return floats(h)


def gjr_log_likelihood(parameters: Floats, change: Floats, gap: Floats) -> float:
    """What `gjr.fit_gjr` maximises."""
    mean, _, _, _, _, nu, delta = parameters[:7]
    variance = gjr_variances(parameters, change, gap)[:-1] * gap**delta
    return float(log_density(change - mean, variance, nu).sum())


def filter_garch(
    surprise: Floats, intercept: Floats, dynamics: Floats, before: float
) -> tuple[Floats, Floats, Floats]:
    """`garch.filter_garch` without its derivatives: each row's log-likelihood, e and h."""
    lam, b1, b2, b5, b6, nu = dynamics
    e = []
    h = [before, before]  # The two periods before the sample.
    shock_term = b1 * before + b2 * before / 2
    for t in range(len(intercept)):
        h.append(intercept[t] + shock_term + b5 * h[-1] + b6 * h[-2])
        if t < len(surprise):
            e.append(surprise[t] - lam * h[-1])
            shock_term = b1 * e[-1] ** 2 + b2 * min(e[-1], 0) ** 2
    variance = floats(h[2:])
    return log_density(floats(e), variance[:-1], nu), floats(e), variance
