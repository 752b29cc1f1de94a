"""What a rule is, what it sees and what it finds."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from db.frames import each_row
from db.reading import Reader
from db.schema.alerts import MOVE_LISTS, MOVE_SCORES
from db.schema.base import Versioned
from engine.alerts.group_moves import issuer_moves, market_moves
from engine.alerts.moves import Moves, describe, read_moves
from engine.alerts.settings import GROUP_THRESHOLDS, Setting, Threshold, read_settings
from engine.alerts.targets import Target
from engine.analytics.quotes.market_days import latest_day
from engine.market.arrays import Bools, Ints, dates, days
from engine.market.instruments import parse_instrument, source_of

Severity = Literal["high", "medium", "low"]
Key = tuple[date, str]  # A day and an item.
SEVERITIES = ("high", "medium", "low")
LOOK_BACK = timedelta(150)  # The furthest that a rule on moves looks behind the day it judges.
END_OF_TIME = date(9999, 1, 1)
_INSTRUMENT_DAYS = 300_000  # The most in one span,
_SHORTEST_SPAN = timedelta(45)  # unless reading what leads up to it would be most of the work.
_LARGE_SCORE = 5.0
_EPOCH = date(1970, 1, 1).toordinal()
_CONTINUOUS = timedelta(35)  # Data that follows sooner is new; after longer, it is a backlog.


class Finding(NamedTuple):
    """A rule finds at most one for an item on a date, from data up to that date."""

    date: date
    item: str  # What it is about, in a form that never changes, such as `issuer:12`.
    subject: str  # The same, in words.
    severity: Severity
    value: float
    message: str  # One sentence: what happened, and against what.
    target: Target  # What to look at, to judge it.
    name: str = ""  # The issuer's, if it has one.
    issuer_id: int = 0
    own_score: float = math.nan
    status: str = "ok"
    issuers_scored: float = math.nan
    market: str | None = None  # Of a move.
    change_bp: float = math.nan  # How much wider it is, for ranking.

    @property
    def key(self) -> Key:
        return self.date, self.item


@dataclass(frozen=True)
class Scope:
    """The days to judge, and what is read once for all rules."""

    reader: Reader
    first: date
    last: date | None = None
    before: Reader | None = None  # As of the last search for alerts.
    _labels: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def moves(self) -> Moves:
        """With those that lead up to the first day."""
        return read_moves(self.reader, MOVE_LISTS[1:], self.first - LOOK_BACK, self.last)

    @cached_property
    def issuer_moves(self) -> pd.DataFrame:
        return issuer_moves(self.moves)

    @cached_property
    def market_moves(self) -> pd.DataFrame:
        return market_moves(self.moves)

    @cached_property
    def group_settings(self) -> dict[str, Setting]:
        return read_settings(self.reader, GROUP_THRESHOLDS)

    @cached_property
    def scored_before(self) -> set[Any]:
        """The sources, issuers and markets that had been scored lately."""
        if not (self.before and (last := self.latest_before)):
            return set()
        rows = self.before.rows(MOVE_SCORES, ["source", "issuer_id", "market"], last - LOOK_BACK)
        return {*rows["source"], *rows["issuer_id"], *rows["market"]} - {0}

    @cached_property
    def latest_before(self) -> date | None:
        return latest_day(self.before, date.today()) if self.before else None

    def was_current(self, day: date) -> bool:
        """Whether the last search saw spreads that run up to this day, or nearly."""
        return bool(self.latest_before and day - self.latest_before <= _CONTINUOUS)

    def about(self, items: Iterable[str]) -> list[Any]:
        """For each instrument: its issuer_id, name, label and subject."""
        wanted = list(items)
        if missing := {*wanted} - self._labels.keys():
            self._labels.update(
                {row.Index: row for row in each_row(describe(self.reader, missing))}
            )
        return [self._labels[item] for item in wanted]

    def holds(self, day: Ints) -> Bools:
        first, last = days([self.first, self.last or date.max])
        return np.asarray((day >= first) & (day <= last))


@dataclass(frozen=True)
class Rule:
    """`find` may return findings before the scope's first day; they are left out."""

    name: str
    label: str
    description: str
    reads: tuple[Versioned, ...]  # A change in these makes it judge again from that date.
    find: Callable[[Scope, Setting], Iterable[Finding]]
    threshold: Threshold | None = None
    # A text for each alert's date and item that changes only if the figures behind it do.
    evidence: Callable[[Scope, pd.DataFrame], Sequence[str]] | None = None
    # An alert is news if it is at most this old, and its subject was being watched already.
    news_days: int = 7
    was_watched: Callable[[Scope, Finding], bool] | None = None
    version: int = 1
    is_about_data: bool = False
    is_one_item_per_day: bool = False
    is_news_at_once: bool = False  # Even in a store's first run.
    outlasts_its_rule: bool = False  # Only a change in its evidence supersedes an alert.

    def findings(self, scope: Scope, setting: Setting) -> list[Finding]:
        found = list({one.key: one for one in self.find(scope, setting)}.values())
        day = days(np.array([one.date for one in found], "datetime64[D]"))
        is_kept = scope.holds(day) & setting.is_enabled(day)
        return [one for one, kept in zip(found, is_kept, strict=True) if kept]


