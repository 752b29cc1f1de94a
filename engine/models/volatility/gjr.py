"""GJR(1,1) with Student-t errors, stepped once per move of a spread that may stand still.

    change = mean + e,  Var(e) = h * gap**delta,  shock = e**2 / gap**delta
    next h = omega + (alpha + gamma * (e < 0)) * shock + beta * h

`gap` counts the periods since the previous move. `fit_gjr` and `filter_gjr` are kernels, so other
kernels can call them; from Python, pass every array through `floats`. The mean is in the
units of the changes, and omega and h in their square.

Source: Glosten, Jagannathan and Runkle (1993); the scaling by the gap is our addition.
"""

import math

import numpy as np

from engine.market.arrays import Floats, kernel

# Places in an array of parameters. FIRST_VARIANCE is h for the first move of the training data.
MEAN, OMEGA, ALPHA, GAMMA, BETA, NU, DELTA, FIRST_VARIANCE = range(8)
PARAMETER_COUNT = 8

# The search runs on standardised changes and in a box that holds exactly the stationary models:
# mean, omega, u, v, b, 1 / nu, delta, where alpha = 2u, alpha + gamma = 2v(1 - u) and
# beta = b(1 - u)(1 - v).
_SIZE = 7
_LOWER = np.array([-10.0, 1e-9, 0.0, 0.0, 0.0, 1 / 500, 0.0])
_UPPER = np.array([10.0, 100.0, 0.99, 0.99, 1 - 1e-9, 1 / 2.05, 1.0])
# Short samples often have one peak with a long memory and another with a short one.
_STARTS = np.array([[0.0, 0.03, 0.04, 0.04, 0.97, 0.2, 0.3], [0.0, 0.4, 0.12, 0.12, 0.4, 0.2, 0.3]])
_MAX_STEPS = 200
_TOLERANCE = 1e-9  # The gain in log-likelihood that the next step promises.


@kernel
def filter_gjr(parameters: Floats, change: Floats, gap: Floats, variance: float) -> Floats:
    """h before each move and, last, after them all. `variance` is h before the first.

    The plain version is `plain.gjr_variances`.
    """
    path = np.empty(len(change) + 1)
    path[0] = variance
    for t in range(len(change)):
        residual = change[t] - parameters[MEAN]
        weight = parameters[ALPHA] + (parameters[GAMMA] if residual < 0 else 0.0)
        shock = residual * residual / math.pow(gap[t], parameters[DELTA])
        path[t + 1] = parameters[OMEGA] + weight * shock + parameters[BETA] * path[t]
    return path


@kernel
def student_constant(nu: float) -> tuple[float, float]:
    """The logarithm of the unit-variance Student-t density at zero, and its slope in nu.

        ln Γ((nu + 1) / 2) - ln Γ(nu / 2) - ln(π (nu - 2)) / 2

    The plain version is `plain.log_density`.
    """
    value = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * (nu - 2)) / 2
    # digamma(x + 1/2) - digamma(x): recurrence, then the asymptotic series.
    x = nu / 2
    difference = 0.0
    while x < 20:
        difference += 1 / x - 1 / (x + 0.5)
        x += 1
    r = 1 / (x * x)
    difference += 0.5 / x + r * (1 / 8 - r * (1 / 64 - r * (1 / 128 - r * 17 / 2048)))
    return value, (difference - 1 / (nu - 2)) / 2


