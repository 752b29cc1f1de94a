"""Jobst's asymmetric GARCH(1,1) and (2,1), with the level and a rate in mean and variance.

    change = a0 + (a11 or a12) * x[t-1] + (a21 or a22) * x[t-2] + (c1 or c2) * rate + lam * h + e
    h = intercept + b1 * e[t-1]**2 + b2 * min(e[t-1], 0)**2 + b5 * h[t-1] + b6 * h[t-2]

The first of each pair applies after a rise. The fitted intercept is exp(w0 + w3 * x[t-1] + w4 *
rate) on standardised drivers, since the paper's linear one can turn negative. x is a spread in
bp or its logarithm; e is in the units of x, and h in their square.

Source: Jobst (2005), ch. IV, eqs. 18 to 27.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, floats, kernel
from engine.models.volatility.gjr import student_constant
from engine.models.volatility.regression import Statistic, Unfit, has_full_rank, wald

FEWEST_ROWS = 60
MOST_ZEROS_FOR_T = 0.2
DYNAMICS = ("lam", "b1", "b2", "b5", "b6", "nu")
_MAX_PERSISTENCE = 0.9999
_STARTS = ((0.06, 0.9), (0.15, 0.6), (0.1, 0.1))  # The weights of shocks and of past variance.


@dataclass(frozen=True)
class Rows:
    """The regressors have one more row than the changes: that of the period to come."""

    order: int
    change: Floats
    mean: dict[str, Floats]
    drivers: dict[str, Floats]  # Of the variance, as they are.
    is_causal: bool


def make_rows(
    x: Floats, rate: Floats | None, order: int, *, rate_changes: bool = False, causal: bool = True
) -> Rows:
    """The changes of x, and the regressors of the formulas above, for GARCH(`order`, 1).

    The rate enters as its previous level, or with `rate_changes` as its change. A causal switch
    asks whether x rose in the period before. Not causal is as the paper prints it: each switch then
    knows the outcome.
    """
    t = np.arange(order + 1, len(x) + 1)
    switch_time = t - 1 if causal else np.minimum(t, len(x) - 1)
    mean = {"a0": np.ones(len(t))}
    drivers = {"w3": x[t - 1]}
    for lag in range(1, order + 1):
        rose = x[switch_time] >= x[switch_time - lag]
        mean |= {
            f"a{lag}1": np.where(rose, x[t - lag], 0.0),
            f"a{lag}2": np.where(rose, 0.0, x[t - lag]),
        }
    if rate is not None:
        rose = rate[switch_time] >= rate[switch_time - 1]
        drivers["w4"] = rate[switch_time] - rate[switch_time - 1] if rate_changes else rate[t - 1]
        mean |= {"c1": np.where(rose, drivers["w4"], 0.0), "c2": np.where(rose, 0.0, drivers["w4"])}
    return Rows(order, floats(np.diff(x)[order:]), mean, drivers, causal)


@kernel
def filter_garch(
    surprise: Floats, intercept: Floats, dynamics: Floats, before: float, slopes: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each row's log-likelihood, scores and e, and h with one row more.

    `surprise` is the change less its regressors' part, and `dynamics` is in the order of DYNAMICS,
    with nu infinite for normal errors. `slopes` holds the derivatives of the surprise [0] and of
    the intercept [1] by row and parameter; the dynamics are the last parameters. `before` is h
    and e² before the sample. The plain version is `plain.filter_garch`.
    """
    lam = dynamics[0]
    b1 = dynamics[1]
    b2 = dynamics[2]
    b5 = dynamics[3]
    b6 = dynamics[4]
    nu = dynamics[5]
    count = len(surprise)
    size = slopes.shape[2]
    constant, constant_slope = student_constant(nu) if nu < math.inf else (0.0, 0.0)
    log_likelihood = np.empty(count)
    scores = np.empty((count, size))
    e = np.empty(count)
    h = np.empty(count + 1)
    derivatives = np.zeros((4, size))
    # In each parameter: the derivatives of h, of its two lags, and of the last e.
    dh = derivatives[0]
    dh1 = derivatives[1]
    dh2 = derivatives[2]
    de = derivatives[3]
    square = before
    down = before / 2
    h1 = before
    h2 = before
    weight = 0.0
    for t in range(count + 1):
        h[t] = intercept[t] + b1 * square + b2 * down + b5 * h1 + b6 * h2
        if t == count:
            break
        e[t] = surprise[t] - lam * h[t]
        for k in range(size):
            dh2[k] = dh1[k]
            dh1[k] = dh[k]
            dh[k] = slopes[1, t, k] + weight * de[k] + b5 * dh1[k] + b6 * dh2[k]
        dh[size - 5] += square
        dh[size - 4] += down
        dh[size - 3] += h1
        dh[size - 2] += h2
        square = e[t] * e[t]
        precision = 1 / h[t]
        slope_in_nu = 0.0
        if nu < math.inf:
            tail = math.log1p(square / ((nu - 2) * h[t]))
            precision = (nu + 1) / ((nu - 2) * h[t] + square)
            log_likelihood[t] = constant - (math.log(h[t]) + (nu + 1) * tail) / 2
            slope_in_nu = constant_slope + (precision * square / (nu - 2) - tail) / 2
        else:
            log_likelihood[t] = -(math.log(2 * math.pi * h[t]) + square / h[t]) / 2
        slope_in_h = (precision * square - 1) / (2 * h[t])
        slope_in_e = -precision * e[t]
        for k in range(size):
            de[k] = slopes[0, t, k] - lam * dh[k] - (h[t] if k == size - 6 else 0.0)
            scores[t, k] = slope_in_h * dh[k] + slope_in_e * de[k]
        scores[t, size - 1] = slope_in_nu
        down, weight = (square, 2 * e[t] * (b1 + b2)) if e[t] < 0 else (0.0, 2 * e[t] * b1)
        h2 = h1
        h1 = h[t]
    return log_likelihood, scores, e, h


