"""Pool losses integrated over the common factor y of the one-factor Gaussian copula.

Given y, names are independent, and one with threshold c = N⁻¹(p) defaults with probability

    p(y) = N((c - √rho · y) / √(1 - rho)) = N(level + shift)

where level = c / √(1 - rho) belongs to the name, and shift = -y · √(rho / (1 - rho)) to the node.

For a finite pool the integrand is smooth, so the trapezoid rule converges exponentially once its
step resolves the pool's own sampling noise. The step therefore shrinks as correlation rises, while
the nodes cover only the stretch in which the outcome is in doubt. Indices are cast to unsigned
integers where that spares numba its check for negative ones, which would stop vectorisation.

Read `plain.py` first: it has the same results without the tuning.
"""

import math

import numpy as np

from engine.market.arrays import Floats, Ints, kernel

REACH = 7.0  # Standard deviations beyond which an event is taken as impossible.
_UPSIDE_REACH = 5.7  # The same on the side of few defaults, where a miss moves next to no loss.
_BATCH = 96  # Nodes whose recursions run side by side, which lets the compiler vectorise them.
_PEAK_DENSITY = 1 / math.sqrt(2 * math.pi)
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(12)


def cubic_table(values: Floats, slopes: Floats) -> Floats:
    """Hermite coefficients for each step of an even grid, given slopes per step."""
    rise = np.diff(values)
    before = slopes[:-1]
    after = slopes[1:]
    columns = (values[:-1], before, 3 * rise - 2 * before - after, before + after - 2 * rise)
    flat_ends = [[values[0], 0, 0, 0]], [[values[-1], 0, 0, 0]]
    return np.vstack([flat_ends[0], np.column_stack(columns), flat_ends[1]])


def normal_grid(steps: int) -> tuple[Floats, Floats]:
    """The normal cdf from -REACH to REACH, and its slope per step."""
    x, step = np.linspace(-REACH, REACH, steps + 1, retstep=True)
    share = np.array([0.0, *(0.5 * math.erfc(-at / math.sqrt(2)) for at in x[1:-1]), 1.0])
    return share, step * _PEAK_DENSITY * np.exp(-0.5 * x * x)


_TABLE_STEPS = 1024
_CDF_TABLE = cubic_table(*normal_grid(_TABLE_STEPS))


@kernel
def _normal_cdf(x: float) -> float:
    """N(x) from the table: within 1e-11, and several times as fast as erfc."""
    place = min(
        max(x * (_TABLE_STEPS / (2 * REACH)) + (_TABLE_STEPS / 2 + 1), 0.0), _TABLE_STEPS + 1.0
    )
    row = np.uint32(np.int32(place))
    t = place - row
    high = _CDF_TABLE[row, 2] + t * _CDF_TABLE[row, 3]
    return float(_CDF_TABLE[row, 0] + t * (_CDF_TABLE[row, 1] + t * high))


@kernel
def _strided_cdf_table(spacing: float) -> Floats:
    """A cubic table of N, ordered so that arguments `spacing` apart are neighbours in memory.

    The quadrature needs N(x), N(x + spacing), N(x + 2 · spacing) and so on. The axis is cut into
    cells as wide as the spacing, and each cell into equal pieces. All those arguments then lie
    at the same place in the same piece of successive cells. So with the order
    table[piece, coefficient, cell] they read consecutive numbers, and the loop vectorises.
    A batch's width of cells pads each end, with N = 0 below and N = 1 above.
    """
    pieces = math.ceil(spacing * _TABLE_STEPS / (2 * REACH))
    cells = math.ceil(2 * REACH / spacing)
    width = spacing / pieces
    table = np.zeros((pieces, 4, cells + 2 * _BATCH))
    value = 0.0
    slope = width * _PEAK_DENSITY * math.exp(-0.5 * REACH * REACH)
    for cell in range(cells + _BATCH):
        for piece in range(pieces):
            x = (cell * pieces + piece + 1) * width - REACH
            padded = cell + _BATCH
            table[piece, 0, padded] = value
            if value < 1.0:
                next_value = 0.5 * math.erfc(-x * math.sqrt(0.5)) if x < REACH else 1.0
                next_slope = width * _PEAK_DENSITY * math.exp(-0.5 * x * x)
                rise = next_value - value
                table[piece, 1, padded] = slope
                table[piece, 2, padded] = 3 * rise - 2 * slope - next_slope
                table[piece, 3, padded] = slope + next_slope - 2 * rise
                value = next_value
                slope = next_slope
    return table


@kernel
def _factor_step(rho: float, names: int) -> float:
    """The distance between the trapezoid rule's nodes, in standard deviations of the factor."""
    resolution = min(1.7 / math.sqrt(names), 0.3)
    return 1.0 / math.sqrt(1 / 0.64 + rho / (1.0 - rho) / resolution**2)


