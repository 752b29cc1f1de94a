"""Pool losses integrated over the common factor y.

Given y, a name with threshold c defaults with probability N((c - sqrt(rho) y) / sqrt(1 - rho)).
For a finite pool the integrand is smooth, so the trapezoid rule converges exponentially once its
step resolves the pool's own sampling noise. The step therefore shrinks as correlation rises, while
the nodes cover only the stretch in which the outcome is in doubt.
"""

import math

import numpy as np

from engine.market.arrays import Floats, Ints, kernel

REACH = 7.0  # Standard deviations beyond which an event is taken as impossible.
_REMOTE = 5.7  # The same on the side of few defaults, where a miss moves next to no loss.
_LANES = 96  # Nodes whose recursions run side by side, which lets the compiler vectorise them.
_DENSITY = 1 / math.sqrt(2 * math.pi)
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def cubic_table(values: Floats, slopes: Floats) -> Floats:
    """Hermite coefficients for each step of an even grid, given slopes per step."""
    rise, before, after = np.diff(values), slopes[:-1], slopes[1:]
    columns = (values[:-1], before, 3 * rise - 2 * before - after, before + after - 2 * rise)
    flat_ends = [[values[0], 0, 0, 0]], [[values[-1], 0, 0, 0]]
    return np.vstack([flat_ends[0], np.column_stack(columns), flat_ends[1]])


def normal_grid(steps: int) -> tuple[Floats, Floats]:
    """The normal cdf from -REACH to REACH, and its slope per step."""
    x, step = np.linspace(-REACH, REACH, steps + 1, retstep=True)
    share = np.array([0.0, *(0.5 * math.erfc(-at / math.sqrt(2)) for at in x[1:-1]), 1.0])
    return share, step * _DENSITY * np.exp(-0.5 * x * x)


_STEPS = 1024
_NORMAL = cubic_table(*normal_grid(_STEPS))


@kernel
def _normal(x: float) -> float:
    """Within 1e-11, and several times as fast as erfc."""
    place = min(max(x * (_STEPS / (2 * REACH)) + (_STEPS / 2 + 1), 0.0), _STEPS + 1.0)
    row = np.uint32(np.int32(place))
    t = place - row
    high = _NORMAL[row, 2] + t * _NORMAL[row, 3]
    return float(_NORMAL[row, 0] + t * (_NORMAL[row, 1] + t * high))


@kernel
def _comb(spacing: float) -> Floats:
    """The same table, laid out for arguments that are `spacing` apart: by phase, term and tooth.

    Its grid divides the spacing, so such arguments share their place between two grid points and
    find their terms side by side, which lets the compiler vectorise the lookups.
    """
    phases = math.ceil(spacing * _STEPS / (2 * REACH))
    teeth, grid = math.ceil(2 * REACH / spacing), spacing / phases
    comb = np.zeros((phases, 4, teeth + 2 * _LANES))
    value, slope = 0.0, grid * _DENSITY * math.exp(-0.5 * REACH * REACH)
    for tooth in range(teeth + _LANES):
        for phase in range(phases):
            x, k = (tooth * phases + phase + 1) * grid - REACH, tooth + _LANES
            comb[phase, 0, k] = value
            if value < 1.0:
                following = 0.5 * math.erfc(-x * math.sqrt(0.5)) if x < REACH else 1.0
                rise, after = following - value, grid * _DENSITY * math.exp(-0.5 * x * x)
                comb[phase, 1, k] = slope
                comb[phase, 2, k] = 3 * rise - 2 * slope - after
                comb[phase, 3, k] = slope + after - 2 * rise
                value, slope = following, after
    return comb


@kernel
def _step(rho: float, names: int) -> float:
    resolution = min(1.7 / math.sqrt(names), 0.3)
    return 1.0 / math.sqrt(1 / 0.64 + rho / (1.0 - rho) / resolution**2)


