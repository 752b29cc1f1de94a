"""The scoring kernels, written for reading and not for speed. Tests compare the two."""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, dates
from engine.models.surveillance.scores import POOL
from engine.models.surveillance.tracks import LONGEST_USUAL_GAP, Quotes


class Ranked(NamedTuple):
    low: float
    high: float
    rank: int
    pool_size: int


def rank_score(score: float, earlier: Floats, rate: float) -> Ranked:
    """`scores._rank_scores` for one score: its thresholds, and its rank from the nearer end."""
    pool = np.sort(earlier[-POOL:])
    j = math.floor(rate * (len(pool) + 1) / 2 + 1e-9)
    rank = 1 + min(np.count_nonzero(pool <= score), np.count_nonzero(pool >= score))
    return Ranked(low=pool[j - 1], high=pool[-j], rank=int(rank), pool_size=len(pool))


class Entry(NamedTuple):
    day: int
    spread_bp: float
    change_bp: float  # NaN for the first quote on a basis.
    basis: int
    usual_gap: int  # In weekdays: 99% of the gaps so far are no longer.


def find_entries(quotes: Quotes) -> list[Entry]:
    """`tracks._find_entries` for a whole history: each move, and the first quote on each basis."""
    entries: list[Entry] = []
    gaps = []
    for i, (day, spread, quote, basis) in enumerate(zip(*quotes, strict=True)):
        change = math.nan
        if entries and basis == entries[-1].basis:
            last = entries[-1]
            if quote == quotes.quote[i - 1] or spread == last.spread_bp:
                continue
            change = spread - last.spread_bp
            weekdays = int(np.busday_count(dates(last.day + 1), dates(day + 1)))
            gaps.append(min(max(weekdays, 1), LONGEST_USUAL_GAP))
        usual_gap = sorted(gaps)[math.ceil(0.99 * len(gaps)) - 1] if gaps else 0
        entries.append(Entry(day, spread, change, basis, usual_gap))
    return entries
