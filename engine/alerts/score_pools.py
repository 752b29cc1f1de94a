"""Each week, the pool of its peers' scores that a short history is ranked among."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import orjson
import pandas as pd

from db.schema.alerts import MOVE_SCORES, SCORE_POOLS
from engine.alerts.moves import Moves, read_moves, week_start
from engine.alerts.watch import move_spans, to_date
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.quotes.market_days import SPREAD_MARKETS
from engine.market.arrays import Floats, Ints, days
from engine.models.surveillance.groups import median_moves
from engine.models.surveillance.scores import POOL, UNCALIBRATED

_PERIOD_DAYS = 91
# With fewer, no rank would alert at 1%.
_MIN_SCORES = 199
_MAX_SCORES = 999
_MARKET_SCORE = 2.0  # On a day whose median score is larger, the scores are not chance's.
_MAX_SCORE = 8.0  # Larger ones are pooled as this, so that one jump hides no other.


def _pool(scores: Floats) -> str:
    """Evenly spaced order statistics, which rank a score as all of them would."""
    ordered = np.sort(scores).clip(-_MAX_SCORE, _MAX_SCORE)
    if len(ordered) > _MAX_SCORES:
        places = np.arange(1, _MAX_SCORES + 1) * (len(ordered) + 1) / (_MAX_SCORES + 1)
        ordered = ordered[places.round().astype(int) - 1]
    return orjson.dumps(ordered.tolist()).decode()


def _pools(moves: Moves, weeks: Ints) -> Iterator[tuple[int, str]]:
    """For one market's scored moves."""
    is_short = moves["status"] == UNCALIBRATED
    daily = median_moves(np.zeros_like(moves.day), moves.day, moves["score"])
    is_wide = (daily.members >= 5) & (np.abs(daily.median) > _MARKET_SCORE)
    is_ordinary = ~np.isin(moves.day, daily.day[is_wide])
    for monday in np.intersect1d(weeks, week_start(moves.day[is_short])).tolist():
        is_pooled = is_ordinary & (moves.day < monday) & (moves.day >= monday - _PERIOD_DAYS)
        # Scores from short histories scatter more, so their own kind are the better peers.
        if (is_pooled & is_short).sum() >= POOL:
            is_pooled &= is_short
        if is_pooled.sum() >= _MIN_SCORES:
            yield monday, _pool(moves["score"][is_pooled])


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    span = part.first - timedelta(_PERIOD_DAYS), part.last + timedelta(6)
    moves = read_moves(job.reader, ["score", "status"], *span)
    moves = moves.only(~np.isnan(moves["score"]))
    weeks = np.unique(week_start(moves.day))
    first, last = days([part.first, part.last])
    weeks = weeks[(weeks >= first) & (weeks <= last)]
    market = moves.each("market")
    rows = [
        {"date": to_date(monday), "market": name, "scores": scores}
        for name in part.subjects
        for monday, scores in _pools(moves.only(market == name), weeks)
    ]
    return pd.DataFrame(rows)


def _partitions(job: Job) -> Iterator[Partition]:
    if len(changed := job.changes(MOVE_SCORES)):
        month = changed["first_date"].min().date().replace(day=1)
        for first, last in move_spans(job.reader, month - timedelta(6)):
            yield Partition(first, last, SPREAD_MARKETS)


ANALYTICS = [
    Analytic(
        "Pools of scores",
        version=1,
        table=SCORE_POOLS,
        stale=lambda job: (),
        compute=_compute,
        reads=(MOVE_SCORES,),
        partitions=_partitions,
    )
]
