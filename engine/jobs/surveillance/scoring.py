"""Scores some sources' moves: from their checkpoints if it can, else from their whole history."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import orjson
import pandas as pd

from db import checkpoints
from db.frames import DATE
from db.reading import Reader
from db.schema.alerts import MOVE_SCORES
from engine.jobs.bond_panel import SHORT_MATURITY_YEARS
from engine.jobs.levels import (
    Levels,
    bond_levels,
    cds_levels,
    curve_levels,
    read_bonds,
    series_levels,
    spread_series,
)
from engine.jobs.planner import Job, Partition
from engine.jobs.surveillance.moves import BASES, SOURCES, TENOR, pack
from engine.market.arrays import days, floats
from engine.models.surveillance.scores import Fit, Memory
from engine.models.surveillance.tracks import Followed, Quotes, Track, follow_on, follow_whole

_IN_LOGS = ("cds", "series")  # Bond and curve spreads cross zero.
_USUAL_CORRECTION = timedelta(7)  # How far a checkpoint stays behind the latest day, at least.
_Quoted = dict[str, dict[str, tuple[tuple[int, str], Quotes]]]  # By source and contract.


class _Saved(NamedTuple):
    track: Track | None
    fits: list[Fit]
    fitted_on: list[int]  # The day of each fit's last training move.

    def unchanged_fits(self, changed: int) -> list[Fit]:
        return [fit for fit, day in zip(self.fits, self.fitted_on, strict=True) if day < changed]


def _levels(reader: Reader, kind: str, subjects: Sequence[str], first: date | None) -> Levels:
    if kind == "cds":
        return cds_levels(reader, TENOR, issuer_id=list(map(int, subjects)), first=first)
    if kind == "series":
        return series_levels(reader, sorted({*subjects} & {*spread_series(reader)}), first=first)
    if kind == "curve":
        return curve_levels(reader, currency=subjects, first=first)
    levels = bond_levels(reader, read_bonds(reader, isin=subjects), "z", first=first)
    to_run = days(levels.instruments["maturity"]) - levels.day[:, None]
    levels.spread[to_run < 365 * SHORT_MATURITY_YEARS] = np.nan
    return levels


def _read_quotes(reader: Reader, sources: Sequence[str], first: date | None) -> _Quoted:
    kind = sources[0].partition(":")[0]
    quoted: _Quoted = {}
    levels = _levels(reader, kind, [source.partition(":")[2] for source in sources], first)
    terms = levels.instruments[["subject", "issuer_id", "market", "basis"]].to_numpy().tolist()
    spread, quote = levels.spread.T, levels.quote.T
    is_quoted = np.isfinite(spread)
    basis = np.array([BASES.index(one[3]) if kind == "bond" else len(BASES) - 1 for one in terms])
    by_subject = sorted(range(len(terms)), key=lambda column: terms[column][0])
    for subject, own in groupby(by_subject, lambda column: terms[column][0]):
        columns = np.array(list(own))  # A bond has one for each basis.
        row, which = np.nonzero(is_quoted[columns].T)
        column = columns[which]
        quotes = Quotes(levels.day[row], spread[column, row], quote[column, row], basis[column])
        head, _, contract = (
            subject.partition(":") if kind in ("cds", "curve") else (subject, "", "")
        )
        if len(row):
            who = int(terms[columns[0]][1]), terms[columns[0]][2]
            quoted.setdefault(f"{kind}:{head}", {})[contract] = who, quotes
    return quoted


def _dump(saved: dict[str, _Saved]) -> str:
    options = orjson.OPT_SERIALIZE_NUMPY
    return orjson.dumps(saved, default=list, option=options).decode()


def _load(text: str) -> dict[str, _Saved]:
    def one(track: Any, fits: Any, fitted_on: list[int]) -> _Saved:
        if track:
            *head, gaps, (moves, variance, pool) = track
            track = Track._make([*head, tuple(gaps), Memory(moves, variance, floats(pool))])
        fits = [Fit(n, floats(p), h, f, floats(r)) for n, p, h, f, r in fits]
        return _Saved(track, fits, fitted_on)

    return {contract: one(*saved) for contract, saved in orjson.loads(text).items()}


def _fitted_on(followed: Followed) -> list[int]:
    moved_on = followed.entries["day"][~np.isnan(followed.entries["change_bp"])]
    return [int(moved_on[fit.moves - 1]) for fit in followed.fits]


class _Scorer:
    """For one partition, whose sources are of one kind and first changed on `part.first`."""

    def __init__(self, job: Job, part: Partition) -> None:
        self.reader, self.part = job.reader, part
        kind = part.subjects[0].partition(":")[0]
        self.in_logs = kind in _IN_LOGS
        stored = checkpoints.read(job.reader.store, part.subjects, job.reader.snapshot.run)
        self.first = int(days([part.first])[0])
        self.saved = {s: _load(text) for s, text in stored[["source", "tracks"]].to_numpy()}
        usable = stored[stored["date"] <= pd.Timestamp(part.first)]
        self.start = dict(zip(usable["source"], usable["date"].dt.date, strict=True))
        latest = min(job.reader.last_date(SOURCES[kind]) or part.first, date.today())
        self.checkpoint = (latest - _USUAL_CORRECTION).replace(day=1)
        self.changed: list[tuple[str, date | None, str]] = []

    def _go_on(self, source: str, quoted: Any) -> list[tuple[Any, ...]] | None:
        start, rows = self.start[source], []
        checkpoint = max(start, self.checkpoint)
        begin, end = days([start, checkpoint])
        saved = dict(self.saved[source])
        if any(day >= self.first for one in saved.values() for day in one.fitted_on[-1:]):
            return None
        for contract, (who, quotes) in quoted.items():
            track, fits, fitted_on = saved.get(contract) or _Saved(Track(self.in_logs), [], [])
            recent = quotes.part(slice(np.searchsorted(quotes.day, begin), None))
            if not track or not (followed := follow_on(recent, track, fits, end)):
                return None
            saved[contract] = _Saved(followed.track, fits, fitted_on)
            rows += pack(followed.entries, self.part.first, (source, contract, *who))
        if checkpoint > start:
            self.changed.append((source, checkpoint, _dump(saved)))
        return rows

    def _start_over(self, source: str, quoted: Any) -> Iterator[tuple[Any, ...]]:
        saved, checkpoint = {}, int(days([self.checkpoint])[0])
        for contract, (who, quotes) in quoted.items():
            old = self.saved.get(source, {}).get(contract)
            is_same_scale = old and old.track and old.track.in_logs == self.in_logs
            known = old.unchanged_fits(self.first) if old and is_same_scale else ()
            followed = follow_whole(quotes, checkpoint, in_logs=self.in_logs, known=known)
            saved[contract] = _Saved(followed.track, followed.fits, _fitted_on(followed))
            yield from pack(followed.entries, self.part.first, (source, contract, *who))
        can_go_on = all(one.track for one in saved.values())
        self.changed.append((source, self.checkpoint if can_go_on else None, _dump(saved)))

    def rows(self) -> Iterator[tuple[Any, ...]]:
        rest = [source for source in self.part.subjects if source not in self.start]
        if self.start:
            quoted = _read_quotes(self.reader, list(self.start), min(self.start.values()))
            for source in self.start:
                if (rows := self._go_on(source, quoted.get(source, {}))) is None:
                    rest.append(source)
                yield from rows or ()
        quoted = _read_quotes(self.reader, rest, None) if rest else {}
        for source in rest:
            yield from self._start_over(source, quoted.get(source, {}))


def score_sources(job: Job, part: Partition) -> pd.DataFrame:
    """Rows of move_scores. The checkpoints are written now, and count once the run is published."""
    scorer = _Scorer(job, part)
    rows = pd.DataFrame(list(scorer.rows()), columns=list(MOVE_SCORES.columns), dtype=object)
    if scorer.changed:
        changed = pd.DataFrame(scorer.changed, columns=["source", "date", "tracks"], dtype=object)
        checkpoints.write(job.reader, changed.astype({"date": DATE}))
    return rows.assign(date=np.array(rows["date"].tolist(), DATE))
