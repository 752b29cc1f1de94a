"""Johnson's transformations to normality, fitted to four quantiles (Slifker and Shapiro).

They use the whole sample, so they describe it and must never feed a forecast.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from engine.market.arrays import Floats, floats
from engine.models.volatility.diagnostics import jarque_bera, shape


class Johnson(NamedTuple):
    family: str  # SU is unbounded, SB bounded and SL lognormal.
    gamma: float
    eta: float
    lam: float
    xi: float

    def scores(self, values: Floats) -> Floats:
        """gamma + eta · f(u), with u = (value - xi) / lam. Not finite outside the support.

        f is asinh(u) for SU, ln(u / (1 - u)) for SB and ln(u) for SL.
        """
        u = (values - self.xi) / self.lam
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.family == "SU":
                return floats(self.gamma + self.eta * np.arcsinh(u))
            return floats(self.gamma + self.eta * np.log(u / (1 - u) if self.family == "SB" else u))


def from_quantiles(z: float, quantiles: Floats) -> Johnson:
    """The transformation that takes four distinct quantiles to the scores -3z, -z, z and 3z.

    With m and n the upper and the lower spacing over the middle one, the family is SU if m · n > 1,
    SB if m · n < 1, and SL within 0.001 of 1. xi and lam are in the quantiles' units.
    Source: Jobst (2005), ch. IV, eqs. 5 to 7, with the misprints in xi and eta corrected.
    """
    x1, x2, x3, x4 = quantiles
    p = x3 - x2
    centre = (x2 + x3) / 2
    m = (x4 - x3) / p
    n = (x2 - x1) / p
    with np.errstate(divide="ignore", invalid="ignore"):
        if abs(m * n - 1) <= 0.001:
            eta = 2 * z / np.log(m)
            gamma = eta * np.log((m - 1) / (p * np.sqrt(m)))
            return Johnson("SL", gamma, eta, 1.0, centre - p * (m + 1) / (2 * (m - 1)))
        if m * n > 1:
            root = np.sqrt(m * n - 1)
            eta = 2 * z / np.arccosh((m + n) / 2)
            lam = 2 * p * root / ((m + n - 2) * np.sqrt(m + n + 2))
            xi = centre + p * (n - m) / (2 * (m + n - 2))
            return Johnson("SU", eta * np.arcsinh((n - m) / (2 * root)), eta, lam, xi)
        b = (1 + 1 / m) * (1 + 1 / n)
        d = 1 / (m * n) - 1
        e = 1 / n - 1 / m
        eta = z / np.arccosh(np.sqrt(b) / 2)
        lam = p * np.sqrt((b - 2) ** 2 - 4) / d
        gamma = eta * np.arcsinh(e * np.sqrt(b - 4) / (2 * d))
        return Johnson("SB", gamma, eta, lam, centre - lam / 2 + p * e / (2 * d))


def _best(values: Floats, candidates: Floats) -> tuple[float, float, Johnson] | None:
    found = []
    quantiles = np.quantile(values, ndtr(np.outer(candidates, [-3, -1, 1, 3])))
    for z, four in zip(candidates, quantiles, strict=True):
        if (np.diff(four) > 0).all():
            fit = from_quantiles(z, four)
            if np.isfinite(scores := fit.scores(values)).all() and np.ptp(scores):
                found.append((jarque_bera(shape(scores)).value, z, fit))
    return min(found, default=None)


def normalise(values: Floats) -> tuple[Johnson, Floats] | None:
    """The fit with the lowest Jarque-Bera, and its scores at the values' mean and deviation.

    z is searched over (0, 2] in steps of 0.02, then of 0.001. None if ties allow no fit.
    """
    if not (coarse := _best(values, floats(np.arange(1, 101) / 50))):
        return None
    near = coarse[1] + np.arange(-19, 20) / 1000
    fit = (_best(values, near[near <= 2]) or coarse)[2]
    scores = fit.scores(values)
    return fit, values.mean() + values.std() * (scores - scores.mean()) / scores.std()