@kernel
def _log_likelihood(
    point: Floats, y: Floats, log_gap: Floats, gradient: Floats, outer: Floats, wants_outer: bool
) -> float:
    """Fills `gradient` and, if wanted, the sum of the scores' outer products.

    Each `h_name` is the derivative of h in that parameter, carried along with h. The plain version
    is `plain.gjr_log_likelihood`.
    """
    mean = point[0]
    omega = point[1]
    u = point[2]
    v = point[3]
    b = point[4]
    nu = 1 / point[5]
    delta = point[6]
    up = 2 * u
    down = 2 * v * (1 - u)
    beta = b * (1 - u) * (1 - v)
    constant, constant_slope = student_constant(nu)
    count = len(y)
    mean_log_gap = 0.0
    for t in range(count):
        mean_log_gap += log_gap[t]
    mean_log_gap /= count
    presample = math.exp(-delta * mean_log_gap)
    persistence = (up + down) / 2 + beta
    h = omega + persistence * presample
    h_mean = 0.0
    h_omega = 1.0
    h_up = presample / 2
    h_down = presample / 2
    h_beta = presample
    h_delta = -mean_log_gap * persistence * presample
    score = np.empty(_SIZE)
    for i in range(_SIZE):
        gradient[i] = 0.0
        for j in range(_SIZE if wants_outer else 0):
            outer[i, j] = 0.0
    # Logarithms are the dearest part, so they are taken of products of eight terms.
    log_h = 0.0
    log_tail = 0.0
    product_h = 1.0
    product_tail = 1.0
    for t in range(count):
        residual = y[t] - mean
        scaled = residual * math.exp(-delta * log_gap[t]) if log_gap[t] > 0 else residual
        shock = residual * scaled
        inverse = 1 / ((nu - 2) * h)
        tail = 1 + shock * inverse
        precision = (nu + 1) * inverse / tail
        excess = (precision * shock - 1) / 2
        slope_in_h = excess * inverse * (nu - 2)
        score[0] = slope_in_h * h_mean + precision * scaled
        score[1] = slope_in_h * h_omega
        score[2] = slope_in_h * (2 * h_up - 2 * v * h_down - b * (1 - v) * h_beta)
        score[3] = slope_in_h * (1 - u) * (2 * h_down - b * h_beta)
        score[4] = slope_in_h * (1 - u) * (1 - v) * h_beta
        score[5] = -nu * nu * (constant_slope + (excess + 0.5) / (nu - 2))
        score[6] = slope_in_h * h_delta + excess * log_gap[t]
        for i in range(_SIZE):
            gradient[i] += score[i]
        if wants_outer:
            score[5] += nu * nu * math.log(tail) / 2
            for i in range(_SIZE):
                for j in range(_SIZE):
                    outer[i, j] += score[i] * score[j]
        product_h *= h
        product_tail *= tail
        if t % 8 == 7 or t == count - 1:
            log_h += math.log(product_h)
            log_tail += math.log(product_tail)
            product_h, product_tail = 1.0, 1.0
        # A factor, since a branch on the sign would be mispredicted half of the time.
        is_down = 1.0 if residual < 0 else 0.0
        weight = up + is_down * (down - up)
        h_mean = beta * h_mean - 2 * weight * scaled
        h_omega = beta * h_omega + 1
        h_up = beta * h_up + (1 - is_down) * shock
        h_down = beta * h_down + is_down * shock
        h_beta = beta * h_beta + h
        h_delta = beta * h_delta - weight * shock * log_gap[t]
        h = omega + weight * shock + beta * h
    gradient[5] += nu * nu * log_tail / 2
    return float(count * (constant - delta * mean_log_gap / 2) - (log_h + (nu + 1) * log_tail) / 2)


