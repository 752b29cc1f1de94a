"""Group averages of spreads whose changes do not jump when members come and go."""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints

CARRY_DAYS = 5  # A member without a quote keeps its last spread for this many weekdays.


class IndexDays(NamedTuple):
    """One entry for each day and group that had a fresh quote."""

    day: Ints
    group: Ints
    members: Ints
    mean: Floats
    matched: Floats  # The mean of the members that were there the weekday before,
    matched_before: Floats  # and their mean on that day.


def carry_forward(level: Floats, limit: int) -> Floats:
    """Fill each column's gaps from above, for at most `limit` rows."""
    rows = np.arange(len(level))[:, None]
    latest = np.maximum.accumulate(np.where(np.isnan(level), 0, rows), axis=0)
    return np.where(rows - latest <= limit, np.take_along_axis(level, latest, axis=0), np.nan)


def index_days(level: Floats, group: Ints) -> IndexDays:
    """Both are weekdays by members. A member's change counts in the group it is in that day."""
    today = carry_forward(level, CARRY_DAYS)
    before = np.vstack([np.full((1, level.shape[1]), np.nan), today[:-1]])
    groups = int(group.max(initial=0)) + 1
    cell = np.arange(len(level))[:, None] * groups + group

    def count(mask: np.ndarray) -> Ints:
        return np.bincount(cell[mask], minlength=len(level) * groups)

    def mean(values: Floats, mask: np.ndarray) -> Floats:
        total = np.bincount(cell[mask], values[mask], minlength=len(level) * groups)
        with np.errstate(invalid="ignore"):
            return np.asarray(total / count(mask), float)[shown]

    shown = np.flatnonzero(count(~np.isnan(level)))
    is_member = ~np.isnan(today)
    is_matched = is_member & ~np.isnan(before)
    return IndexDays(
        shown // groups,
        shown % groups,
        count(is_member)[shown],
        mean(today, is_member),
        mean(today, is_matched),
        mean(before, is_matched),
    )


def chain_linked(mean: Floats, matched: Floats, before: Floats, *, proportional: bool) -> Floats:
    """A history that ends at the last mean and moves only as matched members moved.

    Ratios keep a CDS index positive; differences suit bond spreads, which cross zero.
    Where no member carries over there is nothing to link, and the means themselves are used.
    """
    level, now, then = mean.tolist(), matched.tolist(), before.tolist()
    for day in range(len(level) - 1, 0, -1):
        if proportional and now[day] > 0 and then[day] > 0:
            level[day - 1] = level[day] * then[day] / now[day]
        elif not math.isnan(now[day]):
            level[day - 1] = level[day] + then[day] - now[day]
    return np.array(level)
