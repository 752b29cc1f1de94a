"""Scores each move of a spread, given only the moves before it.

A score is the move over its GJR forecast volatility. It is judged by its rank among the scores
before it, so the share of false alarms does not depend on the model being right.

    score = (change - mean) / √(h · gap^delta), in standard deviations

The rule is our own; docs/alerts.md gives its measured false-alarm rates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Bools, Floats, Ints, floats, kernel
from engine.models.volatility import gjr

FEWEST_MOVES = 50
CALIBRATING_MOVES = 250
POOL = 399
BAND_RATE = 0.01
_SCORE_DIGITS = 4  # A score is pooled as it is stored.
# The rows of score_moves. LOW and HIGH bound the change at BAND_RATE; a RANK of 1 is beyond every
# pooled score, on either side.
SCORE, LOW, HIGH, RANK, POOLED, NU, STATUS = range(7)
STATUSES = ("ok", "uncalibrated", "kept_fit", "few_moves", "no_fit", "first_quote", "borrowed")
OK, UNCALIBRATED, KEPT_FIT, FEW_MOVES, NO_FIT, FIRST_QUOTE, BORROWED = range(7)
_UNSCORED = np.array([[np.nan, np.nan, np.nan, 0, 0, np.nan, FEW_MOVES]]).T
_NOTHING: Floats = np.empty(0)


class Fit(NamedTuple):
    moves: int  # Trained on this many, and used from the next.
    parameters: Floats  # Empty while no fit has succeeded.
    variance: float  # For the next move.
    has_failed: bool  # Then the parameters are the previous fit's.
    residuals: Floats  # Those that start the pool; empty in every later fit.


class Memory(NamedTuple):
    """All that the moves so far mean for the next, besides the fits."""

    moves: int = 0
    variance: float = 0.0
    pool: Floats = _NOTHING


def training_sizes(moves: int) -> list[int]:
    """After how many moves a fit is made, in order to score this many."""
    early = [size for size in (FEWEST_MOVES, CALIBRATING_MOVES // 2) if size < moves]
    return [*early, *range(CALIBRATING_MOVES, moves, CALIBRATING_MOVES)]


def _standardised(
    parameters: Floats, change: Floats, gap: Floats, variance: float
) -> tuple[Floats, Floats, float]:
    """The scores, the forecast deviations, and the variance for the next move."""
    path = gjr.filter_gjr(parameters, change, gap, variance)
    deviation = np.sqrt(path[:-1] * gap ** parameters[gjr.DELTA])
    return ((change - parameters[gjr.MEAN]) / deviation).round(_SCORE_DIGITS), deviation, path[-1]


def fit_history(change: Floats, gap: Floats, known: Sequence[Fit] = ()) -> list[Fit]:
    """Every fit that these moves need. `known` are the first of them, made earlier."""
    sizes = training_sizes(len(change))
    fits = list(known[: len(sizes)])
    for size in sizes[len(fits) :]:
        previous = fits[-1].parameters if fits else _NOTHING
        training = (change[:size], gap[:size])
        # A fit to a short history is too poor a start for the first that counts.
        start = previous if size > CALIBRATING_MOVES else _NOTHING
        found, _, has_converged = gjr.fit_gjr(*training, start)
        parameters = found if has_converged else previous
        variance = 0.0
        residuals = _NOTHING
        if len(parameters):
            score, _, variance = _standardised(
                parameters, *training, parameters[gjr.FIRST_VARIANCE]
            )
            if size >= CALIBRATING_MOVES and not any(len(fit.residuals) for fit in fits):
                residuals = score[-POOL:]
        fits.append(Fit(size, parameters, variance, not has_converged, residuals))
    return fits


@kernel
def _rank_scores(scores: Floats, ordered: Floats, size: int, rate: float, out: Floats) -> None:
    """For each score after the first `size`: its thresholds, its rank and its pool's size.

    `ordered` starts with those first scores, sorted, and has room for POOL + 1. It is kept sorted
    as scores enter and leave. The plain version is `plain.rank_score`.
    """
    first = size
    for t in range(first, len(scores)):
        score = scores[t]
        below = 0
        above = 0
        for i in range(size):
            below += ordered[i] <= score
            above += ordered[i] >= score
        j = int(rate * (size + 1) / 2 + 1e-9)
        out[0, t - first] = ordered[j - 1]
        out[1, t - first] = ordered[size - j]
        out[2, t - first] = 1 + (below if below < above else above)
        out[3, t - first] = size
        # The free place is the oldest score's, or a new one. It slides to where this one belongs.
        free = size
        if size == POOL:
            free = 0
            for i in range(size):
                free += ordered[i] < scores[t - POOL]
        else:
            size += 1
        while free > 0 and ordered[free - 1] > score:
            ordered[free] = ordered[free - 1]
            free -= 1
        while free < size - 1 and ordered[free + 1] < score:
            ordered[free] = ordered[free + 1]
            free += 1
        ordered[free] = score


def t_threshold(nu: Floats | float, rate: Floats | float) -> Floats:
    """The size that a unit-variance Student-t exceeds, on either side, at this rate.

    threshold = the t quantile at 1 - rate / 2, times √((nu - 2) / nu)
    """
    from scipy.special import stdtrit

    return floats(stdtrit(nu, 1 - rate / 2) * np.sqrt((nu - 2) / nu))


def score_moves(
    change: Floats, gap: Floats, fits: Sequence[Fit], memory: Memory
) -> tuple[Floats, Memory]:
    """The rows SCORE to STATUS by moves, and the memory after them. It goes on from `memory`.

        LOW, HIGH = mean + threshold · √(h · gap^delta), in the units of the changes

    The thresholds are the j-th smallest and largest of the last POOL scores, with j from
    `judged_by_rank`; before there is a pool they are from `t_threshold`. The fits count moves from
    the start of the history.
    """
    out = _UNSCORED.repeat(len(change), axis=1)
    done, variance, pool = memory
    ends = [*(fit.moves for fit in fits[1:]), done + len(change)]
    for fit, end in zip(fits, ends, strict=False):
        part = slice(max(fit.moves - done, 0), min(end - done, len(change)))
        if part.start >= part.stop:
            continue
        if fit.moves >= done:
            variance = fit.variance
            pool = fit.residuals if len(fit.residuals) else pool
        parameters = fit.parameters
        if not len(parameters):
            out[STATUS, part] = NO_FIT
            continue
        score, deviation, variance = _standardised(parameters, change[part], gap[part], variance)
        judged = np.zeros((4, len(score)))
        size = len(pool)
        if size:
            pooled = np.concatenate((pool, score))
            ordered = np.empty(POOL + 1)
            ordered[:size] = pool
            ordered[:size].sort()
            _rank_scores(pooled, ordered, size, BAND_RATE, judged)
            pool = pooled[-POOL:]
        else:
            judged[1] = t_threshold(parameters[gjr.NU], BAND_RATE)
            judged[0] = -judged[1]
        judged[:2] = parameters[gjr.MEAN] + deviation * judged[:2]
        out[SCORE, part] = score
        out[LOW:NU, part] = judged
        out[NU, part] = parameters[gjr.NU]
        out[STATUS, part] = KEPT_FIT if fit.has_failed else OK if size else UNCALIBRATED
    return out, Memory(done + len(change), variance, pool)


def judged_by_rank(pool: Floats, rate: Floats | float) -> Ints:
    """How many ranks at each end of the pool alert: j = floor(rate · (pool + 1) / 2).

    With none, the t quantile stands in.
    """
    return np.floor(rate * (pool + 1) / 2 + 1e-9).astype(np.int64)


def is_unusual(
    score: Floats, rank: Floats, pool: Floats, nu: Floats, rate: Floats | float
) -> Bools:
    """Whether the rank is within `judged_by_rank`, or else the score beyond `t_threshold`.

    The false-alarm rate is a decimal, one for all moves or one for each.
    """
    rates = np.broadcast_to(rate, len(score))
    ranks = judged_by_rank(pool, rates)
    unusual = (ranks > 0) & (rank <= ranks)
    rest = np.flatnonzero((ranks == 0) & ~np.isnan(score))
    if len(rest):
        # The quantile is slow, so it is taken once for each pair, held as a complex number.
        pairs, back = np.unique(nu[rest] + 1j * rates[rest], return_inverse=True)
        unusual[rest] = np.abs(score[rest]) > t_threshold(pairs.real, pairs.imag)[back]
    return np.asarray(unusual)


def ranks_among(pool: Floats, score: Floats) -> Ints:
    """From the nearer end of a sorted pool: 1 is beyond all of it."""
    below = np.searchsorted(pool, score, "right")
    above = len(pool) - np.searchsorted(pool, score, "left")
    return np.asarray(1 + np.minimum(below, above))