@kernel
def _newton_step(point: Floats, gradient: Floats, hessian: Floats, step: Floats) -> float:
    """Maximises the quadratic model inside the box by active sets; returns gradient @ step."""
    # active_bound is 1 or -1 for a parameter held at its upper or lower bound, and else 0.
    active_bound = np.empty(_SIZE)
    system = np.empty((_SIZE, _SIZE + 1))
    for i in range(_SIZE):
        step[i] = 0.0
        active_bound[i] = 0.0
    for _ in range(4 * _SIZE):
        for i in range(_SIZE):
            slope = gradient[i]
            for j in range(_SIZE):
                slope -= hessian[i, j] * step[j]
                system[i, j] = 0.0 if active_bound[i] or active_bound[j] else hessian[i, j]
            system[i, i] = hessian[i, i] * (1 + 1e-10) + 1e-10
            system[i, _SIZE] = 0.0 if active_bound[i] else slope
        for i in range(_SIZE):  # Gauss-Jordan elimination.
            for row in range(_SIZE):
                factor = 0.0 if row == i else system[row, i] / system[i, i]
                for j in range(i, _SIZE + 1):
                    system[row, j] -= factor * system[i, j]
        share = 1.0
        blocked = -1
        for i in range(_SIZE):
            move = system[i, _SIZE] = system[i, _SIZE] / system[i, i]
            room = (_UPPER[i] if move > 0 else _LOWER[i]) - point[i] - step[i]
            if move != 0 and room / move < share:
                share = room / move
                blocked = i
        for i in range(_SIZE):
            step[i] += share * system[i, _SIZE]
        if blocked >= 0:
            active_bound[blocked] = 1.0 if system[blocked, _SIZE] > 0 else -1.0
            continue
        freed = -1
        strongest = 0.0
        for i in range(_SIZE):
            slope = gradient[i]
            for j in range(_SIZE):
                slope -= hessian[i, j] * step[j]
            if -active_bound[i] * slope > strongest:
                freed = i
                strongest = -active_bound[i] * slope
        if freed < 0:
            break
        active_bound[freed] = 0.0
    gain = 0.0
    for i in range(_SIZE):
        gain += gradient[i] * step[i]
    return gain


@kernel
def _maximise_bfgs(point: Floats, y: Floats, log_gap: Floats) -> tuple[float, bool]:
    """Moves `point` to a peak by BFGS, restarted now and then from the scores' outer product.

    `hessian` approximates that of minus the log-likelihood. Returns the log-likelihood, and whether
    the search converged. SciPy's optimisers cannot be called from a kernel.
    """
    gradient = np.empty(_SIZE)
    new_gradient = np.empty(_SIZE)
    step = np.empty(_SIZE)
    trial = np.empty(_SIZE)
    hessian_step = np.empty(_SIZE)
    hessian = np.empty((_SIZE, _SIZE))
    value, since_restart = 0.0, 0
    for _ in range(_MAX_STEPS):
        is_restart = since_restart < 3 or since_restart % 25 == 0
        if is_restart:
            value = _log_likelihood(point, y, log_gap, gradient, hessian, is_restart)
        since_restart += 1
        gain = _newton_step(point, gradient, hessian, step)
        if abs(gain) < _TOLERANCE:
            return value, True
        step_length = 1.0
        new_value = value
        while step_length > 1e-9:  # Backtracking, until Armijo's condition holds.
            for i in range(_SIZE):
                moved = point[i] + step_length * step[i]
                trial[i] = _LOWER[i] if moved < _LOWER[i] else moved
                trial[i] = _UPPER[i] if moved > _UPPER[i] else trial[i]
            # Never true, but a literal False would make numba compile the kernel a second time.
            wants_outer = since_restart < 0
            new_value = _log_likelihood(trial, y, log_gap, new_gradient, hessian, wants_outer)
            if new_value > value + 1e-4 * step_length * gain:
                break
            step_length *= 0.3
        if not (step_length > 1e-9 and gain > 0):
            if is_restart:  # Rounding hides gains this small.
                return value, abs(gain) < 1e-5
            since_restart = 0
            continue
        predicted_curvature, curvature = 0.0, 0.0
        for i in range(_SIZE):
            hessian_step[i] = 0.0
            for j in range(_SIZE):
                hessian_step[i] += hessian[i, j] * step_length * step[j]
            predicted_curvature += hessian_step[i] * step_length * step[i]
            curvature += (gradient[i] - new_gradient[i]) * step_length * step[i]
        # Powell's damping keeps the Hessian positive definite.
        damping = (
            1.0
            if curvature >= 0.2 * predicted_curvature
            else 0.8 * predicted_curvature / (predicted_curvature - curvature)
        )
        curvature = damping * curvature + (1 - damping) * predicted_curvature
        for i in range(_SIZE):
            step[i] = damping * (gradient[i] - new_gradient[i]) + (1 - damping) * hessian_step[i]
            point[i] = trial[i]
            gradient[i] = new_gradient[i]
        for i in range(_SIZE):
            for j in range(_SIZE):
                hessian[i, j] += (
                    step[i] * step[j] / curvature
                    - hessian_step[i] * hessian_step[j] / predicted_curvature
                )
        value = new_value
    return value, False


