"""The recovery that covered and senior loss rates imply, and whether their ratio is constant."""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Bools, Floats, floats

LEAST_SENIOR_BP = 5.0
MOST_PERSISTENCE = 0.97
BROWNIAN_5_PCT = 2.2414
BRIDGE_5_PCT = 1.3581


class Implied(NamedTuple):
    """The ratio and recovery are NaN where one of the first two flags is set."""

    ratio: Floats
    covered_recovery: Floats
    hazard: Floats
    flags: dict[str, Bools]


class Constancy(NamedTuple):
    z: float
    p_value: float
    rho: float  # Before the cap.
    path: Floats  # The scaled partial sums, of which z is the largest in size.


@np.errstate(all="ignore")
def implied_recovery(covered_bp: Floats, senior_bp: Floats, recovery: Floats | float) -> Implied:
    """A bank's covered and senior bonds default together, so their ratio cancels the hazard.

        ratio = covered loss rate / senior loss rate
        covered recovery = 1 - ratio · (1 - recovery)
        hazard = senior loss rate / (1 - recovery)

    `recovery` is the one assumed for senior bonds. Loss rates are in bp a year; recoveries and the
    hazard are decimals. Source: Bujalance (2010), essay 3.
    """
    flags = {"thin_senior": senior_bp < LEAST_SENIOR_BP, "negative_loss": covered_bp < 0}
    ratio = np.where(flags["thin_senior"] | flags["negative_loss"], np.nan, covered_bp / senior_bp)
    covered = floats(1 - ratio * (1 - recovery))
    flags |= {"negative_recovery": covered < 0, "ratio_above_one": ratio > 1}
    return Implied(ratio, covered, floats(senior_bp / 1e4 / (1 - recovery)), flags)


def brownian_p(z: float) -> float:
    """The probability that the size of a Brownian motion on [0, 1] passes z.

    p = 1 - 4 / π · Σ (-1)^k / (2k + 1) · exp(-((2k + 1) π / z)² / 8),  k = 0, 1, ...
    """
    if z > 1:  # By reflection, which keeps its digits in the tail.
        tails = ((-1) ** k * math.erfc((2 * k + 1) * z / math.sqrt(2)) for k in range(6))
        return 2 * math.fsum(tails)
    if z == 0:
        return 1.0
    odd = 2 * np.arange(6) + 1
    terms = (-1.0) ** (odd // 2) / odd * np.exp(-((odd * np.pi / z) ** 2) / 8)
    return float(1 - 4 / np.pi * terms.sum())


def bridge_p(z: float) -> float:
    """The same for a Brownian bridge: Kolmogorov's 2 Σ (-1)^(k-1) exp(-2 k² z²), k = 1, 2, ..."""
    from scipy.special import kolmogorov

    return float(kolmogorov(z))


def constancy(covered: Floats, senior: Floats, multiple: float | None) -> Constancy:
    """Is covered the multiple of senior throughout? None takes the ratio of their means.

        z = max over t of |Σ gap up to t| / √(n · long-run variance)
        gap = covered - multiple · senior

    The long-run variance is that of an AR(1), with its coefficient capped at MOST_PERSISTENCE. The
    p-value is a Brownian motion's, or a bridge's where the multiple is estimated. Both series are
    in the same units. All is NaN if the gap never varies.
    Source: Bujalance (2010), essay 3, which defines neither the sum nor its variance.
    """
    gap = covered - (covered.mean() / senior.mean() if multiple is None else multiple) * senior
    centred = gap - gap.mean()
    if not centred[:-1].std() > 1e-9 * np.abs(covered).max():
        return Constancy(math.nan, math.nan, math.nan, np.full(len(gap), np.nan))
    rho = float(centred[1:] @ centred[:-1] / (centred[:-1] @ centred[:-1]))
    capped = min(rho, MOST_PERSISTENCE)
    variance = np.mean((centred[1:] - capped * centred[:-1]) ** 2) / (1 - capped) ** 2
    path = floats(np.cumsum(gap) / np.sqrt(len(gap) * variance))
    z = float(np.abs(path).max())
    return Constancy(z, bridge_p(z) if multiple is None else brownian_p(z), rho, path)
