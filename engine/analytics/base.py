"""What an analytic is, and how it finds in the change log what it must price again.

Stale work is a frame of spans: subject, first_date and last_date, each within one month.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from db.frames import DATE
from db.reading import Reader, Snapshot
from db.runs import read_changes
from db.schema.base import Versioned
from engine.analytics.assumptions import Assumptions

SPAN = ["subject", "first_date", "last_date"]


@dataclass(frozen=True)
class Partition:
    first: date
    last: date
    subjects: tuple[Any, ...]


@dataclass(frozen=True)
class Job:
    """What an analytic sees: this run's snapshot, and the one it last priced (if any)."""

    reader: Reader
    assumptions: Assumptions
    since: Snapshot | None = None

    def changes(self, table: Versioned) -> pd.DataFrame:
        return read_changes(self.reader, table, self.since)

    def coverage(self, table: Versioned, subjects: Iterable[Any]) -> pd.DataFrame:
        """Every span in which these subjects ever had rows."""
        wanted = list(subjects)
        spans = read_changes(self.reader, table, None if wanted else self.reader.snapshot)
        return spans[spans["subject"].isin(wanted)]

    def coverage_during(self, table: Versioned, spans: pd.DataFrame) -> pd.DataFrame:
        """Where any subject of the table ever had rows during these spans."""
        if spans.empty:
            return self.coverage(table, ())
        first = spans["first_date"].min().date()
        last = spans["last_date"].max().date()
        covered = by_month(read_changes(self.reader, table, None, first, last), ["subject"])
        both = covered.merge(by_month(spans, []), on="month", suffixes=("", "_wanted"))
        both["first_date"] = both[["first_date", "first_date_wanted"]].max(axis=1)
        both["last_date"] = both[["last_date", "last_date_wanted"]].min(axis=1)
        return both.loc[both["first_date"] <= both["last_date"], SPAN]


@dataclass(frozen=True)
class Analytic:
    """Turns inputs into one result table. Raise the version when its numbers change."""

    label: str
    version: int
    table: Versioned
    stale: Callable[[Job], Sequence[pd.DataFrame]]
    compute: Callable[[Job, Partition], pd.DataFrame]
    reads: tuple[Versioned, ...] = ()  # Other analytics' results.
    subject_days: int = 20_000  # The most in one partition, which bounds memory.
    # In place of `stale`, for work that cannot be cut by month.
    partitions: Callable[[Job], Iterable[Partition]] | None = None
    waits_for: tuple[Versioned, ...] = ()  # It fails while one of these results does.

    @property
    def name(self) -> str:
        return self.table.name


def _month(days: "pd.Series[Any]") -> np.ndarray:
    return days.to_numpy().astype("datetime64[M]")


def by_month(spans: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    groups = spans.assign(month=_month(spans["first_date"]).astype(np.int64)).groupby(
        ["month", *by]
    )
    return groups.agg({"first_date": "min", "last_date": "max"}).reset_index()


def extended(spans: pd.DataFrame, days: int) -> pd.DataFrame:
    """The spans, running on for so many days: for inputs that are carried forward."""
    end = spans["last_date"].to_numpy() + np.timedelta64(days, "D")
    month = _month(spans["first_date"])
    parts = []
    for later in range(days // 28 + 2):
        first = np.maximum(spans["first_date"].to_numpy(), (month + later).astype(DATE))
        last = np.minimum(end, (month + later + 1).astype(DATE) - np.timedelta64(1, "D"))
        parts.append(spans.assign(first_date=first, last_date=last)[first <= last])
    reached: pd.DataFrame = pd.concat(parts, ignore_index=True)
    return reached


def cut_span(first: date, last: date, days: int) -> list[tuple[date, date]]:
    """Into pieces of at most so many days."""
    starts = [first + timedelta(offset) for offset in range(0, (last - first).days + 1, days)]
    return [(start, min(start + timedelta(days - 1), last)) for start in starts]
