"""Jobst's asymmetric GARCH(1,1) and (2,1), with the level and a rate in mean and variance.

    change = a0 + (a11 or a12) * x[t-1] + (a21 or a22) * x[t-2] + (c1 or c2) * rate + lam * h + e
    h = intercept + b1 * e[t-1]**2 + b2 * min(e[t-1], 0)**2 + b5 * h[t-1] + b6 * h[t-2]

The first of each pair applies after a rise. The fitted intercept is exp(w0 + w3 * x[t-1] + w4 *
rate) on standardised drivers, since the paper's linear one can turn negative.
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
    """Not causal is as the paper prints it: each switch then knows the outcome."""
    t = np.arange(order + 1, len(x) + 1)
    v = t - 1 if causal else np.minimum(t, len(x) - 1)
    mean, drivers = {"a0": np.ones(len(t))}, {"w3": x[t - 1]}
    for lag in range(1, order + 1):
        rose = x[v] >= x[v - lag]
        mean |= {f"a{lag}1": rose * x[t - lag], f"a{lag}2": ~rose * x[t - lag]}
    if rate is not None:
        rose = rate[v] >= rate[v - 1]
        drivers["w4"] = rate[v] - rate[v - 1] if rate_changes else rate[t - 1]
        mean |= {"c1": rose * drivers["w4"], "c2": ~rose * drivers["w4"]}
    return Rows(order, floats(np.diff(x)[order:]), mean, drivers, causal)


@kernel
def filter_garch(
    surprise: Floats, intercept: Floats, dynamics: Floats, before: float, slopes: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each row's log-likelihood, scores and e, and h with one row more.

    `surprise` is the change less its regressors' part, and `dynamics` is in the order of DYNAMICS,
    with nu infinite for normal errors. `slopes` holds the derivatives of the surprise [0] and of
    the intercept [1] by row and parameter; the dynamics are the last parameters.
    """
    lam, b1, b2, b5, b6 = dynamics[0], dynamics[1], dynamics[2], dynamics[3], dynamics[4]
    nu, count, size = dynamics[5], len(surprise), slopes.shape[2]
    constant, constant_slope = student_constant(nu) if nu < math.inf else (0.0, 0.0)
    value, scores = np.empty(count), np.empty((count, size))
    e, h, memory = np.empty(count), np.empty(count + 1), np.zeros((4, size))
    dh, dh1, dh2, de = memory[0], memory[1], memory[2], memory[3]
    square, down, h1, h2, weight = before, before / 2, before, before, 0.0
    for t in range(count + 1):
        h[t] = intercept[t] + b1 * square + b2 * down + b5 * h1 + b6 * h2
        if t == count:
            break
        e[t] = surprise[t] - lam * h[t]
        for k in range(size):
            dh2[k], dh1[k] = dh1[k], dh[k]
            dh[k] = slopes[1, t, k] + weight * de[k] + b5 * dh1[k] + b6 * dh2[k]
        dh[size - 5] += square
        dh[size - 4] += down
        dh[size - 3] += h1
        dh[size - 2] += h2
        square, pull, by_nu = e[t] * e[t], 1 / h[t], 0.0
        if nu < math.inf:
            tail = math.log1p(square / ((nu - 2) * h[t]))
            pull = (nu + 1) / ((nu - 2) * h[t] + square)
            value[t] = constant - (math.log(h[t]) + (nu + 1) * tail) / 2
            by_nu = constant_slope + (pull * square / (nu - 2) - tail) / 2
        else:
            value[t] = -(math.log(2 * math.pi * h[t]) + square / h[t]) / 2
        by_h, by_e = (pull * square - 1) / (2 * h[t]), -pull * e[t]
        for k in range(size):
            de[k] = slopes[0, t, k] - lam * dh[k] - (h[t] if k == size - 6 else 0.0)
            scores[t, k] = by_h * dh[k] + by_e * de[k]
        scores[t, size - 1] = by_nu
        down, weight = (square, 2 * e[t] * (b1 + b2)) if e[t] < 0 else (0.0, 2 * e[t] * b1)
        h2, h1 = h1, h[t]
    return value, scores, e, h


class Garch(NamedTuple):
    names: list[str]
    estimate: Floats
    covariance: Floats  # Sandwich. NaN for a parameter that rests on a bound.
    log_likelihood: float
    has_converged: bool
    error: Floats
    variance: Floats  # With that of the period to come.

    def value(self, name: str) -> float:
        return float(self.estimate[self.names.index(name)]) if name in self.names else 0.0

    @property
    def persistence(self) -> float:
        return self.value("b1") + self.value("b2") / 2 + self.value("b5") + self.value("b6")

    @property
    def is_integrated(self) -> bool:
        return self.persistence > _MAX_PERSISTENCE - 1e-6

    @property
    def asymmetry(self) -> float:
        """The effect of a tightening over that of an equal widening."""
        b1 = self.value("b1")
        return (b1 + self.value("b2")) / b1 if b1 > 1e-4 else np.nan

    def test(self, **weights: float) -> Statistic:
        """That the weighted sum of these parameters is zero."""
        row = floats([[weights.get(name, 0.0) for name in self.names]])
        return wald(self.estimate, self.covariance, row)

    def news_impact(self, shock: Floats) -> Floats:
        """The next variance, had the last shock been this one."""

        def impact(e: Floats) -> Floats:
            return floats((self.value("b1") + self.value("b2") * (e < 0)) * e**2)

        return floats(self.variance[-1] - impact(self.error[-1:]) + impact(shock))


