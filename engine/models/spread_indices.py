"""Group averages of spreads whose changes do not jump when members come and go."""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Bools, Floats, Ints, group_starts, ints

CARRY_DAYS = 5  # A member without a quote keeps its last spread for this many weekdays.


class IndexDays(NamedTuple):
    """One entry for each day and group that had a fresh quote."""

    day: Ints
    group: Ints
    members: Ints
    mean: Floats
    matched: Floats  # The mean of the members that were there the weekday before,
    matched_before: Floats  # and their mean on that day.
    fresh: Ints  # The members with a spread of that very day,
    median: Floats  # and their median.


def _last_rows(is_set: Bools) -> Ints:
    return ints(np.maximum.accumulate(np.where(is_set, np.arange(len(is_set))[:, None], 0)))


def carry_forward(level: Floats, limit: int, is_ended: Bools | bool = False) -> Floats:
    """Fill each column's gaps from above, for at most `limit` rows, and not past an ending."""
    latest = _last_rows(~np.isnan(level) | is_ended)
    age = np.arange(len(level))[:, None] - latest
    return np.where(age <= limit, np.take_along_axis(level, latest, axis=0), np.nan)


def _medians(cell: Ints, values: Floats) -> Floats:
    """For each cell that occurs, in rising order."""
    order = np.lexsort((values, cell))
    start = group_starts(cell[order])
    ordered = values[order]
    return np.asarray(
        (ordered[(start[:-1] + start[1:] - 1) // 2] + ordered[(start[:-1] + start[1:]) // 2]) / 2
    )


def index_days(
    level: Floats, group: Ints, origin: Ints | None = None, is_ended: Bools | bool = False
) -> IndexDays:
    """Each group's unweighted mean and median spread on each day, in the unit of `level`.

    All arguments are weekdays by members. A member's change counts in the group it is in that day.
    A spread of another `origin` than the last is no change. An ended member is not carried.
    """
    is_fresh = ~np.isnan(level)
    today = carry_forward(level, CARRY_DAYS, is_ended)
    before = np.vstack([np.full((1, level.shape[1]), np.nan), today[:-1]])
    if origin is not None:
        carried = np.take_along_axis(origin, _last_rows(is_fresh), axis=0)
        before[1:][carried[1:] != carried[:-1]] = np.nan
    groups = int(group.max(initial=0)) + 1
    cell = np.arange(len(level))[:, None] * groups + group

    def count(mask: np.ndarray) -> Ints:
        return np.bincount(cell[mask], minlength=len(level) * groups)

    def mean(values: Floats, mask: np.ndarray) -> Floats:
        total = np.bincount(cell[mask], values[mask], minlength=len(level) * groups)
        with np.errstate(invalid="ignore"):
            return np.asarray(total / count(mask), float)[shown]

    shown = np.flatnonzero(count(is_fresh))
    is_member = ~np.isnan(today)
    is_matched = is_member & ~np.isnan(before)
    return IndexDays(
        day=shown // groups,
        group=shown % groups,
        members=count(is_member)[shown],
        mean=mean(today, is_member),
        matched=mean(today, is_matched),
        matched_before=mean(before, is_matched),
        fresh=count(is_fresh)[shown],
        median=_medians(cell[is_fresh], level[is_fresh]),
    )


def chain_linked(mean: Floats, matched: Floats, before: Floats, *, proportional: bool) -> Floats:
    """A history that ends at the last mean and moves only as matched members moved.

        proportional:  level[t - 1] = level[t] · before[t] / matched[t]
        otherwise:     level[t - 1] = level[t] + before[t] - matched[t]

    Ratios keep a CDS index positive; differences suit bond spreads, which cross zero.
    Where no member carries over there is nothing to link, and the means themselves are used.
    """
    level = mean.tolist()
    now = matched.tolist()
    then = before.tolist()
    for day in range(len(level) - 1, 0, -1):
        if proportional and now[day] > 0 and then[day] > 0:
            level[day - 1] = level[day] * then[day] / now[day]
        elif not math.isnan(now[day]):
            level[day - 1] = level[day] + then[day] - now[day]
    return np.array(level)