@kernel
def fit_gjr(change: Floats, gap: Floats, start: Floats) -> tuple[Floats, float, bool]:
    """The parameters, their log-likelihood, and whether the search converged.

    `start` is an earlier fit, or an empty array. Fixed starts are used without one, or if it does
    not lead to a peak. Delta is 0 where all gaps are equal. Changes that are all equal, or not all
    finite, give NaN. The likelihood is that of `plain.gjr_log_likelihood`.
    """
    count = len(change)
    parameters = np.empty(PARAMETER_COUNT)
    centre = 0.0
    variance = 0.0
    mean_log_gap = 0.0
    varies = False
    gaps_vary = False
    for t in range(count):
        centre += change[t] / count
        varies = varies or change[t] != change[0]
        gaps_vary = gaps_vary or gap[t] != gap[0]
    for t in range(count):
        variance += (change[t] - centre) * (change[t] - centre) / count
    for i in range(PARAMETER_COUNT):
        parameters[i] = math.nan
    if not (varies and 0 < variance < math.inf):
        return parameters, math.nan, False
    scale = math.sqrt(variance)
    y = np.empty(count)
    log_gap = np.empty(count)
    for t in range(count):
        y[t] = (change[t] - centre) / scale
        log_gap[t] = math.log(gap[t]) if gaps_vary else 0.0
        mean_log_gap += log_gap[t] / count
    point = np.empty(_SIZE)
    best = -math.inf
    has_converged = False
    is_warm = len(start) == PARAMETER_COUNT and start[OMEGA] > 0
    for attempt in range(-1 if is_warm else 0, len(_STARTS)):
        if attempt < 0:
            point[0] = (start[MEAN] - centre) / scale
            point[1] = start[OMEGA] / variance
            point[2] = start[ALPHA] / 2
            point[3] = (start[ALPHA] + start[GAMMA]) / (2 - start[ALPHA])
            point[4] = start[BETA] / ((1 - point[2]) * (1 - point[3]))
            point[5] = 1 / start[NU]
            point[6] = start[DELTA]
        for i in range(_SIZE):
            wanted = point[i] if attempt < 0 else _STARTS[attempt, i]
            point[i] = _LOWER[i] if wanted < _LOWER[i] else wanted
            point[i] = _UPPER[i] if wanted > _UPPER[i] else point[i]
        value, is_peak = _maximise_bfgs(point, y, log_gap)
        if value > best + (-1e-6 if is_peak and not has_converged else 1e-6):
            best = value
            has_converged = is_peak
            u = point[2]
            v = point[3]
            parameters[MEAN] = centre + scale * point[0]
            parameters[OMEGA] = variance * point[1]
            parameters[ALPHA] = 2 * u
            parameters[GAMMA] = 2 * v * (1 - u) - 2 * u
            parameters[BETA] = point[4] * (1 - u) * (1 - v)
            parameters[NU] = 1 / point[5]
            parameters[DELTA] = point[6] if gaps_vary else 0.0
        if attempt < 0 and is_peak:
            break
    persistence = parameters[ALPHA] + parameters[GAMMA] / 2 + parameters[BETA]
    presample = variance * math.exp(-parameters[DELTA] * mean_log_gap)
    parameters[FIRST_VARIANCE] = parameters[OMEGA] + persistence * presample
    return parameters, best - count * math.log(scale), has_converged