def move_spans(reader: Reader, first: date) -> list[tuple[date, date]]:
    """From this day on, in pieces whose moves fit in memory."""
    begin = reader.first_date(MOVE_SCORES, first)
    end = reader.last_date(MOVE_SCORES)
    starts = [first]
    if begin and end and end - begin > _SHORTEST_SPAN:
        lately = reader.counts(MOVE_SCORES, ["date"], end - timedelta(365))["rows"].max()
        step = max(timedelta(int(_INSTRUMENT_DAYS // lately)), _SHORTEST_SPAN)
        starts += [begin + n * step for n in range(1, (end - begin) // step + 1)]
    ends = [*(day - timedelta(1) for day in starts[1:]), END_OF_TIME]
    return list(zip(starts, ends, strict=True))


def severity_of(score: float) -> Severity:
    if score >= _LARGE_SCORE:
        return "high"
    return "medium" if score > 0 or score <= -_LARGE_SCORE else "low"


def market_words(market: str) -> str:
    words = {"cds": "CDS", "series": "spread series", "curve": "covered curves", "abs": "ABS"}
    return words.get(market, f"{market.replace('_non_', ' non-')} bonds")


def had_rows(scope: Scope, table: Versioned, day: date, **where: Any) -> bool:
    """Whether the last search saw rows that run up to this day, or nearly."""
    last = scope.before.last_date(table, **where) if scope.before else None
    return bool(last and day - last <= _CONTINUOUS)


def was_scored(scope: Scope, finding: Finding) -> bool:
    """Whether the last search had scored the finding's instrument, or else its issuer."""
    who = source_of(finding.item) if parse_instrument(finding.item) else finding.issuer_id
    return who in scope.scored_before and scope.was_current(finding.date)


def last_entries(moves: Moves, items: Iterable[str], day: Ints) -> Ints:
    """For each item and day, its last entry up to then; -1 if there is none."""
    instrument = pd.Index(moves.instruments["item"]).get_indexer(pd.Index(list(items)))
    span = 2**24
    found = np.searchsorted(moves.instrument * span + moves.day, instrument * span + day, "right")
    return np.where(np.append(-2, moves.instrument)[found] == instrument, found - 1, -1)


def last_move(scope: Scope, alerts: pd.DataFrame) -> list[str]:
    """The evidence for an alert on one instrument: its last move, as of the alert."""
    moves = scope.moves
    day = days(alerts["date"])
    rows = last_entries(moves, alerts["item"], day)
    texts = np.full(len(day), "", object)
    found = np.flatnonzero(rows >= 0)
    found = found[day[found] - moves.day[rows[found]] <= LOOK_BACK.days]
    moved = moves.only(rows[found])
    figures = dates(moved.day).tolist(), moved["spread_bp"].tolist(), moved["change_bp"].tolist()
    texts[found] = list(map("{} {:.4f} {:+.4f}".format, *figures))
    return list(texts)


def to_date(day: Any) -> date:
    return date.fromordinal(int(day) + _EPOCH)


def bp(value: float) -> str:
    """Without the unit. Small spreads, such as a Pfandbrief curve's, need a second decimal."""
    return f"{value:,.{2 if abs(value) < 1 else 1}f}".replace("-", "−")


def beside_edges(level: float, *edges: float) -> list[str]:
    """The level and the edges, with the decimals that tell it from each, as far as are stored."""
    values = (level, *edges)
    texts = [bp(value) for value in values]
    for digits in (2, 3):
        if texts[0] in texts[1:]:
            texts = [f"{value:,.{digits}f}".replace("-", "−") for value in values]
    return texts
