"""Reading versioned tables as they stood at one revision."""

import operator
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from db.frames import fetch
from db.lists import among, as_table, within
from db.schema.base import Versioned
from db.store import Connection, Store

Filters = Mapping[str, Any]
BLANK = object()  # As a filter: the rows without a value.
_MAX_INDEX_LOOKUPS = 40  # More subjects than this are found by a scan of their dates.
_MAX_DAYS_LISTED = np.timedelta64(20_000, "D")


@dataclass(frozen=True)
class Snapshot:
    revision: int
    inputs: int  # The last revision whose market data is seen.
    run: int  # The last pricing run whose results are seen.

    def stamp(self, table: Versioned) -> int:
        return self.run if table.is_result else self.inputs


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return value.date() if isinstance(value, datetime) else value


def _plain_list(values: Iterable[Any]) -> list[Any]:
    if isinstance(values, pd.Series | pd.Index) and values.dtype in ("str", object):
        values = values.to_numpy()  # Going through pandas' own texts one by one is slow.
    return [value if type(value) is str else _plain(value) for value in values]


def _narrowing(
    table: Versioned, subjects: list[Any], first: date, last: date
) -> list[sa.ColumnElement[bool]]:
    """Lets the key skip each day's other subjects, which a range of dates would scan.

    Or a run's time would grow with the square of the market, which it prices a slice at a time.
    """
    begin, end = (np.datetime64(_plain(day), "D") for day in (first, last))
    is_many = len(subjects) > _MAX_INDEX_LOOKUPS
    needs_key = table.key[1:2] == (table.subject,) and (is_many or not table.has_histories)
    if not needs_key or end - begin > _MAX_DAYS_LISTED:
        return []
    column = table.table.c
    days = np.arange(begin, end + 1).tolist()
    terms = [among(column.date, days)]
    if is_many:
        terms.append(within(column[table.subject], subjects))
    return terms


def conditions(
    table: Versioned, stamp: int, first: date | None, last: date | None, where: Filters
) -> list[sa.ColumnElement[bool]]:
    """A filter is a value, several values, BLANK, or None for any."""
    column = table.table.c
    terms = [
        column.written_in <= stamp,
        sa.or_(column.replaced_in.is_(None), column.replaced_in > stamp),
    ]
    if first is not None:
        terms.append(column.date >= _plain(first))
    if last is not None:
        terms.append(column.date <= _plain(last))
    for name, wanted in where.items():
        if wanted is BLANK:
            terms.append(column[name].is_(None))
            continue
        is_list = isinstance(wanted, Iterable) and not isinstance(wanted, str)
        values = _plain_list(wanted if is_list else [wanted])
        if name == table.subject and wanted is not None and first and last:
            terms += _narrowing(table, values, first, last)
        if is_list:
            tested: sa.ColumnElement[Any] = column[name]
            is_long = len(values) > _MAX_INDEX_LOOKUPS
            if name == table.subject and table.is_dated and is_long:
                tested = sa.func.coalesce(tested, tested)  # Hides the index: a scan is faster.
            terms.append(among(tested, values) if is_long else tested.in_(values))
        elif wanted is not None:
            terms.append(column[name] == values[0])
    return terms


def read_rows(
    connection: Connection,
    table: Versioned,
    stamp: int,
    columns: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
    **where: Any,
) -> pd.DataFrame:
    names = list(columns or table.columns)
    # Each cell fetched costs time, and a text that is filtered on is known already.
    known = [name for name in names[1:] if isinstance(where.get(name), str)]
    chosen = [table.table.c[name] for name in names if name not in known]
    rows = fetch(
        connection, sa.select(*chosen).where(*conditions(table, stamp, first, last, where))
    )
    for name in known:
        rows.insert(names.index(name), name, pd.Series(where[name], rows.index, dtype=object))
    return rows


