"""One year's loss of a large pool, as a share of it: two laws that differ in the far tail."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy  # Loads its subpackages on first use.
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, floats
from engine.models.normal import cdf, quantile

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_INVERSION_POINTS = 8192


class Moments(NamedTuple):
    """The mean and standard deviation of a loss, as shares of the pool."""

    mean: float
    sd: float


def gauss_rule(edges: Floats) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights: 32 for each panel between two edges."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()


@dataclass(frozen=True)
class NormalInverse:
    """Vasicek's law for a large pool, with the expected loss `mean` and asset correlation `rho`.

        P(loss ≤ x) = N((√(1 - rho) · N⁻¹(x) - N⁻¹(mean)) / √rho)

    Source: Vasicek (2002), "The distribution of loan portfolio value"; Jobst (2005), chapter III,
    equations 1, 2 and 11, with their misprints corrected.
    """

    mean: float
    rho: float

    def __post_init__(self) -> None:
        if not (0 <= self.mean < 1 and 0 <= self.rho < 1):
            raise ValueError("The loss rate and the correlation must be at least 0 and below 1.")

    @property
    def certain_loss(self) -> float | None:
        """The loss, if it is not random."""
        return self.mean if self.mean == 0 or self.rho == 0 else None

    def exceedance(self, loss: ArrayLike) -> Floats:
        """The probability of a greater loss."""
        if self.certain_loss is not None:
            return floats(floats(loss) < self.mean)
        distance = quantile(self.mean) - np.sqrt(1 - self.rho) * quantile(loss)
        return cdf(distance / np.sqrt(self.rho))

    def loss_at(self, score: ArrayLike) -> Floats:
        """The quantile at a standard normal score: N((N⁻¹(mean) + √rho · score) / √(1 - rho))."""
        return cdf(
            (quantile(self.mean) + np.sqrt(self.rho) * floats(score)) / np.sqrt(1 - self.rho)
        )

    def moments(self) -> Moments:
        """The variance is N₂(N⁻¹(mean), N⁻¹(mean); rho) - mean², with N₂ the bivariate normal."""
        # Plackett's integral of the bivariate density over the correlation: nothing cancels.
        angle, weight = gauss_rule(floats([0, np.arcsin(self.rho)]))
        density = np.exp(-(quantile(self.mean) ** 2) / (1 + np.sin(angle))) / (2 * np.pi)
        return Moments(self.mean, float(np.sqrt(weight @ density)))


@dataclass(frozen=True)
class ExtremeValue:
    """Jobst's generalised Pareto law, smoothed at its location and cut off at 0 and 1.

        y = 2 · d · (x - location)
        g = (y + √(y² + s²)) / (2 · (1 + exp(-y / beta)))
        G(x) = 1 - (1 + xi · g / beta)^(-1 / xi)
        P(loss ≤ x) = (G(x) - G(0)) / (G(1) - G(0))

    `xi` is the tail's shape. The scale `beta` and the smoothing `s` are in the units of y.
    Source: Jobst (2005), chapter III, equations 8 to 10, with the misprint in 9 corrected.
    """

    location: float
    xi: float = 0.4
    beta: float = 26.0
    s: float = 7.5
    d: float = 10_000.0
    certain_loss = None

    def __post_init__(self) -> None:
        if not (0 <= self.location < 1 and min(self.xi, self.beta, self.s, self.d) > 0):
            raise ValueError("The location must be in [0, 1), and xi, beta, s and d positive.")

    def _log_excess(self, loss: ArrayLike) -> Floats:
        """ln g."""
        y = 2 * self.d * (floats(loss) - self.location)
        # y + sqrt(y² + s²) is s exp(asinh(y / s)), which does not cancel for a negative y.
        return floats(np.log(self.s / 2) + np.arcsinh(y / self.s) - np.logaddexp(0, -y / self.beta))

    def _log_tail(self, loss: ArrayLike) -> Floats:
        """ln(1 - G)."""
        return floats(-np.log1p(self.xi / self.beta * np.exp(self._log_excess(loss))) / self.xi)

    def exceedance(self, loss: ArrayLike) -> Floats:
        """The probability of a greater loss."""
        first, last = self._log_tail([0, 1])
        own = self._log_tail(loss)
        return floats(np.exp(own - first) * np.expm1(last - own) / np.expm1(last - first))

    def _graded(self, points: int) -> Floats:
        """Losses from 0 to 1 that crowd around the location."""
        unit = min(self.s, self.beta) / (2 * self.d)
        low, high = np.arcsinh((np.array([0, 1]) - self.location) / unit)
        inner = self.location + unit * np.sinh(np.linspace(low, high, points)[1:-1])
        return floats(np.concatenate([[0], inner, [1]]))

    def loss_at(self, score: ArrayLike) -> Floats:
        """The quantile at a standard normal score. G inverts exactly, and g by interpolation."""
        first, last = self._log_tail([0, 1])
        score = floats(score)
        with np.errstate(divide="ignore"):
            kept = np.logaddexp(
                scipy.special.log_ndtr(-score), scipy.special.log_ndtr(score) + last - first
            )
            excess = np.expm1(-self.xi * np.minimum(first + kept, 0)) * self.beta / self.xi
            wanted = np.log(excess)
        losses = self._graded(_INVERSION_POINTS)
        table = self._log_excess(losses)
        # The second look-up corrects for what the first one missed.
        missed = wanted - self._log_excess(np.interp(wanted, table, losses))
        return floats(np.interp(wanted + missed, table, losses))

    def moments(self) -> Moments:
        """By quadrature: E[loss] = ∫ P(loss > x) dx, and E[loss²] = ∫ 2x · P(loss > x) dx."""
        loss, weight = gauss_rule(self._graded(25))
        tail = weight * self.exceedance(loss)
        mean = float(tail.sum())
        return Moments(mean, float(np.sqrt(max(float(2 * tail @ loss) - mean**2, 0.0))))

    def with_mean(self, mean: float) -> "ExtremeValue":
        """Moves the location. Raises ValueError for a mean that no location gives."""

        def gap(location: float) -> float:
            return replace(self, location=location).moments().mean - mean

        if gap(0) > 0:
            raise ValueError(
                f"the extreme-value law cannot have a mean below {100 * (gap(0) + mean):.4g}% "
                "unless beta and s are made smaller"
            )
        highest = 1 - 1e-9
        if gap(highest) < 0:
            raise ValueError("the extreme-value law cannot have a mean this high")
        return replace(self, location=scipy.optimize.brentq(gap, 0, highest, xtol=1e-14))


Law = NormalInverse | ExtremeValue


def matching_law(target: Moments) -> NormalInverse:
    """The normal-inverse law with this mean, which must be below 1, and standard deviation."""

    def gap(rho: float) -> float:
        return NormalInverse(target.mean, rho).moments().sd - target.sd

    highest = 1 - 1e-12
    if target.sd == 0 or gap(highest) <= 0:
        return NormalInverse(target.mean, highest if target.sd else 0.0)
    return NormalInverse(target.mean, scipy.optimize.brentq(gap, 0, highest, xtol=1e-14))
