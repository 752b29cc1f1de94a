"""From a spread's quotes to its moves, their gaps and their scores in bp."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints, floats, ints, kernel
from engine.models.surveillance.scores import (
    FIRST_QUOTE,
    HIGH,
    LOW,
    POOLED,
    RANK,
    STATUS,
    Fit,
    Memory,
    fit_history,
    score_moves,
    training_sizes,
)

ENTRY = (
    "day",
    "spread_bp",
    "change_bp",
    "basis",
    "usual_gap",
    # From score_moves:
    "score",
    "low_bp",
    "high_bp",
    "rank",
    "pool",
    "nu",
    "status",
)
_DAY, _SPREAD, _CHANGE_BP, _BASIS, _USUAL_GAP, _SCORES = range(6)  # Places in ENTRY.
_LAST_DAY, _LAST_SPREAD, _LAST_BASIS, _LAST_QUOTE = range(4)  # Places in Track.last.
_BEFORE, _CHANGE, _GAP = range(len(ENTRY), len(ENTRY) + 3)
LONGEST_USUAL_GAP = 100  # Weekdays. Any longer silence is unusual.
_STALE_QUANTILE = 0.99
_SPREAD_DIGITS = 4  # Below this, a change is the solver's rounding.


class Quotes(NamedTuple):
    """By rising day, without blanks."""

    day: Ints
    spread: Floats
    quote: Floats  # As quoted: a stale price is no move, although its spread drifts.
    basis: Ints  # Spreads on different bases are never compared.

    def part(self, rows: slice) -> "Quotes":
        return Quotes._make(column[rows] for column in self)


class Track(NamedTuple):
    """Where a spread stands after some of its quotes."""

    in_logs: bool
    last: Floats = floats([0, 0, -1, 0])  # Its last entry's day, spread and basis; its last quote.
    gaps: Ints = ints([])  # How many moves followed a gap of 0, 1, 2... weekdays.
    memory: Memory = Memory()


class Followed(NamedTuple):
    entries: Floats  # ENTRY by entries: a move each, or the first quote on a basis.
    track: Track | None  # At the checkpoint, if scoring can go on from there.
    fits: list[Fit]


@kernel
def _weekday_number(day: float) -> float:
    """A weekend counts as its Friday."""
    rest = (day + 3) % 7
    return 5 * ((day + 3) // 7) + (rest if rest < 4 else 4)


@kernel
def _find_entries(quotes: Floats, in_logs: bool, last: Floats, gaps: Ints, out: Floats) -> int:
    """Fills the rows of `out` up to the usual gap, and three more after ENTRY's.

    `last` and `gaps` are brought up to date. Returns the number of entries. The plain version is
    `plain.find_entries`.
    """
    count, moves = 0, 0
    for gap in range(len(gaps)):
        moves += gaps[gap]
    for i in range(quotes.shape[1]):
        day = quotes[0, i]
        spread = quotes[1, i]
        quote = quotes[2, i]
        basis = quotes[3, i]
        is_move = basis == last[_LAST_BASIS]
        is_repeated = quote == last[_LAST_QUOTE] or spread == last[_LAST_SPREAD]
        last[_LAST_QUOTE] = quote
        if is_move and is_repeated:
            continue
        if is_move:
            weekdays = _weekday_number(day) - _weekday_number(last[_LAST_DAY])
            weekdays = weekdays if weekdays > 1 else 1.0
            gaps[int(weekdays) if weekdays < LONGEST_USUAL_GAP else LONGEST_USUAL_GAP] += 1
            moves += 1
            out[_CHANGE_BP, count] = spread - last[_LAST_SPREAD]
            out[_BEFORE, count] = last[_LAST_SPREAD]
            out[_GAP, count] = weekdays
            out[_CHANGE, count] = (
                math.log(spread / last[_LAST_SPREAD]) if in_logs else spread - last[_LAST_SPREAD]
            )
        usual, seen = 0, 0
        while seen < _STALE_QUANTILE * moves:
            usual += 1
            seen += gaps[usual]
        out[_DAY, count] = day
        out[_SPREAD, count] = spread
        out[_BASIS, count] = basis
        out[_USUAL_GAP, count] = usual
        last[_LAST_DAY] = day
        last[_LAST_SPREAD] = spread
        last[_LAST_BASIS] = basis
        count += 1
    return count


class _Steps(NamedTuple):
    table: Floats  # The entries, not yet scored.
    moves: Ints  # Their places in it.
    change: Floats
    gap: Floats
    track: Track  # After them, but for its memory.


def _steps(quotes: Quotes, track: Track) -> _Steps:
    last = track.last.copy()
    gaps = np.zeros(LONGEST_USUAL_GAP + 1, np.int64)
    gaps[: len(track.gaps)] = track.gaps
    table = np.full((_GAP + 1, len(quotes.day)), np.nan)
    rounded = np.array(quotes._replace(spread=quotes.spread.round(_SPREAD_DIGITS)), float)
    table = table[:, : _find_entries(rounded, track.in_logs, last, gaps, table)]
    moves = (table[_GAP] > 0).nonzero()[0]
    later = Track(track.in_logs, last, gaps, track.memory)
    return _Steps(table, moves, table[_CHANGE][moves], table[_GAP][moves], later)


def _scored(steps: _Steps, fits: Sequence[Fit]) -> tuple[Floats, Track]:
    scores, memory = score_moves(steps.change, steps.gap, fits, steps.track.memory)
    table = steps.table
    moves = steps.moves
    before = table[_BEFORE][moves]
    band = scores[LOW : HIGH + 1]
    band[:] = before * np.exp(band) if steps.track.in_logs else before + band
    table[_SCORES + RANK : _SCORES + POOLED + 1] = 0
    table[_SCORES + STATUS] = FIRST_QUOTE
    table[_SCORES:_BEFORE, moves] = scores
    return table[:_BEFORE], steps.track._replace(memory=memory)


def _is_positive(quotes: Quotes) -> np.ndarray:
    return np.asarray(quotes.spread >= 10.0**-_SPREAD_DIGITS)


def follow_on(quotes: Quotes, track: Track, fits: list[Fit], checkpoint: int) -> Followed | None:
    """Scores the quotes that come after `track`; None if that needs the whole history."""
    if track.in_logs and not _is_positive(quotes).all():
        return None
    cut = int(quotes.day.searchsorted(checkpoint))
    tracks = [track]
    parts = []
    for part in [quotes.part(slice(cut)), quotes.part(slice(cut, None))] if cut else [quotes]:
        steps = _steps(part, tracks[-1])
        if len(training_sizes(tracks[-1].memory.moves + len(steps.moves))) > len(fits):
            return None
        entries, later = _scored(steps, fits)
        tracks.append(later)
        parts.append(entries)
    return Followed(np.hstack(parts) if cut else parts[0], tracks[-2], fits)


def follow_whole(
    quotes: Quotes, checkpoint: int, *, in_logs: bool, known: Sequence[Fit] = ()
) -> Followed:
    """Scores a whole history; a change is ln(spread / the last) if `in_logs`, else in bp.

    A spread in logs is scored in bp from its first quote that is not positive. `known` are fits, in
    logs if `in_logs`, to quotes that have not changed since.
    """
    is_positive = _is_positive(quotes)
    is_switched = in_logs and not is_positive.all()
    track = Track(in_logs and not is_switched)
    steps = _steps(quotes, track)
    fits = fit_history(steps.change, steps.gap, () if is_switched else known)
    followed = follow_on(quotes, track, fits, checkpoint)
    assert followed is not None
    if not is_switched or not (cut := int(is_positive.argmin())):
        return followed
    early = follow_whole(quotes.part(slice(cut)), checkpoint, in_logs=True).entries
    entries = np.hstack((early, followed.entries[:, followed.entries[_DAY] >= quotes.day[cut]]))
    return Followed(entries, followed.track if quotes.day[cut] < checkpoint else None, fits)