@kernel
def _weight_beyond(y: float, step: float) -> float:
    """The trapezoid weights of y + step, y + 2 step and so on, by Euler and Maclaurin."""
    z = y + 0.5 * step
    s, q = step * step, z * z
    series = 1 / 24 - s * (7 / 5760 * (q - 3) - s * 31 / 967680 * (q * q - 10 * q + 15))
    return 0.5 * math.erfc(z / math.sqrt(2)) - s * z * series * _DENSITY * math.exp(-0.5 * q)


@kernel
def equal_names(
    table: Floats, names: int, thresholds: Floats, rho: float, weights: Floats, means: Floats
) -> tuple[float, float]:
    """Fill in the mean at each horizon of a cubic table over the conditional threshold.

    Returns the means' sums under two rows of weights, which saves a root search most of its time.
    """
    loading, rest, step = math.sqrt(rho), math.sqrt(1.0 - rho), _step(rho, names)
    last, first_sum, second_sum = len(table) - 1.0, 0.0, 0.0
    scale, shrink = (last - 1.0) / (2 * REACH), math.exp(-step * step)
    shift = scale * loading * step / rest
    for t in range(len(thresholds)):
        y = min(REACH, max((thresholds[t] + REACH * rest) / max(loading, 1e-300), -REACH))
        place = ((thresholds[t] - loading * y) / rest + REACH) * scale + 1.0
        weight = step * _DENSITY * math.exp(-0.5 * y * y)
        ratio, total = math.exp(y * step - 0.5 * step * step), 0.0
        while True:
            within = min(max(place, 0.0), last)
            row = np.uint32(np.int32(within))
            u = within - row
            value = table[row, 0] + u * (table[row, 1] + u * (table[row, 2] + u * table[row, 3]))
            total += weight * value
            if value >= table[-1, 0] or not y >= -REACH:
                break
            place, y, weight, ratio = place + shift, y - step, weight * ratio, ratio * shrink
        means[t] = total + value * _weight_beyond(-y, step)
        first_sum += weights[0, t] * means[t]
        second_sum += weights[1, t] * means[t]
    return first_sum, second_sum


@kernel
def _default_chances(
    levels: Floats, horizon: Ints, shift: Floats, spacing: float, comb: Floats, chance: Floats
) -> None:
    """Names by lanes. Lane j is the node at which horizon[j]'s levels move by shift[j].

    Within a horizon the shifts rise by `spacing`.
    """
    (names, lanes), (phases, _, teeth), begin = chance.shape, comb.shape, 0
    per_level = 1.0 / spacing
    while begin < lanes:
        end, t = begin + 1, horizon[begin]
        while end < lanes and horizon[end] == t:
            end += 1
        first, count = np.uint64(begin), np.uint64(end - begin)
        for i in range(names):
            if not phases:
                for j in range(first, first + count):
                    chance[i, j] = _normal(levels[t, 0, i] + shift[j])
                continue
            place = (levels[t, 0, i] + shift[begin] + REACH) * per_level + _LANES
            place = min(max(place, 0.0), teeth - _LANES)
            within = (place - int(place)) * phases
            phase, tooth, u = np.uint64(int(within)), np.uint64(int(place)), within - int(within)
            for lane in range(count):
                at = tooth + lane
                high = comb[phase, 2, at] + u * comb[phase, 3, at]
                chance[i, first + lane] = comb[phase, 0, at] + u * (comb[phase, 1, at] + u * high)
        begin = end


