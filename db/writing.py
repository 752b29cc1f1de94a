"""Writing versioned tables: only what differs, and with a record of it for the planner."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from db.frames import conform, insert, records
from db.reading import read_rows
from db.schema.base import SOURCE_COLUMNS, Versioned
from db.schema.ledger import changes
from db.store import Connection

_ROWS_A_BATCH = 50_000
_MOST_FILTER_VALUES = 2_000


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
    order = leading.sort_values(list(leading), kind="stable").index
    counts = Counts()
    for begin in range(0, len(order), _ROWS_A_BATCH):
        batch = frame.take(order[begin : begin + _ROWS_A_BATCH])
        batch = conform(batch, table.table, table.columns + SOURCE_COLUMNS)
        distinct = {name: batch[name].unique() for name in {table.key[0], table.subject}}
        where: dict[str, Any] = {
            name: kept for name, kept in distinct.items() if len(kept) <= _MOST_FILTER_VALUES
        }
        span = (batch["date"].iloc[0], batch["date"].iloc[-1]) if table.is_dated else (None, None)
        stored = read_rows(
            connection, table, revision, (*table.columns, "written_in"), *span, **where
        )
        counts += _apply(connection, table, revision, stored, batch, remove_others=False)
        advance(len(batch))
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
    columns, where = (*table.columns, "written_in"), {table.subject: subjects}
    stored = read_rows(connection, table, run, columns, first, last, **where)
    return _apply(connection, table, run, stored, rows, remove_others=True)


def _apply(
    connection: Connection,
    table: Versioned,
    stamp: int,
    stored: pd.DataFrame,
    rows: pd.DataFrame,
    *,
    remove_others: bool,
) -> Counts:
    key = list(table.key)
    is_known, is_same = np.zeros(len(rows), bool), np.zeros(len(rows), bool)
    is_ended = np.full(len(stored), remove_others)
    if len(stored) and len(rows):
        match = pd.MultiIndex.from_frame(stored[key]).get_indexer(
            pd.MultiIndex.from_frame(rows[key])
        )
        is_known = match >= 0
        is_same = is_known.copy()
        for name in table.values:
            new, old = rows[name].to_numpy(), stored[name].to_numpy()[match]
            is_same &= (new == old) | (pd.isna(new) & pd.isna(old))
        is_ended[match[is_known]] = ~is_same[is_known]
    supersede(connection, table, stamp, stored[is_ended], rows[~is_same] if is_same.any() else rows)
    return Counts(int((~is_known).sum()), int((is_known & ~is_same).sum()), int(is_same.sum()))


def supersede(
    connection: Connection, table: Versioned, stamp: int, ended: pd.DataFrame, begun: pd.DataFrame
) -> None:
    """End some stored rows and begin new ones."""
    if len(ended):
        _end(connection, table, stamp, ended)
    if len(begun):
        insert(connection, table.table, begun.assign(written_in=stamp))
    logged = ["date", table.subject] if table.is_dated else [table.subject]
    if touched := [part[list(dict.fromkeys(logged))] for part in (ended, begun) if len(part)]:
        _log_changes(connection, table, stamp, pd.concat(touched))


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


def _log_changes(connection: Connection, table: Versioned, stamp: int, keys: pd.DataFrame) -> None:
    subject, names = pd.factorize(keys[table.subject])
    log: dict[str, Any] = {"subject": names.astype(str)}
    if table.is_dated:
        code, days = pd.factorize(keys["date"].to_numpy(), sort=True)
        pairs = np.unique(subject * len(days) + code)
        subject, day = pairs // len(days), days[pairs % len(days)]
        month = day.astype("datetime64[M]")
        ends = np.flatnonzero((subject[1:] != subject[:-1]) | (month[1:] != month[:-1]))
        first, last = np.append(0, ends + 1), np.append(ends, len(day) - 1)
        log = {
            "subject": log["subject"][subject[first]],
            "first_date": day[first],
            "last_date": day[last],
        }
    insert(connection, changes, pd.DataFrame(log | {"table_name": table.name, "written_in": stamp}))
