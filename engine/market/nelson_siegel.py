"""Nelson-Siegel and Svensson curves, and their least-squares fit."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.market.arrays import Floats, Ints, floats, kernel

# Decay times outside this range, in years, only bend the curve where it has no quotes.
_LOG_SHORTEST = math.log(0.25)
_LOG_LONGEST = math.log(30.0)
_GRID = 12


class Svensson(NamedTuple):
    """With second_hump = 0 this is Nelson-Siegel."""

    level: float
    slope: float
    hump: float
    decay: float
    second_hump: float = 0.0
    second_decay: float = 1.0

    def at(self, years: ArrayLike) -> Floats:
        """The curve at t years, in the unit of the values that it was fitted to.

            y(t) = level + slope · L(x) + hump · (L(x) - e⁻ˣ) + second_hump · (L(w) - e⁻ʷ)

        where L(x) = (1 - e⁻ˣ) / x, x = t / decay and w = t / second_decay.
        Sources: Nelson and Siegel (1987); Svensson (1994).
        """
        t = np.maximum(floats(years), 1e-300)
        first = t / self.decay
        second = t / self.second_decay
        slope_loading = -np.expm1(-first) / first
        return floats(
            self.level
            + self.slope * slope_loading
            + self.hump * (slope_loading - np.exp(-first))
            + self.second_hump * (-np.expm1(-second) / second - np.exp(-second))
        )


class Fit(NamedTuple):
    curve: Svensson
    rmse: float


@kernel
def _linear_fit(t: Floats, y: Floats, a: float, b: float, beta: Floats, residual: Floats) -> float:
    """Best coefficients for log decay times a and b; returns the sum of squared residuals."""
    terms = len(beta)
    n = len(t)
    column = np.empty((5, n))
    r = np.zeros((4, 5))
    for i in range(n):
        first = t[i] * math.exp(-a)
        second = t[i] * math.exp(-b)
        column[0, i] = 1.0
        column[1, i] = -math.expm1(-first) / first
        column[2, i] = column[1, i] - math.exp(-first)
        column[3, i] = -math.expm1(-second) / second - math.exp(-second)
        column[terms, i] = y[i]
    # Modified Gram-Schmidt: the loadings are too nearly collinear for normal equations.
    for j in range(terms):
        norm = 0.0
        for i in range(n):
            norm += column[j, i] ** 2
        for k in range(j + 1, terms + 1):
            if norm > 1e-14:
                for i in range(n):
                    r[j, k] += column[j, i] * column[k, i] / norm
                for i in range(n):
                    column[k, i] -= r[j, k] * column[j, i]
    for j in range(terms - 1, -1, -1):
        beta[j] = r[j, terms]
        for k in range(j + 1, terms):
            beta[j] -= r[j, k] * beta[k]
    total = 0.0
    for i in range(n):
        residual[i] = column[terms, i]
        total += residual[i] ** 2
    return total


@kernel
def _fit_decay_times(
    t: Floats, y: Floats, a: float, b: float, beta: Floats
) -> tuple[float, float, float]:
    """Levenberg-Marquardt over the log decay times a and b. Returns them and the squared error.

    aa, ab and bb are the entries of JᵀJ, where J is the residuals' Jacobian by finite differences.
    """
    residual = np.empty(len(t))
    bumped_a = np.empty(len(t))
    bumped_b = np.empty(len(t))
    damping, bump = 1e-3, 1e-6
    best = math.inf
    for _ in range(80):
        best = _linear_fit(t, y, a, b, beta, residual)
        _linear_fit(t, y, a + bump, b, beta, bumped_a)
        _linear_fit(t, y, a, b + bump, beta, bumped_b)
        aa = 1e-150
        ab = 0.0
        bb = 1e-150
        gradient_a = 0.0
        gradient_b = 0.0
        for i in range(len(t)):
            da = (bumped_a[i] - residual[i]) / bump
            db = (bumped_b[i] - residual[i]) / bump
            aa = aa + da * da
            ab = ab + da * db
            bb = bb + db * db
            gradient_a = gradient_a + da * residual[i]
            gradient_b = gradient_b + db * residual[i]
        aa = aa * (1 + damping)
        bb = bb * (1 + damping)
        step_a = (bb * gradient_a - ab * gradient_b) / (aa * bb - ab * ab)
        step_b = (aa * gradient_b - ab * gradient_a) / (aa * bb - ab * ab)
        new_a = min(max(a - step_a, _LOG_SHORTEST), _LOG_LONGEST)
        new_b = min(max(b - step_b, _LOG_SHORTEST), _LOG_LONGEST)
        if not abs(new_a - a) + abs(new_b - b) > 1e-10:
            break
        trial = _linear_fit(t, y, new_a, new_b, beta, residual)
        if trial < best:
            a = new_a
            b = new_b
            best = trial
            damping = damping / 10
        else:
            damping *= 10
    return a, b, best


@kernel
def _fit_all(start: Ints, years: Floats, value: Floats, terms: int) -> Floats:
    """A row for each curve: the six fields of `Svensson`, and the root mean square error."""
    fits = np.empty((len(start) - 1, 7))
    beta = np.empty(terms)
    spacing = (_LOG_LONGEST - _LOG_SHORTEST) / _GRID
    for c in range(len(start) - 1):
        t = years[start[c] : start[c + 1]]
        y = value[start[c] : start[c + 1]]
        best_a = 0.0
        best_b = 0.0
        best = math.inf
        # The error has several local minima, so descend from a grid of starts.
        for i in range(_GRID):
            for j in range(_GRID // 2 if terms == 4 else 1):
                from_a = _LOG_SHORTEST + (i + 0.5) * spacing
                a, b, error = _fit_decay_times(
                    t, y, from_a, _LOG_SHORTEST + (2 * j + 1) * spacing, beta
                )
                if error < best:
                    best_a = a
                    best_b = b
                    best = error
        _linear_fit(t, y, best_a, best_b, beta, np.empty(len(t)))
        fits[c, 0] = beta[0]
        fits[c, 1] = beta[1]
        fits[c, 2] = beta[2]
        fits[c, 3] = math.exp(best_a)
        fits[c, 4] = beta[3] if terms == 4 else 0.0
        fits[c, 5] = math.exp(best_b)
        fits[c, 6] = math.sqrt(best / len(t))
    return fits


def fit_curves(start: Ints, years: Floats, value: Floats, *, svensson: bool) -> list[Fit | None]:
    """Fit each run start[c]:start[c + 1]; None where it has fewer points than parameters.

        minimise Σ (y(years) - value)², with decay times between 0.25 and 30 years

    Given the decay times, y is linear in the other parameters, so only those two are searched.
    """
    rows = _fit_all(start, years, value, 4 if svensson else 3)
    return [
        Fit(Svensson(*row[:6]), row[6]) if count >= (6 if svensson else 4) else None
        for row, count in zip(rows.tolist(), np.diff(start), strict=True)
    ]
