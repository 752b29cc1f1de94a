"""Bonds whose spreads say that their terms are not what they seem."""

import numpy as np

from engine.market.arrays import Bools, Floats, Ints

MIN_BONDS = 5  # With fewer, one stray bond bends the line.
_DEVIATIONS = 4.0
_DEVIATIONS_PER_MAD = 1.4826
_MAX_PAIRS = 2_000_000  # At once, which bounds memory.


def median_lines(years: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """For each row of points, the intercept and slope of a line that outliers do not move.

        spread = intercept + slope · ln(1 + years)

    The slope is the median of those between pairs of points (Theil 1950; Sen 1968).
    """
    x = np.log1p(years)
    first, second = np.triu_indices(x.shape[1], 1)
    run = x[:, second] - x[:, first]
    slopes = np.sort((spread[:, second] - spread[:, first]) / np.where(run == 0, np.nan, run))
    count = (run != 0).sum(axis=1)
    rows = np.arange(len(x))
    slope = np.nan_to_num((slopes[rows, (count - 1) // 2] + slopes[rows, count // 2]) / 2)
    return np.median(spread - slope[:, None] * x, axis=1), slope


def far_residuals(
    group: Ints, years: Floats, spread: Floats, is_fitted: Bools, least_bp: float
) -> Floats:
    """Each spread less its group's line where that is far, 0 where it is near, NaN without a line.

    Far is beyond `least_bp`, four robust deviations of the group, and half the line's own level.
    A group is one issuer's bonds of a kind and currency on one day, numbered from zero.
    """
    groups = group.max(initial=-1) + 1
    intercept, slope, deviation = np.full((3, groups), np.nan)
    fitted = np.flatnonzero(is_fitted)
    fitted = fitted[np.argsort(group[fitted], kind="stable")]
    sizes = np.bincount(group[fitted], minlength=groups)
    start = sizes.cumsum() - sizes
    for size in np.unique(sizes[sizes >= MIN_BONDS]):
        same_size = np.flatnonzero(sizes == size)
        for batch in np.array_split(same_size, len(same_size) * size**2 // _MAX_PAIRS + 1):
            rows = fitted[start[batch, None] + np.arange(size)]
            intercept[batch], slope[batch] = median_lines(years[rows], spread[rows])
            line = intercept[batch, None] + slope[batch, None] * np.log1p(years[rows])
            deviation[batch] = _DEVIATIONS_PER_MAD * np.median(np.abs(spread[rows] - line), axis=1)

    level = intercept[group] + slope[group] * np.log1p(years)
    residual = spread - level
    limit = np.maximum(np.maximum(_DEVIATIONS * deviation[group], np.abs(level) / 2), least_bp)
    return np.where(np.abs(residual) <= limit, 0.0, residual)


def persists(line: Ints, day: Ints, gap: Floats, window_days: int, least_days: int) -> Bools:
    """Whether each gap has stood for `least_days`, on four fifths of the quotes in the window.

    A gap of 0 is none, and NaN is unknown: then the quotes before decide. A gap of twice its
    usual size is news, and does not persist. The quotes may be in any order.
    """
    found = np.zeros(len(day), bool)
    suspects = np.flatnonzero(np.isin(line, line[np.abs(gap) > 0]))
    rows = suspects[np.lexsort((day[suspects], line[suspects]))]
    time = line[rows] * 2**24 + day[rows]
    gap = gap[rows]
    begin = np.searchsorted(time, time - window_days)
    old_enough = np.searchsorted(time, time - least_days, "right")
    end = np.arange(len(rows)) + 1

    def window_sum(values: np.ndarray, stop: np.ndarray) -> Floats:
        sums = np.append(0, np.cumsum(values))
        return np.asarray(sums[stop] - sums[begin], float)

    for side in (1, -1):
        is_far = side * gap > 0
        count = window_sum(is_far, end)
        mean_gap = window_sum(np.where(is_far, np.abs(gap), 0), end) / np.maximum(count, 1)
        is_lasting = (window_sum(is_far, old_enough) > 0) & (
            count >= 0.8 * window_sum(~np.isnan(gap), end)
        )
        is_steady = np.isnan(gap) | (is_far & (np.abs(gap) < 2 * mean_gap))
        found[rows] |= is_lasting & is_steady & (count >= 3)
    return found