@kernel
def _tail_weight(y: float, step: float) -> float:
    """The trapezoid weights of y + step, y + 2 step and so on, by Euler and Maclaurin."""
    z = y + 0.5 * step
    s = step * step
    q = z * z
    series = 1 / 24 - s * (7 / 5760 * (q - 3) - s * 31 / 967680 * (q * q - 10 * q + 15))
    return 0.5 * math.erfc(z / math.sqrt(2)) - s * z * series * _PEAK_DENSITY * math.exp(-0.5 * q)


@kernel
def equal_names(
    table: Floats, names: int, thresholds: Floats, rho: float, weights: Floats, means: Floats
) -> tuple[float, float]:
    """Fill in means[t] = E[f((thresholds[t] - √rho · y) / √(1 - rho))], where f is a `cubic_table`.

    With f the capped mean of a binomial, that is E[min(defaults, cap)] among equal names.
    Returns the means' sums under two rows of weights, which saves a root search most of its time.
    Plain version: `plain.base_loss`.
    """
    loading = math.sqrt(rho)
    own_loading = math.sqrt(1.0 - rho)
    step = _factor_step(rho, names)
    last = len(table) - 1.0
    first_sum = 0.0
    second_sum = 0.0
    scale = (last - 1.0) / (2 * REACH)
    shrink = math.exp(-step * step)
    shift = scale * loading * step / own_loading
    for t in range(len(thresholds)):
        y = min(REACH, max((thresholds[t] + REACH * own_loading) / max(loading, 1e-300), -REACH))
        place = ((thresholds[t] - loading * y) / own_loading + REACH) * scale + 1.0
        weight = step * _PEAK_DENSITY * math.exp(-0.5 * y * y)
        ratio = math.exp(y * step - 0.5 * step * step)
        total = 0.0
        while True:
            within = min(max(place, 0.0), last)
            row = np.uint32(np.int32(within))
            u = within - row
            value = table[row, 0] + u * (table[row, 1] + u * (table[row, 2] + u * table[row, 3]))
            total += weight * value
            if value >= table[-1, 0] or not y >= -REACH:
                break
            place += shift
            y -= step
            weight *= ratio  # The normal density at the next node, without an exponential.
            ratio *= shrink
        means[t] = total + value * _tail_weight(-y, step)
        first_sum += weights[0, t] * means[t]
        second_sum += weights[1, t] * means[t]
    return first_sum, second_sum


@kernel
def _conditional_defaults(
    levels: Floats, horizon: Ints, shift: Floats, spacing: float, table: Floats, probability: Floats
) -> None:
    """Fill in probability[name, node] = N(levels[horizon[node], 0, name] + shift[node]).

    Within a horizon the shifts rise by `spacing`. `table` is a `_strided_cdf_table`, or empty.
    """
    names, nodes = probability.shape
    pieces, _, cells = table.shape
    cells_per_unit = 1.0 / spacing
    begin = 0
    while begin < nodes:
        t = horizon[begin]
        end = begin + 1
        while end < nodes and horizon[end] == t:
            end += 1
        first = np.uint64(begin)
        count = np.uint64(end - begin)
        for i in range(names):
            if not pieces:
                for j in range(first, first + count):
                    probability[i, j] = _normal_cdf(levels[t, 0, i] + shift[j])
                continue
            place = (levels[t, 0, i] + shift[begin] + REACH) * cells_per_unit + _BATCH
            place = min(max(place, 0.0), cells - _BATCH)
            within = (place - int(place)) * pieces
            piece = np.uint64(int(within))
            first_cell = np.uint64(int(place))
            u = within - int(within)
            for node in range(count):
                cell = first_cell + node
                high = table[piece, 2, cell] + u * table[piece, 3, cell]
                value = table[piece, 0, cell] + u * (table[piece, 1, cell] + u * high)
                probability[i, first + node] = value
        begin = end