class _Search:
    """The likelihood of changes with unit variance, on orthonormal regressors.

    A point holds the mean's and the intercept's coefficients, then lam, b1, b1 + b2, b5, b6, 1/nu.
    """

    def __init__(self, rows: Rows, with_drivers: bool) -> None:
        count, self.scale = len(rows.change), float(rows.change.std())
        self.y, self.mean_names = rows.change / self.scale, list[str]()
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
        self.to_units[-6, -6], self.to_units[-4, -5] = 1 / self.scale, -1

    def run(self, point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        intercept = np.exp(self.drivers @ point[self.width : -6])
        self.slopes[1, :, self.width : -6] = (self.drivers * intercept[:, None])[:-1]
        lam, up, down, b5, b6, inverse = point[-6:]
        dynamics = floats([lam, up, down - up, b5, b6, 1 / inverse if inverse else np.inf])
        surprise = self.y - self.regressors @ point[: self.width]
        value, scores, e, h = filter_garch(surprise, intercept, dynamics, 1.0, self.slopes)
        with np.errstate(invalid="ignore", over="ignore"):
            scores[:, -5] -= scores[:, -4]
            scores[:, -1] *= -(inverse**-2) if inverse else 0.0
        return value, scores, e, h

    def loss(self, point: Floats) -> tuple[float, Floats]:
        value, scores, _, _ = self.run(point)
        if not (np.abs(scores).max() < 1e100 and np.isfinite(value).all()):
            return 1e6, np.zeros(len(point))  # The variance in the mean has fed on itself.
        return -float(value.mean()), -scores.mean(axis=0)

    def sandwich(self, point: Floats, is_free: np.ndarray) -> Floats:
        steps, scores = 1e-6 * np.eye(len(point))[is_free], self.run(point)[1][:, is_free]
        bends = [(self.loss(point + s)[1] - self.loss(point - s)[1])[is_free] for s in steps]
        hessian = len(self.y) * (np.array(bends) + np.array(bends).T) / 4e-6
        covariance = np.zeros((len(point), len(point)))
        is_peak = np.linalg.eigvalsh(hessian)[0] > 0
        influence = np.linalg.solve(hessian, scores.T) if is_peak else scores.T * np.nan
        covariance[np.ix_(is_free, is_free)] = influence @ influence.T
        return covariance


def _refuse_unfit(rows: Rows, student: bool) -> None:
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
    from scipy.optimize import minimize

    _refuse_unfit(rows, student)
    search = _Search(rows, with_drivers)
    width, slopes = search.width, search.drivers.shape[1] - 1
    bounds = floats(
        [(-10, 10)] * width
        + [(-16, 3), *[(-6, 6)] * slopes, (-2, 2), (0, 2), (0, 2), (0, 1), (0, rows.order - 1)]
        + [(1 / 500, 1 / 2.05) if student else (0, 0)]
    )
    persistence = floats([0] * (len(bounds) - 5) + [0.5, 0.5, 1, 1, 0])
    stationary = {
        "type": "ineq",
        "fun": lambda point: _MAX_PERSISTENCE - persistence @ point,
        "jac": lambda point: -persistence,
    }
    least_squares, results = search.regressors.T @ search.y / len(search.y), []
    for shock, past in _STARTS:
        lags = (past, 0) if rows.order == 1 else (0.6 * past, 0.4 * past)
        start = [*least_squares, np.log(1 - shock - past), *[0] * slopes, 0, shock, shock, *lags]
        results.append(
            minimize(  # type: ignore[call-overload]
                search.loss,
                floats([*start, 0.15 * student]),
                jac=True,
                method="SLSQP",
                bounds=bounds,
                constraints=stationary,
                options={"ftol": 1e-11, "maxiter": 250},
            )
        )
    best = min(results, key=lambda result: result.fun + 1e-7 * (not result.success))
    if best.fun >= 1e6:
        raise Unfit("No start leads to a finite likelihood.")
    point = best.x
    is_free = (point > bounds[:, 0] + 1e-5) & (point < bounds[:, 1] - 1e-5)
    value, _, error, variance = search.run(point)
    estimate, jacobian = search.to_units @ point, search.to_units.copy()
    estimate[width] += 2 * np.log(search.scale)
    if student:
        estimate[-1], jacobian[-1, -1] = 1 / point[-1], -(point[-1] ** -2)
    covariance = jacobian @ search.sandwich(point, is_free) @ jacobian.T
    is_held = np.diag(covariance) == 0
    covariance[is_held] = covariance[:, is_held] = np.nan
    is_kept = bounds[:, 0] < bounds[:, 1]
    return Garch(
        [name for name, kept in zip(search.names, is_kept, strict=True) if kept],
        estimate[is_kept],
        covariance[np.ix_(is_kept, is_kept)],
        float(value.sum() - len(value) * np.log(search.scale)),
        bool(best.success),
        error * search.scale,
        variance * search.scale**2,
    )
