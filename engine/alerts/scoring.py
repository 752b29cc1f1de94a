"""Scores some sources' moves: from their checkpoints if it can, else from their whole history."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import orjson
import pandas as pd

from db import checkpoints
from engine.alerts.moves import IN_LOGS, SOURCES, pack
from engine.alerts.quotes import Contracts, read_quotes
from engine.alerts.watch import to_date
from engine.analytics.base import Job, Partition
from engine.market.arrays import NO_DATE, Floats, dates, days
from engine.market.instruments import split_item
from engine.models.surveillance.scores import Fit, Memory
from engine.models.surveillance.tracks import Followed, Track, follow_on, follow_whole

_USUAL_CORRECTION = timedelta(7)  # How far a checkpoint stays behind the latest day, at least.


class _Saved(NamedTuple):
    track: Track | None
    fits: list[Fit]
    fitted_on: list[int]  # The day of each fit's last training move.

    def unchanged_fits(self, changed: int) -> list[Fit]:
        return [fit for fit, day in zip(self.fits, self.fitted_on, strict=True) if day < changed]


def _dump(saved: dict[str, _Saved]) -> str:
    def short(track: Track) -> Track:
        return track._replace(gaps=np.trim_zeros(track.gaps, "b"))

    saved = {
        name: one._replace(track=one.track and short(one.track)) for name, one in saved.items()
    }
    return orjson.dumps(saved, default=list, option=orjson.OPT_SERIALIZE_NUMPY).decode()


def _load(text: str) -> dict[str, _Saved]:
    def one(track: Any, fits: Any, fitted_on: list[int]) -> _Saved:
        if track:
            in_logs, last, gaps, (moves, variance, pool) = track
            memory = Memory(moves, variance, np.array(pool, float))
            track = Track(in_logs, np.array(last, float), np.array(gaps, np.int64), memory)
        fits = [Fit(n, np.array(p, float), h, f, np.array(r, float)) for n, p, h, f, r in fits]
        return _Saved(track, fits, fitted_on)

    return {contract: one(*saved) for contract, saved in orjson.loads(text).items()}


def _fitted_on(followed: Followed) -> list[int]:
    day, _, change = followed.entries[:3]
    return [int(day[~np.isnan(change)][fit.moves - 1]) for fit in followed.fits]


class _Scorer:
    """For one partition, whose sources are of one kind and first changed on `part.first`."""

    def __init__(self, job: Job, part: Partition) -> None:
        self.reader = job.reader
        self.part = part
        kind, _ = split_item(part.subjects[0])
        self.in_logs = kind in IN_LOGS
        stored = checkpoints.read(job.reader.store, part.subjects, job.reader.snapshot.run)
        self.first = int(days([part.first])[0])
        self.saved = {s: _load(text) for s, text in stored[["source", "tracks"]].to_numpy()}
        usable = stored[stored["date"] <= pd.Timestamp(part.first)]
        self.start: dict[str, int] = dict(
            zip(usable["source"], days(usable["date"]).tolist(), strict=True)
        )
        latest = min(job.reader.last_date(SOURCES[kind]) or part.first, date.today())
        self.checkpoint = int(days([(latest - _USUAL_CORRECTION).replace(day=1)])[0])
        self.changed: list[tuple[str, int, str]] = []
        self.scored: list[tuple[tuple[Any, ...], Floats]] = []

    def _go_on(self, source: str, quoted: Contracts) -> bool:
        """Whether its checkpoint was enough."""
        start = self.start[source]
        saved = dict(self.saved[source])
        scored = []
        if any(day >= self.first for one in saved.values() for day in one.fitted_on[-1:]):
            return False
        checkpoint = max(start, self.checkpoint)
        for contract, (who, quotes) in quoted.items():
            track, fits, fitted_on = saved.get(contract) or _Saved(Track(self.in_logs), [], [])
            if quotes.day[0] < start:
                quotes = quotes.part(slice(quotes.day.searchsorted(start), None))
            if not track or not (followed := follow_on(quotes, track, fits, checkpoint)):
                return False
            saved[contract] = _Saved(followed.track, fits, fitted_on)
            scored.append(((source, contract, *who), followed.entries))
        self.scored += scored
        if checkpoint > start:
            self.changed.append((source, checkpoint, _dump(saved)))
        return True

    def _start_over(self, source: str, quoted: Contracts) -> None:
        saved = {}
        for contract, (who, quotes) in quoted.items():
            old = self.saved.get(source, {}).get(contract)
            is_same_scale = old and old.track and old.track.in_logs == self.in_logs
            known = old.unchanged_fits(self.first) if old and is_same_scale else ()
            followed = follow_whole(quotes, self.checkpoint, in_logs=self.in_logs, known=known)
            saved[contract] = _Saved(followed.track, followed.fits, _fitted_on(followed))
            self.scored.append(((source, contract, *who), followed.entries))
        can_go_on = all(one.track for one in saved.values())
        self.changed.append((source, self.checkpoint if can_go_on else NO_DATE, _dump(saved)))

    def score(self) -> None:
        rest = [source for source in self.part.subjects if source not in self.start]
        if self.start:
            first = to_date(min(self.start.values()))
            quoted = read_quotes(self.reader, list(self.start), first)
            rest += [one for one in self.start if not self._go_on(one, quoted.get(one, {}))]
        quoted = read_quotes(self.reader, rest, None) if rest else {}
        for source in rest:
            self._start_over(source, quoted.get(source, {}))


def score_sources(job: Job, part: Partition) -> pd.DataFrame:
    """Rows of move_scores. The checkpoints are written now, and count once the run is published."""
    scorer = _Scorer(job, part)
    scorer.score()
    if scorer.changed:
        changed = pd.DataFrame(scorer.changed, columns=["source", "date", "tracks"])
        checkpoints.write(job.reader, changed.assign(date=dates(changed["date"])))
    if not scorer.scored:
        return pd.DataFrame()
    who, entries = zip(*scorer.scored, strict=True)
    return pack(who, entries, part.first)