class Garch(NamedTuple):
    names: list[str]
    estimate: Floats
    covariance: Floats  # Sandwich. NaN for a parameter that rests on a bound.
    log_likelihood: float
    has_converged: bool
    error: Floats  # The residuals e.
    variance: Floats  # With that of the period to come.

    def value(self, name: str) -> float:
        """A parameter's estimate; zero if the model does not have it."""
        return float(self.estimate[self.names.index(name)]) if name in self.names else 0.0

    @property
    def persistence(self) -> float:
        """b1 + b2 / 2 + b5 + b6: the share of a shock to the variance left after a period."""
        return self.value("b1") + self.value("b2") / 2 + self.value("b5") + self.value("b6")

    @property
    def is_integrated(self) -> bool:
        """Whether the persistence rests on its upper limit."""
        return self.persistence > _MAX_PERSISTENCE - 1e-6

    @property
    def asymmetry(self) -> float:
        """(b1 + b2) / b1: the effect of a tightening over that of an equal widening."""
        b1 = self.value("b1")
        return (b1 + self.value("b2")) / b1 if b1 > 1e-4 else np.nan

    def test(self, **weights: float) -> Statistic:
        """That the weighted sum of these parameters is zero."""
        row = floats([[weights.get(name, 0.0) for name in self.names]])
        return wald(self.estimate, self.covariance, row)

    def news_impact(self, shock: Floats) -> Floats:
        """The next variance, had the last shock been this one."""

        def impact(e: Floats) -> Floats:
            return floats(self.value("b1") * e**2 + self.value("b2") * np.minimum(e, 0) ** 2)

        return floats(self.variance[-1] - impact(self.error[-1:]) + impact(shock))