@kernel
def _count_defaults(chances: Floats, result: Floats) -> None:
    """Where each name adds one unit. Four at a time, since the time goes on passing over the mass.

    Only with flat views and a constant stride does the compiler vectorise the loops.
    """
    size, row, flat = len(result), _LANES, chances.reshape(-1)
    mass, of = np.zeros((size + 4) * row), np.empty(5 * row)  # From four defaults below none.
    for j in range(row):
        mass[4 * row + j] = 1.0
    for i in range(0, len(chances), 4):
        p = flat[i * row :]
        for j in range(row):
            a, b, c, d = p[j], p[row + j], p[2 * row + j], p[3 * row + j]
            none, one, both = (1 - a) * (1 - b), a * (1 - b) + b * (1 - a), a * b
            nil, single, pair = (1 - c) * (1 - d), c * (1 - d) + d * (1 - c), c * d
            of[j], of[row + j] = none * nil, none * single + one * nil
            of[2 * row + j] = none * pair + one * single + both * nil
            of[3 * row + j], of[4 * row + j] = one * pair + both * single, both * pair
        for k in range(min(i + 4, size - 1), -1, -1):
            m = mass[k * row :]
            for j in range(row):
                value = of[j] * m[4 * row + j] + of[row + j] * m[3 * row + j]
                value += of[2 * row + j] * m[2 * row + j] + of[3 * row + j] * m[row + j]
                value += of[4 * row + j] * m[j]
                m[4 * row + j] = value if value > 1e-50 else 0.0  # Denormals are slow.
    for k in range(size):
        for j in range(row):
            result[k, j] = mass[(k + 4) * row + j]


@kernel
def _recurse(
    levels: Floats,
    units: Ints,
    shares: Floats,
    horizon: Ints,
    shift: Floats,
    defaults: Floats,
    mass: Floats,
) -> None:
    """Add names one by one, whatever they lose."""
    (size, lanes), (names, bands, outcomes) = mass.shape, shares.shape
    chance, stay, top = np.empty((outcomes, lanes)), np.empty(lanes), 1
    for k in range(size):
        for j in range(lanes):
            mass[k, j] = 1.0 if k == 0 else 0.0
    for i in range(names):
        for j in range(lanes):
            chance[0, j], stay[j] = defaults[i, j], 1.0 - defaults[i, j]
        if outcomes > 1:
            for j in range(lanes):
                deep = _normal(levels[horizon[j], 1, i] + shift[j]) if bands > 1 else 0.0
                shallow = chance[0, j] - deep
                for o in range(outcomes):
                    chance[o, j] = shallow * shares[i, 0, o] + deep * shares[i, bands - 1, o]
        most = 0
        for o in range(outcomes):
            most = max(most, units[i, o])
            if units[i, o] == 0:
                for j in range(lanes):
                    stay[j] += chance[o, j]
        top = min(top + most, size)
        for down in range(top):
            k, is_scaled = top - 1 - down, False
            row = np.uint64(k)
            for o in range(outcomes):
                if 0 < units[i, o] <= k:
                    below = np.uint64(k - units[i, o])
                    if is_scaled:
                        for j in range(lanes):
                            mass[row, j] += mass[below, j] * chance[o, j]
                    else:
                        for j in range(lanes):
                            mass[row, j] = mass[row, j] * stay[j] + mass[below, j] * chance[o, j]
                    is_scaled = True
            if not is_scaled:
                for j in range(lanes):
                    mass[row, j] *= stay[j]
        if i % 16 == 15:  # Before anything becomes denormal, which is slow.
            for k in range(top):
                for j in range(lanes):
                    mass[k, j] = mass[k, j] if mass[k, j] > 1e-50 else 0.0


@kernel
def _certain_shift(
    levels: Floats, units: Ints, size: int, low: float, high: float, guess: float
) -> float:
    """A shift beyond which a total below `size` has a chance under exp(-16), by Maurer's bound."""
    tries = 0
    while high - low > 0.1:
        is_guess = tries < 3 and low < guess < high
        middle, mean, square = guess if is_guess else 0.5 * (low + high), 0.0, 0.0
        for i in range(len(units)):
            part = _normal(levels[i] + middle) * units[i, 0]
            mean, square = mean + part, square + part * units[i, 0]
        if mean - size > math.sqrt(32.0 * square):
            high, guess = middle, guess - 0.09
        else:
            low, guess = middle, guess + 0.09
        tries += 1
    return high