@dataclass(frozen=True)
class Reader:
    """What a snapshot sees never changes, so its reads need no common transaction."""

    store: Store
    snapshot: Snapshot
    finished: frozenset[tuple[int, str]] = frozenset()  # A run under way, and each of its results.
    store_id: str = ""  # If it came with the snapshot, which saves each request a query.

    def __reduce__(self) -> tuple[Any, ...]:
        return Reader, (self.store, self.snapshot, self.finished)

    @cached_property
    def _remembered(self) -> dict[Hashable, pd.DataFrame]:
        return {}

    def remember(self, key: Hashable, read: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        """For small reads of inputs. A run's reader sees results change as they are written."""
        if key not in self._remembered:
            self._remembered[key] = read()
        return self._remembered[key].copy(deep=False)

    def rows(
        self,
        table: Versioned,
        columns: Sequence[str] | None = None,
        first: date | None = None,
        last: date | None = None,
        **where: Any,
    ) -> pd.DataFrame:
        """In no particular order."""

        def read() -> pd.DataFrame:
            with self.store.reading() as connection:
                stamp = self.snapshot.stamp(table)
                return read_rows(connection, table, stamp, columns, first, last, **where)

        is_plain = all(isinstance(wanted, str) for wanted in where.values())
        if table.is_result or table.is_dated or not is_plain:
            return read()
        return self.remember((table.name, tuple(columns or ()), *where.items()), read)

    def latest_rows(self, table: Versioned, most: int, last: date, **where: Any) -> pd.DataFrame:
        terms = conditions(table, self.snapshot.stamp(table), None, last, where)
        query = sa.select(*table.table.c[table.columns]).where(*terms)
        with self.store.reading() as connection:
            return fetch(connection, query.order_by(table.table.c.date.desc()).limit(most))

    def _edge(
        self, table: Versioned, latest: bool, first: date | None, last: date | None, where: Filters
    ) -> sa.Select[Any]:
        day = table.table.c.date
        terms = conditions(table, self.snapshot.stamp(table), first, last, where)
        return sa.select(day).where(*terms).order_by(day.desc() if latest else day).limit(1)

    def first_date(self, table: Versioned, first: date | None = None, **where: Any) -> date | None:
        with self.store.reading() as connection:
            found: date | None = connection.scalar(self._edge(table, False, first, None, where))
        return found

    def last_date(self, table: Versioned, last: date | None = None, **where: Any) -> date | None:
        with self.store.reading() as connection:
            found: date | None = connection.scalar(self._edge(table, True, None, last, where))
        return found

    def _for_each(
        self, query: sa.Select[Any], tested: sa.Column[Any], test: Any, values: list[Any]
    ) -> list[tuple[Any, date]]:
        """The date that the query finds under each value: one statement, and a seek apiece."""
        each = as_table(values, tested, is_sqlite=self.store.is_sqlite)
        found = query.where(test(tested, each.c.value)).correlate(each).scalar_subquery()
        with self.store.reading() as connection:
            rows = connection.execute(sa.select(each.c.value, found))
            return [(value, day) for value, day in rows if day is not None]

    def last_dates(
        self, table: Versioned, subjects: Iterable[Any], last: date, **where: Any
    ) -> dict[Any, date]:
        """Each subject's latest date up to `last`."""
        query = self._edge(table, True, None, last, where)
        subject = table.table.c[table.subject]
        wanted = _plain_list(subjects)
        return dict(self._for_each(query, subject, operator.eq, wanted)) if wanted else {}

    def dates_at(self, table: Versioned, marks: Iterable[date], **where: Any) -> list[date]:
        """The latest date with rows at or before each mark, without repeats."""
        query = self._edge(table, True, None, None, where)
        wanted = _plain_list(marks)
        found = self._for_each(query, table.table.c.date, operator.le, wanted)
        return sorted({day for _, day in found})

    def dates_among(self, table: Versioned, days: Iterable[date], **where: Any) -> list[date]:
        """Those that have rows."""
        query = self._edge(table, True, None, None, where)
        wanted = _plain_list(days)
        return sorted(
            day for _, day in self._for_each(query, table.table.c.date, operator.eq, wanted)
        )

    def counts(
        self,
        table: Versioned,
        by: Sequence[str],
        first: date | None = None,
        last: date | None = None,
        **where: Any,
    ) -> pd.DataFrame:
        """The rows, first_date and last_date of each group."""
        column = table.table.c
        groups = [column[name] for name in by]
        query = sa.select(
            *groups,
            sa.func.count().label("rows"),
            sa.func.min(column.date).label("first_date"),
            sa.func.max(column.date).label("last_date"),
        )
        terms = conditions(table, self.snapshot.stamp(table), first, last, where)
        with self.store.reading() as connection:
            return fetch(connection, query.where(*terms).group_by(*groups))

    def versions(self, table: Versioned, **key: Any) -> pd.DataFrame:
        """Every version of the matching rows up to this snapshot, oldest first."""

        def read() -> pd.DataFrame:
            terms = conditions(table, self.snapshot.stamp(table), None, None, key)
            del terms[1]  # Keep the replaced ones.
            query = sa.select(table.table).where(*terms).order_by(table.table.c.written_in)
            with self.store.reading() as connection:
                return fetch(connection, query)

        return read() if key or table.is_result else self.remember(("versions", table.name), read)