@kernel
def _count_defaults(probability: Floats, result: Floats) -> None:
    """The loss recursion where each name adds one unit: fills in result[defaults, node].

    Names are added four at a time, since the time goes on passing over the distribution.
    Only with flat views and a constant stride does the compiler vectorise the loops.
    """
    size = len(result)
    stride = _BATCH
    flat = probability.reshape(-1)
    mass = np.zeros((size + 4) * stride)  # Four rows of zeros stand for counts below none.
    of_four = np.empty(5 * stride)  # The probabilities of 0 to 4 defaults among four names.
    for j in range(stride):
        mass[4 * stride + j] = 1.0
    for i in range(0, len(probability), 4):
        p = flat[i * stride :]
        for j in range(stride):
            a = p[j]
            b = p[stride + j]
            c = p[2 * stride + j]
            d = p[3 * stride + j]
            ab_none = (1 - a) * (1 - b)
            ab_one = a * (1 - b) + b * (1 - a)
            ab_both = a * b
            cd_none = (1 - c) * (1 - d)
            cd_one = c * (1 - d) + d * (1 - c)
            cd_both = c * d
            of_four[j] = ab_none * cd_none
            of_four[stride + j] = ab_none * cd_one + ab_one * cd_none
            of_four[2 * stride + j] = ab_none * cd_both + ab_one * cd_one + ab_both * cd_none
            of_four[3 * stride + j] = ab_one * cd_both + ab_both * cd_one
            of_four[4 * stride + j] = ab_both * cd_both
        for k in range(min(i + 4, size - 1), -1, -1):
            m = mass[k * stride :]
            for j in range(stride):
                value = of_four[j] * m[4 * stride + j] + of_four[stride + j] * m[3 * stride + j]
                value += (
                    of_four[2 * stride + j] * m[2 * stride + j]
                    + of_four[3 * stride + j] * m[stride + j]
                )
                value += of_four[4 * stride + j] * m[j]
                m[4 * stride + j] = value if value > 1e-50 else 0.0  # Denormals are slow.
    for k in range(size):
        for j in range(stride):
            result[k, j] = mass[(k + 4) * stride + j]


@kernel
def _loss_recursion(
    levels: Floats,
    units: Ints,
    shares: Floats,
    horizon: Ints,
    shift: Floats,
    defaults: Floats,
    mass: Floats,
) -> None:
    """Fill in mass[units lost, node], adding names one by one, whatever they lose.

    new mass[k] = mass[k] · P(name loses nothing) + Σ mass[k - units] · P(name loses those units)
    """
    size, nodes = mass.shape
    names, bands, outcomes = shares.shape
    outcome = np.empty((outcomes, nodes))
    unchanged = np.empty(nodes)
    reachable = 1
    for k in range(size):
        for j in range(nodes):
            mass[k, j] = 1.0 if k == 0 else 0.0
    for i in range(names):
        for j in range(nodes):
            outcome[0, j] = defaults[i, j]
            unchanged[j] = 1.0 - defaults[i, j]
        if outcomes > 1:
            for j in range(nodes):
                deep = _normal_cdf(levels[horizon[j], 1, i] + shift[j]) if bands > 1 else 0.0
                shallow = outcome[0, j] - deep
                for o in range(outcomes):
                    outcome[o, j] = shallow * shares[i, 0, o] + deep * shares[i, bands - 1, o]
        max_units = 0
        for o in range(outcomes):
            max_units = max(max_units, units[i, o])
            if units[i, o] == 0:
                for j in range(nodes):
                    unchanged[j] += outcome[o, j]
        reachable = min(reachable + max_units, size)
        for down in range(reachable):
            k = reachable - 1 - down
            is_scaled = False
            row = np.uint64(k)
            for o in range(outcomes):
                if 0 < units[i, o] <= k:
                    below = np.uint64(k - units[i, o])
                    if is_scaled:
                        for j in range(nodes):
                            mass[row, j] += mass[below, j] * outcome[o, j]
                    else:
                        for j in range(nodes):
                            mass[row, j] = (
                                mass[row, j] * unchanged[j] + mass[below, j] * outcome[o, j]
                            )
                    is_scaled = True
            if not is_scaled:
                for j in range(nodes):
                    mass[row, j] *= unchanged[j]
        if i % 16 == 15:  # Before anything becomes denormal, which is slow.
            for k in range(reachable):
                for j in range(nodes):
                    mass[k, j] = mass[k, j] if mass[k, j] > 1e-50 else 0.0


@kernel
def _saturating_shift(
    levels: Floats, units: Ints, size: int, low: float, high: float, guess: float
) -> float:
    """A shift beyond which a total below `size` has a probability under exp(-16).

    By bisection on Maurer's bound for a sum of independent losses X that are not negative:
    P(total ≤ mean - d) ≤ exp(-d² / (2 Σ E[X²])).
    """
    tries = 0
    while high - low > 0.1:
        is_guess = tries < 3 and low < guess < high
        middle = guess if is_guess else 0.5 * (low + high)
        mean = 0.0
        square = 0.0
        for i in range(len(units)):
            part = _normal_cdf(levels[i] + middle) * units[i, 0]
            mean = mean + part
            square = square + part * units[i, 0]
        if mean - size > math.sqrt(32.0 * square):
            high = middle
            guess = guess - 0.09
        else:
            low = middle
            guess = guess + 0.09
        tries += 1
    return high


