"""Conditions that last: when one begins, and how far a name stands from its peers."""

import numpy as np

from engine.market.arrays import Bools, Floats, Ints

QUIET_DAYS = 28
_DEVIATIONS_PER_MAD = 1.4826


def begins(group: Ints, day: Ints, quiet_days: int = QUIET_DAYS) -> Bools:
    """Of the days on which a condition holds, sorted by group and day, those that open a spell."""
    is_first = np.ones(len(day), bool)
    is_first[1:] = (group[1:] != group[:-1]) | (np.diff(day) > quiet_days)
    return is_first


def last_rows(day: Ints, level: Floats, wanted: Ints, oldest_days: int) -> Ints:
    """Wanted days by columns: the row of the last level up to that day, or -1 if it is too old."""
    latest = np.maximum.accumulate(np.where(np.isnan(level), -1, np.arange(len(day))[:, None]))
    row = np.searchsorted(day, wanted, side="right") - 1
    found = np.where(row[:, None] < 0, -1, latest[row])
    return np.where(wanted[:, None] - day[found] <= oldest_days, found, -1)


def at_rows(level: Floats, rows: Ints) -> Floats:
    """The levels at the rows that `last_rows` found; NaN where it found none."""
    return np.where(rows < 0, np.nan, np.take_along_axis(level, rows, axis=0))


def row_medians(values: Floats, fewest: int = 1) -> Floats:
    """Of each row's numbers; NaN for a row with fewer than `fewest`."""
    ordered = np.sort(values, axis=1)
    count = (~np.isnan(values)).sum(axis=1)
    rows = np.arange(len(values))
    middle = (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
    return np.where(count >= fewest, middle, np.nan)


def peer_moves(change: Floats, group: Ints, fewest: int) -> tuple[Floats, Floats, Bools]:
    """Days by names: the peers' median change, the distance from it, and whether peers are all.

    A group with too few names that day gives way to all names. Distances are in robust standard
    deviations of all names' differences from their peers, since one group has too few to tell.

        distance = (change - median) / (1.4826 · the median of all names' |change - median|)
    """
    median = np.empty_like(change)
    for one in np.unique(group):
        median[:, group == one] = row_medians(change[:, group == one], fewest)[:, None]
    is_all = np.isnan(median)
    median = np.where(is_all, row_medians(change, fewest)[:, None], median)
    deviation = _DEVIATIONS_PER_MAD * row_medians(np.abs(change - median))
    return median, (change - median) / np.maximum(deviation, 1e-9)[:, None], is_all
