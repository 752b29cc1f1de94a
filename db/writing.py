"""Writing versioned tables: only what differs, and with a record of it for the planner."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from db import repeats
from db.frames import conform, insert, records
from db.reading import read_rows
from db.schema.base import SOURCE_COLUMNS, Versioned
from db.schema.ledger import changes
from db.store import Connection

_ROWS_PER_BATCH = 50_000
_MAX_FILTER_VALUES = 2_000


@dataclass(frozen=True)
class Counts:
    added: int = 0
    changed: int = 0
    unchanged: int = 0

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.added + other.added, self.changed + other.changed, self.unchanged + other.unchanged
        )


def upsert(
    connection: Connection,
    table: Versioned,
    revision: int,
    frame: pd.DataFrame,
    advance: Callable[[int], None] = lambda rows: None,
) -> Counts:
    """Add the frame's rows to an input table, replacing those with the same key."""
    leading = conform(frame, table.table, table.key[:2])
    order = leading.sort_values(list(table.key[:2]), kind="stable").index.to_numpy()
    counts = Counts()
    repeated = []
    for begin in range(0, len(order), _ROWS_PER_BATCH):
        batch = frame.take(order[begin : begin + _ROWS_PER_BATCH])
        batch = conform(batch, table.table, table.columns + SOURCE_COLUMNS)
        distinct = {name: batch[name].unique() for name in {table.key[0], table.subject}}
        where: dict[str, Any] = {
            name: kept for name, kept in distinct.items() if len(kept) <= _MAX_FILTER_VALUES
        }
        span = (batch["date"].iloc[0], batch["date"].iloc[-1]) if table.is_dated else (None, None)
        columns = (*table.columns, *SOURCE_COLUMNS, "written_in")
        stored = read_rows(connection, table, revision, columns, *span, **where)
        own, twin = _apply(connection, table, revision, stored, batch, remove_others=False)
        if own.unchanged:
            by_source = batch["source_id"].to_numpy()[twin >= 0]
            repeated.append(repeats.repeated(stored.take(twin[twin >= 0]), by_source))
        counts += own
        advance(len(batch))
    repeats.record(connection, table, repeated)
    return counts


def replace(
    connection: Connection,
    table: Versioned,
    run: int,
    frame: pd.DataFrame,
    first: date | None,
    last: date | None,
    subjects: Sequence[Any] | None,
) -> Counts:
    """Make the frame all that a result table holds for these dates and subjects."""
    rows = conform(frame, table.table, table.columns)
    columns = (*table.columns, "written_in")
    where = {table.subject: subjects}
    stored = read_rows(
        connection, table, stamp=run, columns=columns, first=first, last=last, **where
    )
    return _apply(connection, table, run, stored, rows, remove_others=True)[0]


def _apply(
    connection: Connection,
    table: Versioned,
    stamp: int,
    stored: pd.DataFrame,
    rows: pd.DataFrame,
    *,
    remove_others: bool,
) -> tuple[Counts, NDArray[np.intp]]:
    """With each row's position among the stored ones, or -1 unless it is stored as it is."""
    key = list(table.key)
    match = np.full(len(rows), -1)
    is_known = np.zeros(len(rows), bool)
    is_same = np.zeros(len(rows), bool)
    is_ended = np.full(len(stored), remove_others)
    if len(stored) and len(rows):
        match = pd.MultiIndex.from_frame(stored[key]).get_indexer(
            pd.MultiIndex.from_frame(rows[key])
        )
        is_known = match >= 0
        is_same = is_known.copy()
        for name in table.values:
            new = rows[name].to_numpy()
            old = stored[name].to_numpy()[match]
            is_same &= (new == old) | (pd.isna(new) & pd.isna(old))
        is_ended[match[is_known]] = ~is_same[is_known]
    supersede(connection, table, stamp, stored[is_ended], rows[~is_same] if is_same.any() else rows)
    counts = Counts(int((~is_known).sum()), int((is_known & ~is_same).sum()), int(is_same.sum()))
    return counts, np.where(is_same, match, -1)


def supersede(
    connection: Connection, table: Versioned, stamp: int, ended: pd.DataFrame, begun: pd.DataFrame
) -> None:
    """End some stored rows and begin new ones."""
    if len(ended):
        _end(connection, table, stamp, ended)
    if len(begun):
        insert(connection, table.table, begun.assign(written_in=stamp))
    if len(ended) or len(begun):
        _log_changes(connection, table, stamp, ended, begun)


def _end(connection: Connection, table: Versioned, stamp: int, ended: pd.DataFrame) -> None:
    names = [*table.key, "written_in"]
    matches = [table.table.c[name] == sa.bindparam(f"old_{name}") for name in names]
    is_own = ended["written_in"] == stamp  # Written earlier in this revision: nobody saw it.
    for statement, part in (
        (table.table.delete(), ended[is_own]),
        (table.table.update().values(replaced_in=stamp), ended[~is_own]),
    ):
        if len(part):
            keys = records(part[names], table.table)
            parameters = [{f"old_{name}": value for name, value in key.items()} for key in keys]
            connection.execute(statement.where(*matches), parameters)


def _log_changes(
    connection: Connection, table: Versioned, stamp: int, ended: pd.DataFrame, begun: pd.DataFrame
) -> None:
    def both(name: str) -> NDArray[Any]:
        return np.concatenate([part[name].to_numpy() for part in (ended, begun) if len(part)])

    subject, names = pd.factorize(both(table.subject))
    day = both("date").astype("datetime64[D]") if table.is_dated else np.zeros(1, "datetime64[D]")
    month = day.astype("datetime64[M]").astype(np.int64)
    entry = subject + len(names) * (month - month.min())
    order = np.argsort(entry, kind="stable")
    start = np.flatnonzero(np.diff(entry[order], prepend=-1))
    log = {
        "table_name": table.name,
        "written_in": stamp,
        "subject": names.astype(str)[subject[order[start]]].astype(object),
        "rows": np.add.reduceat(np.where(order < len(ended), -1, 1), start),
    }
    if table.is_dated:
        log["first_date"] = np.minimum.reduceat(day[order], start)
        log["last_date"] = np.maximum.reduceat(day[order], start)
    insert(connection, changes, pd.DataFrame(log))
