"""From a spread's quotes to its moves, their gaps and their scores in bp."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints, floats
from engine.models.surveillance.scores import (
    Fit,
    Memory,
    fit_history,
    score_moves,
    training_sizes,
)

STATUSES = ("ok", "uncalibrated", "kept_fit", "few_moves", "no_fit", "first_quote")
LONGEST_USUAL_GAP = 100  # Weekdays. Any longer silence is unusual.
_STALE_QUANTILE = 0.99
_SPREAD_DIGITS = 4  # Below this, a change is the solver's rounding.
Entries = dict[str, np.ndarray]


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
    day: int = 0  # These three are the last entry's.
    spread: float = 0.0
    basis: int = -1
    quote: float = 0.0
    gaps: tuple[int, ...] = ()  # How many moves followed a gap of 0, 1, 2... weekdays.
    memory: Memory = Memory()


class Followed(NamedTuple):
    entries: Entries  # A move each, or the first quote on a basis.
    track: Track | None  # At the checkpoint, if scoring can go on from there.
    fits: list[Fit]


class _Steps(NamedTuple):
    entries: Entries
    is_move: np.ndarray
    before: Floats  # These three are for the moves alone.
    change: Floats
    gap: Floats


def _weekday_number(day: Ints) -> Ints:
    """A weekend counts as its Friday."""
    weeks, rest = np.divmod(day + 3, 7)
    return 5 * weeks + np.minimum(rest, 4)


def _shifted(first: float, values: np.ndarray) -> np.ndarray:
    shifted = np.empty_like(values)
    shifted[:1], shifted[1:] = first, values[:-1]
    return shifted


def _steps(quotes: Quotes, track: Track) -> _Steps:
    is_rebased = quotes.basis != _shifted(track.basis, quotes.basis)
    rows = np.flatnonzero(is_rebased | (quotes.quote != _shifted(track.quote, quotes.quote)))
    spread = quotes.spread[rows].round(_SPREAD_DIGITS)
    before = _shifted(track.spread, spread)
    is_entry = is_rebased[rows] | (spread != before)
    rows, spread, before = rows[is_entry], spread[is_entry], before[is_entry]
    day, is_move = quotes.day[rows], ~is_rebased[rows]
    gap = np.maximum(_weekday_number(day) - _weekday_number(_shifted(track.day, day)), 1)
    change_bp = np.where(is_move, spread - before, np.nan)
    entries = {
        "day": day,
        "spread_bp": spread,
        "change_bp": change_bp.round(_SPREAD_DIGITS),
        "basis": quotes.basis[rows],
    }
    before = before[is_move]
    change = np.log(spread[is_move] / before) if track.in_logs else change_bp[is_move]
    return _Steps(entries, is_move, before, floats(change), floats(gap[is_move]))


def _usual_gaps(gap: Floats, counts: Sequence[int]) -> tuple[Ints, tuple[int, ...]]:
    """The 99th percentile of the gaps before the first move and after each, and their counts."""
    capped = np.minimum(gap, LONGEST_USUAL_GAP).astype(np.int64)
    seen = np.zeros((len(gap) + 1, max(len(counts), capped.max(initial=0) + 1)), np.int64)
    seen[0, : len(counts)] = counts
    seen[np.arange(1, len(gap) + 1), capped] = 1
    seen = seen.cumsum(axis=0)
    up_to = seen.cumsum(axis=1)
    return (up_to >= _STALE_QUANTILE * up_to[:, -1:]).argmax(axis=1), tuple(seen[-1].tolist())


def _advance(
    quotes: Quotes, steps: _Steps, track: Track, fits: Sequence[Fit]
) -> tuple[Entries, Track]:
    scores, memory = score_moves(steps.change, steps.gap, fits, track.memory)
    usual, gaps = _usual_gaps(steps.gap, track.gaps)
    columns = np.array(scores)
    band = columns[1:3]
    columns[1:3] = steps.before * np.exp(band) if track.in_logs else steps.before + band
    score, low, high, rank, pool, nu, has_failed = wide = np.full(
        (len(columns), len(steps.is_move)), np.nan
    )
    wide[3:5], wide[:, steps.is_move] = 0.0, columns
    status = np.where(
        np.isnan(score), 3 + (has_failed == 1), np.where(has_failed == 1, 2, pool == 0)
    )
    entries = steps.entries | {
        "usual_gap": usual[steps.is_move.cumsum()],
        "score": score,
        "low_bp": low.round(3),
        "high_bp": high.round(3),
        "rank": rank.astype(np.int64),
        "pool": pool.astype(np.int64),
        "nu": nu.round(3),
        "status": np.where(steps.is_move, status, 5),
    }
    if len(steps.is_move):
        day, spread, basis = (entries[name][-1].item() for name in ("day", "spread_bp", "basis"))
        track = Track(track.in_logs, day, spread, basis, track.quote, gaps, memory)
    return entries, track._replace(quote=quotes.quote[-1].item()) if len(quotes.day) else track


def _joined(first: Entries, second: Entries) -> Entries:
    return {name: np.concatenate((first[name], second[name])) for name in first}


def _is_positive(quotes: Quotes) -> np.ndarray:
    return np.asarray(quotes.spread.round(_SPREAD_DIGITS) > 0)


def follow_on(quotes: Quotes, track: Track, fits: list[Fit], checkpoint: int) -> Followed | None:
    """Scores the quotes that come after `track`; None if that needs the whole history."""
    if track.in_logs and not _is_positive(quotes).all():
        return None
    cut, tracks, parts = int(np.searchsorted(quotes.day, checkpoint)), [track], []
    for part in [quotes.part(slice(cut)), quotes.part(slice(cut, None))] if cut else [quotes]:
        steps = _steps(part, tracks[-1])
        if len(list(training_sizes(tracks[-1].memory.moves + len(steps.change)))) > len(fits):
            return None
        entries, later = _advance(part, steps, tracks[-1], fits)
        tracks.append(later)
        parts.append(entries)
    return Followed(_joined(*parts) if cut else parts[0], tracks[-2], fits)


def follow_whole(
    quotes: Quotes, checkpoint: int, *, in_logs: bool, known: Sequence[Fit] = ()
) -> Followed:
    """A spread in logs is scored in bp from its first quote that is not positive.

    `known` are fits, in logs if `in_logs`, to quotes that have not changed since.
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
    is_late = followed.entries["day"] >= quotes.day[cut]
    entries = _joined(early, {name: column[is_late] for name, column in followed.entries.items()})
    return Followed(entries, followed.track if quotes.day[cut] < checkpoint else None, fits)