class _Likelihood:
    """The likelihood of changes with unit variance, on orthonormal regressors.

    A point holds the mean's and the intercept's coefficients, then lam, b1, b1 + b2, b5, b6, 1/nu.
    """

    def __init__(self, rows: Rows, with_drivers: bool) -> None:
        count = len(rows.change)
        self.scale = float(rows.change.std())
        self.y = rows.change / self.scale
        self.mean_names = list[str]()
        # A series that never fell, for one, has no coefficient for falls.
        for name in rows.mean:
            if has_full_rank(
                np.column_stack([rows.mean[n][:-1] for n in (*self.mean_names, name)])
            ):
                self.mean_names.append(name)
        q, r = np.linalg.qr(np.column_stack([rows.mean[name][:-1] for name in self.mean_names]))
        self.regressors, self.width = q * np.sqrt(count), len(self.mean_names)
        drivers = {"w0": np.ones(count + 1)} | {
            name: (values - values[:-1].mean()) / values[:-1].std()
            for name, values in rows.drivers.items()
            if with_drivers and np.ptp(values[:-1])
        }
        self.drivers = np.column_stack(list(drivers.values()))
        self.names = [*self.mean_names, *drivers, *DYNAMICS]
        self.slopes = np.zeros((2, count, len(self.names)))
        self.slopes[0, :, : self.width] = -self.regressors
        # From a point to the parameters in the data's units, but for w0 and nu.
        self.to_units = np.eye(len(self.names))
        self.to_units[: self.width, : self.width] = np.linalg.inv(r) * np.sqrt(count) * self.scale
        self.to_units[-6, -6] = 1 / self.scale
        self.to_units[-4, -5] = -1

    def run(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        intercept = np.exp(self.drivers @ point[self.width : -6])
        self.slopes[1, :, self.width : -6] = (self.drivers * intercept[:, None])[:-1]
        lam, up, down, b5, b6, inverse_nu = point[-6:]
        dynamics = floats([lam, up, down - up, b5, b6, 1 / inverse_nu if inverse_nu else np.inf])
        surprise = self.y - self.regressors @ point[: self.width]
        value, scores, e, h = filter_garch(surprise, intercept, dynamics, 1.0, self.slopes)
        with np.errstate(invalid="ignore", over="ignore"):
            scores[:, -5] -= scores[:, -4]
            scores[:, -1] *= -(inverse_nu**-2) if inverse_nu else 0.0
        return value, scores, e, h

    def loss(self, point: Floats) -> tuple[float, Floats]:
        value, scores, _, _ = self.run(point)
        if not (np.abs(scores).max() < 1e100 and np.isfinite(value).all()):
            return 1e6, np.zeros(len(point))  # The variance in the mean has fed on itself.
        return -float(value.mean()), -scores.mean(axis=0)

    def sandwich(self, point: Floats, is_free: np.ndarray) -> Floats:
        """H⁻¹ (Σ g g') H⁻¹ for the free parameters, with the Hessian H by central differences."""
        steps = 1e-6 * np.eye(len(point))[is_free]
        scores = self.run(point)[1][:, is_free]
        differences = [(self.loss(point + s)[1] - self.loss(point - s)[1])[is_free] for s in steps]
        hessian = len(self.y) * (np.array(differences) + np.array(differences).T) / 4e-6
        covariance = np.zeros((len(point), len(point)))
        is_peak = np.linalg.eigvalsh(hessian)[0] > 0
        influence = np.linalg.solve(hessian, scores.T) if is_peak else scores.T * np.nan
        covariance[np.ix_(is_free, is_free)] = influence @ influence.T
        return covariance


def _check_sample(rows: Rows, student: bool) -> None:
    if len(rows.change) < FEWEST_ROWS:
        raise Unfit(f"The model needs {FEWEST_ROWS} changes, and there are {len(rows.change)}.")
    if (moves := np.count_nonzero(rows.change)) < 10:
        raise Unfit(f"The spread moved {moves} times in this period; the model needs 10.")
    if rows.change.std() < 1e-9 * np.abs(rows.change).max():
        raise Unfit("The spread changes by the same amount every period.")
    if student and (zeros := np.mean(rows.change == 0)) > MOST_ZEROS_FOR_T:
        raise Unfit(
            f"{zeros:.0%} of the changes are zero, on which a Student-t fit collapses. Choose "
            "normal errors or weekly changes."
        )


def fit_garch(rows: Rows, *, student: bool = False, with_drivers: bool = True) -> Garch:
    """Maximum likelihood by SLSQP from three fixed starts, with sandwich standard errors.

        log-likelihood = -Σ (ln 2πh + e² / h) / 2, or that of a unit-variance Student-t

    b1, b1 + b2, b5 and b6 are not negative, and the persistence is below 1. Without drivers the
    variance's intercept is a constant. Raises `Unfit` if the sample cannot support a fit.
    """
    from scipy.optimize import minimize

    _check_sample(rows, student)
    likelihood = _Likelihood(rows, with_drivers)
    width = likelihood.width
    driver_count = likelihood.drivers.shape[1] - 1
    bounds = floats(
        [(-10, 10)] * width
        + [
            (-16, 3),
            *[(-6, 6)] * driver_count,
            (-2, 2),
            (0, 2),
            (0, 2),
            (0, 1),
            (0, rows.order - 1),
        ]
        + [(1 / 500, 1 / 2.05) if student else (0, 0)]
    )
    persistence = floats([0] * (len(bounds) - 5) + [0.5, 0.5, 1, 1, 0])
    stationary = {
        "type": "ineq",
        "fun": lambda point: _MAX_PERSISTENCE - persistence @ point,
        "jac": lambda point: -persistence,
    }
    mean_start = likelihood.regressors.T @ likelihood.y / len(likelihood.y)
    results = []
    for shock, past in _STARTS:
        lags = (past, 0) if rows.order == 1 else (0.6 * past, 0.4 * past)
        start = [*mean_start, np.log(1 - shock - past), *[0] * driver_count, 0, shock, shock, *lags]
        results.append(
            minimize(  # type: ignore[call-overload]
                likelihood.loss,
                floats([*start, 0.15 if student else 0.0]),
                jac=True,
                method="SLSQP",
                bounds=bounds,
                constraints=stationary,
                options={"ftol": 1e-11, "maxiter": 250},
            )
        )
    best = min(results, key=lambda result: result.fun if result.success else result.fun + 1e-7)
    if best.fun >= 1e6:
        raise Unfit("No start leads to a finite likelihood.")
    point = best.x
    is_free = (point > bounds[:, 0] + 1e-5) & (point < bounds[:, 1] - 1e-5)
    value, _, residual, variance = likelihood.run(point)
    estimate = likelihood.to_units @ point
    jacobian = likelihood.to_units.copy()
    estimate[width] += 2 * np.log(likelihood.scale)
    if student:
        estimate[-1] = 1 / point[-1]
        jacobian[-1, -1] = -(point[-1] ** -2)
    covariance = jacobian @ likelihood.sandwich(point, is_free) @ jacobian.T
    is_held = np.diag(covariance) == 0
    covariance[is_held] = covariance[:, is_held] = np.nan
    is_kept = bounds[:, 0] < bounds[:, 1]
    return Garch(
        names=[name for name, kept in zip(likelihood.names, is_kept, strict=True) if kept],
        estimate=estimate[is_kept],
        covariance=covariance[np.ix_(is_kept, is_kept)],
        log_likelihood=float(value.sum() - len(value) * np.log(likelihood.scale)),
        has_converged=bool(best.success),
        error=residual * likelihood.scale,
        variance=variance * likelihood.scale**2,
    )
