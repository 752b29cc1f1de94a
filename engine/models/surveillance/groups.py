"""The move of a group of spreads, such as an issuer's bonds or a market's issuers."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints, group_starts
from engine.models.surveillance.conditions import row_medians

MIN_EARLIER_MOVES = 15
WINDOW_DAYS = 120
_MAX_EARLIER_MOVES = 80
_DECAY = 0.97
_CLIP = 6.0  # Times the median size: about four deviations.
_MIN_DEVIATION = 0.05
_ROWS_AT_ONCE = 10_000


class GroupMoves(NamedTuple):
    """One entry for each group and day, in that order."""

    group: Ints
    day: Ints
    members: Ints
    median: Floats
    agreeing: Ints  # The members that moved the same way as the median.


def median_moves(group: Ints, day: Ints, move: Floats) -> GroupMoves:
    """Each group's median move on each day, in the moves' units, from one row for each member."""
    order = np.lexsort((move, day, group))
    group = group[order]
    day = day[order]
    move = move[order]
    start = group_starts(group, day)
    first = start[:-1]
    members = np.diff(start)
    median = (move[first + (members - 1) // 2] + move[first + members // 2]) / 2
    entry = np.repeat(np.arange(len(first)), members)
    agreeing = np.bincount(entry[move * median[entry] > 0], minlength=len(first))
    return GroupMoves(group[first], day[first], members, median, agreeing)


def earlier(group: Ints, day: Ints, values: Floats, rows: Ints, count: int, days: int) -> Floats:
    """For these rows, their group's values before them, latest first; NaN if over `days` old."""
    before = rows[:, None] - np.arange(1, count + 1)
    known = np.maximum(before, 0)
    is_own = (before >= 0) & (group[known] == group[rows, None])
    return np.where(is_own & (day[rows, None] - day[known] <= days), values[known], np.nan)


def forecast_deviations(group: Ints, day: Ints, move: Floats) -> Floats:
    """For moves sorted by group and day, the deviation that those before each suggest.

        deviation² = Σ 0.97^k · min(|move k ago|, 6 · median size)² / Σ 0.97^k

    over the last 80 moves within 120 days; NaN with fewer than 15. The clip keeps one jump from
    hiding the next.
    """
    deviation = np.full(len(move), np.nan)
    for begin in range(0, len(move), _ROWS_AT_ONCE):
        rows = np.arange(begin, min(begin + _ROWS_AT_ONCE, len(move)))
        size = earlier(
            group, day, values=np.abs(move), rows=rows, count=_MAX_EARLIER_MOVES, days=WINDOW_DAYS
        )
        usual = row_medians(size, MIN_EARLIER_MOVES)
        clipped = np.minimum(size, _CLIP * usual[:, None])
        weight = _DECAY ** np.arange(_MAX_EARLIER_MOVES) * ~np.isnan(clipped)
        total = np.where(np.isnan(usual), np.nan, weight.sum(axis=1))
        deviation[rows] = np.sqrt(np.nansum(weight * clipped**2, axis=1) / total)
    return np.asarray(np.maximum(deviation, _MIN_DEVIATION))