@kernel
def unequal_names(thresholds: Floats, units: Ints, shares: Floats, size: int, rho: float) -> Floats:
    """The probability at each horizon of a total of 0, 1 ... size - 1 units.

    Name i has thresholds[horizon, band, i] for one or two bands of its latent variable.
    Ending in band b, it adds units[i, o] with probability shares[i, b, o]. Nodes of successive
    horizons are gathered into batches, and each batch goes through one recursion.

    Source: Andersen, Sidenius and Basu (2003). Plain version: `plain.loss_distribution`.
    """
    horizons, bands, names = thresholds.shape
    own_loading = math.sqrt(1.0 - rho)
    step = _factor_step(rho, names)
    slope = math.sqrt(rho) / own_loading
    levels = np.empty_like(thresholds)
    result = np.zeros((horizons, size))
    mass = np.empty((size, _BATCH))
    weight = np.empty(_BATCH)
    shift = np.zeros(_BATCH)
    horizon = np.zeros(_BATCH, np.int64)
    nodes = 0
    spacing = slope * step
    saturated = math.nan
    padded_names = (names + 3) // 4 * 4  # The extra names never default.
    probability = np.zeros((padded_names, _BATCH))
    is_count = units.shape[1] == 1
    for i in range(names):
        is_count = is_count and units[i, 0] == 1
    # Making the table takes as long as some ten thousand plain lookups.
    table = (
        _strided_cdf_table(spacing)
        if spacing > 0.02 and horizons * names > 600
        else np.zeros((0, 4, 0))
    )
    for t in range(horizons):
        # The shifts between which any name's fate is open.
        first = math.inf
        last = -math.inf
        for b in range(bands):
            for i in range(names):
                levels[t, b, i] = thresholds[t, b, i] / own_loading
                first = min(first, -_UPSIDE_REACH - levels[t, b, i])
                if thresholds[t, b, i] > -30.0:  # Lower, the name cannot default.
                    last = max(last, REACH - levels[t, b, i])
        if bands == 1:  # With two, the total can fall again.
            middle = levels[t, 0, names // 2]  # All levels move much alike between horizons.
            last = _saturating_shift(levels[t, 0], units, size, first, last, saturated - middle)
            saturated = last + middle
        y = min(_UPSIDE_REACH, max(-first / max(slope, 1e-300), -REACH))
        result[t, 0] = _tail_weight(y, step)
        is_last = False
        while not is_last:
            weight[nodes] = step * _PEAK_DENSITY * math.exp(-0.5 * y * y)
            horizon[nodes] = t
            shift[nodes] = -slope * y
            is_last = shift[nodes] > last or not y >= -REACH
            if is_last:
                weight[nodes] += _tail_weight(-y, step)
            nodes += 1
            y -= step
            if nodes == _BATCH or (is_last and t == horizons - 1):
                _conditional_defaults(levels, horizon, shift, spacing, table, probability[:names])
                if is_count:
                    _count_defaults(probability, mass)
                else:
                    _loss_recursion(levels, units, shares, horizon, shift, probability, mass)
                for k in range(size):
                    for j in range(nodes):
                        result[horizon[j], k] += weight[j] * mass[k, j]
                nodes = 0
    return result


@kernel
def large_pool_excess(thresholds: Floats, strike_threshold: float, rho: float) -> Floats:
    """E[max(p(y) - N(strike_threshold), 0)] at each horizon, for 0 < rho < 1.

    In an infinitely large pool, p(y) is the share that defaults. The integrand has a kink where
    that meets the strike, so Gauss-Legendre panels end there.
    Source: Löhr (2013), chapter 3. Plain version: `plain.large_pool_base_loss`.
    """
    excess = np.empty_like(thresholds)
    loading = math.sqrt(rho)
    own_loading = math.sqrt(1.0 - rho)
    root = math.sqrt(0.5)
    strike = 0.5 * math.erfc(-strike_threshold * root)
    panels = 10
    for t in range(len(thresholds)):
        high = min(max((thresholds[t] - strike_threshold * own_loading) / loading, -8.5), 8.5)
        low = min(max((thresholds[t] - 8.5 * own_loading) / loading, -8.5), high)
        half = 0.5 * (high - low) / panels
        total = 0.0
        for panel in range(panels):
            for j in range(len(_LEGENDRE_NODES)):
                y = low + half * (2 * panel + 1 + _LEGENDRE_NODES[j])
                share = 0.5 * math.erfc((loading * y - thresholds[t]) / own_loading * root)
                total += _LEGENDRE_WEIGHTS[j] * (share - strike) * math.exp(-0.5 * y * y)
        excess[t] = _PEAK_DENSITY * half * total + (1.0 - strike) * 0.5 * math.erfc(-low * root)
    return excess