@kernel
def unequal_names(thresholds: Floats, units: Ints, shares: Floats, size: int, rho: float) -> Floats:
    """The chance at each horizon of a total of 0, 1 ... size - 1 units.

    Name i has thresholds[horizon, band, i] for one or two bands of its latent variable.
    Ending in band b, it adds units[i, o] with probability shares[i, b, o].
    """
    horizons, bands, names = thresholds.shape
    rest, step = math.sqrt(1.0 - rho), _step(rho, names)
    slope, levels = math.sqrt(rho) / rest, np.empty_like(thresholds)
    result, mass = np.zeros((horizons, size)), np.empty((size, _LANES))
    weight, shift, horizon = np.empty(_LANES), np.zeros(_LANES), np.zeros(_LANES, np.int64)
    lanes, spacing, certain = 0, slope * step, math.nan
    chance, is_count = np.zeros((-(-names // 4) * 4, _LANES)), units.shape[1] == 1
    for i in range(names):
        is_count = is_count and units[i, 0] == 1
    # Making the comb takes as long as some ten thousand plain lookups.
    comb = _comb(spacing) if spacing > 0.02 and horizons * names > 600 else np.zeros((0, 4, 0))
    for t in range(horizons):
        first, last = math.inf, -math.inf  # The shifts between which any name's fate is open.
        for b in range(bands):
            for i in range(names):
                levels[t, b, i] = thresholds[t, b, i] / rest
                first = min(first, -_REMOTE - levels[t, b, i])
                if thresholds[t, b, i] > -30.0:  # Lower, the name cannot default.
                    last = max(last, REACH - levels[t, b, i])
        if bands == 1:  # With two, the total can fall again.
            middle = levels[t, 0, names // 2]  # All levels move much alike between horizons.
            last = _certain_shift(levels[t, 0], units, size, first, last, certain - middle)
            certain = last + middle
        y = min(_REMOTE, max(-first / max(slope, 1e-300), -REACH))
        result[t, 0], is_last = _weight_beyond(y, step), False
        while not is_last:
            weight[lanes] = step * _DENSITY * math.exp(-0.5 * y * y)
            horizon[lanes], shift[lanes] = t, -slope * y
            is_last = shift[lanes] > last or not y >= -REACH
            if is_last:
                weight[lanes] += _weight_beyond(-y, step)
            lanes, y = lanes + 1, y - step
            if lanes == _LANES or (is_last and t == horizons - 1):
                _default_chances(levels, horizon, shift, spacing, comb, chance[:names])
                if is_count:
                    _count_defaults(chance, mass)
                else:
                    _recurse(levels, units, shares, horizon, shift, chance, mass)
                for k in range(size):
                    for j in range(lanes):
                        result[horizon[j], k] += weight[j] * mass[k, j]
                lanes = 0
    return result


@kernel
def large_pool_excess(thresholds: Floats, strike_threshold: float, rho: float) -> Floats:
    """E[(defaulted share - N(strike_threshold))+] at each horizon, for 0 < rho < 1.

    The integrand has a kink where the share meets the strike, so Gauss-Legendre panels end there.
    """
    excess = np.empty_like(thresholds)
    loading, rest, root = math.sqrt(rho), math.sqrt(1.0 - rho), math.sqrt(0.5)
    strike, panels = 0.5 * math.erfc(-strike_threshold * root), 10
    for t in range(len(thresholds)):
        high = min(max((thresholds[t] - strike_threshold * rest) / loading, -8.5), 8.5)
        low = min(max((thresholds[t] - 8.5 * rest) / loading, -8.5), high)
        half, total = 0.5 * (high - low) / panels, 0.0
        for panel in range(panels):
            for j in range(len(_NODES)):
                y = low + half * (2 * panel + 1 + _NODES[j])
                share = 0.5 * math.erfc((loading * y - thresholds[t]) / rest * root)
                total += _WEIGHTS[j] * (share - strike) * math.exp(-0.5 * y * y)
        excess[t] = _DENSITY * half * total + (1.0 - strike) * 0.5 * math.erfc(-low * root)
    return excess
