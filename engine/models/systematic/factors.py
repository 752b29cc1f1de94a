"""Factors that a panel of spreads gives by itself. Rows are weeks; NaN is a gap."""

from itertools import combinations

import numpy as np

from engine.market.arrays import Bools, Floats, floats

QUARTER_WEEKS = 13
_MIN_PAIRS = 10  # Of a quarter's weeks, for a correlation.


@np.errstate(all="ignore")
def weekly_changes(levels: Floats, *, in_logs: bool = False) -> Floats:
    """x[t] - x[t-1], or the same of ln x. Never across a gap; the first week has none."""
    values = np.log(np.where(levels > 0, levels, np.nan)) if in_logs else levels
    return np.diff(values, axis=0, prepend=np.nan)


@np.errstate(all="ignore")
def known_mean(values: Floats, axis: int) -> Floats:
    """The mean of the values that are not gaps; NaN if all are."""
    return floats(np.nansum(values, axis) / np.isfinite(values).sum(axis))


@np.errstate(all="ignore")
def panel_index(changes: Floats, is_member: Bools) -> tuple[Floats, Floats]:
    """The members' mean change; and, weeks by names, the same without the name itself."""
    counted = np.isfinite(changes) & is_member
    own = np.where(counted, changes, 0.0)
    total = own.sum(axis=1)
    count = counted.sum(axis=1)
    others = count[:, None] - counted
    return total / count, np.where(others > 0, (total[:, None] - own) / others, np.nan)


@np.errstate(all="ignore")
def mean_correlation(returns: Floats) -> Floats:
    """The mean of all pairs of columns' correlations over the trailing 13 weeks, for each week.

    It is a gap if any pair shares under 10 of them. This is the cross-market correlation factor of
    Löhr (2013), ch. 6.
    """
    padded = np.vstack([np.full((QUARTER_WEEKS - 1, returns.shape[1]), np.nan), returns])
    windows = np.lib.stride_tricks.sliding_window_view(padded, QUARTER_WEEKS, axis=0)
    pairs = []
    for first, second in combinations(range(returns.shape[1]), 2):
        both = windows[:, [first, second]]
        is_known = np.isfinite(both).all(axis=1)
        both = np.where(is_known[:, None], both, np.nan)
        a, b = np.nan_to_num(both - known_mean(both, 2)[..., None]).swapaxes(0, 1)
        correlation = (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))
        pairs.append(np.where(is_known.sum(axis=1) >= _MIN_PAIRS, correlation, np.nan))
    return floats(np.mean(pairs, axis=0))


@np.errstate(all="ignore")
def orthogonalised(factors: Floats) -> Floats:
    """(Names by) weeks by factors: each less what those before it explain, on complete weeks.

    Gram-Schmidt on the factors less their means: later -= (base · later) / (base · base) · base.
    Units are kept. Source: Löhr (2013), footnote 163.
    """
    is_known = np.isfinite(factors).all(axis=-1, keepdims=True)
    known = np.where(is_known, factors, np.nan)
    rest = np.nan_to_num(known - known_mean(known, -2)[..., None, :])
    size = (rest**2).sum(axis=-2, keepdims=True)
    for k in range(rest.shape[-1] - 1):
        base = rest[..., k : k + 1]
        later = rest[..., k + 1 :]
        share = (base * later).sum(axis=-2, keepdims=True) / (base**2).sum(axis=-2, keepdims=True)
        later -= np.nan_to_num(share) * base
    # What rounding leaves of a collinear factor must not pass for a new one.
    rest = np.where((rest**2).sum(axis=-2, keepdims=True) > 1e-10 * size, rest, 0.0)
    return np.where(is_known, rest, np.nan)
