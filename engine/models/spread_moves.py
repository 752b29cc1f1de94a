"""Where each spread stands: its changes, its place in the past year, and its staleness."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints, dates, floats, ints

FEWEST_FOR_PERCENTILE = 20
# A change starts from the last quote on or before its first day, if that is at most this old.
_BASE_AGE_DAYS = 7


class Standing(NamedTuple):
    """For each column. Rows are rising days, and every column has a value somewhere."""

    day: Ints
    level: Floats
    percentile: Floats
    changed_day: Ints  # Since when the quote has stood still.


def _last_row(is_set: np.ndarray) -> Ints:
    return ints(len(is_set) - 1 - is_set[::-1].argmax(axis=0))


def standing(day: Ints, spread: Floats, quote: Floats) -> Standing:
    """Each column's latest spread, its percentile, and the day on which its quote last changed.

        percentile = 100 · (others below + ½ · others equal) / others

    `spread` and `quote` are days by instruments, with NaN where there is none.
    """
    columns = np.arange(spread.shape[1])
    is_quoted = ~np.isnan(spread)
    last = _last_row(is_quoted)
    level = spread[last, columns]
    count = is_quoted.sum(axis=0)
    rank = (spread < level).sum(axis=0) + 0.5 * ((spread == level).sum(axis=0) - 1)
    percentile = np.where(
        count >= FEWEST_FOR_PERCENTILE, 100 * rank / np.maximum(count - 1, 1), np.nan
    )
    differs = is_quoted & (quote != quote[last, columns])
    last_other = np.where(differs.any(axis=0), _last_row(differs), -1)
    first_same = (is_quoted & (np.arange(len(day))[:, None] > last_other)).argmax(axis=0)
    return Standing(day[last], level, percentile, day[first_same])


def level_on(day: Ints, spread: Floats, wanted: int) -> Floats:
    """Each column's last spread on the wanted day or in the week before it, else NaN."""
    recent = spread[(day <= wanted) & (day >= wanted - _BASE_AGE_DAYS)]
    if not len(recent):
        return np.full(spread.shape[1], np.nan)
    return floats(recent[_last_row(~np.isnan(recent)), np.arange(spread.shape[1])])


def change_since(day: Ints, spread: Floats, now: Standing, since: int) -> Floats:
    """The latest spread less that on the day `since`, in the spreads' own unit.

    NaN for a column without a quote after that day: an old move is not today's.
    """
    return np.where(now.day > since, now.level - level_on(day, spread, since), np.nan)


def weekdays_between(first: Ints, last: int) -> Ints:
    """The number of weekdays after `first`, up to and including `last`."""
    return ints(np.busday_count(dates(first + 1), dates(last + 1)))
