"""Fast passage between data frames and either database."""

import threading
from collections import namedtuple
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from functools import lru_cache
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from db.copying import copy_rows
from db.store import Connection

DATE = "datetime64[s]"
_ROWS_PER_FETCH = 200
_ROWS_PER_CHUNK = 20_000
_ROWS_PER_WRITE = 2_000
_LONG_TEXT = 50
_ROWS_PER_STATEMENT = (200, 20, 1)
# sqlite3 gives up the GIL for every row; two threads fetching at once run several times slower.
_ONE_FETCH_AT_A_TIME = threading.Lock()


def fetch(connection: Connection, query: sa.Select[*tuple[Any, ...]]) -> pd.DataFrame:
    """Texts are objects or None. Numbers and flags that may be blank are floats, NaN if blank."""
    columns = list(query.selected_columns)
    record = np.dtype([(f"f{i}", _kind(column)) for i, column in enumerate(columns)])
    result = connection.execute(query, execution_options={"is_binary": True})
    cursor: Any = result.cursor
    batches = iter(lambda: cursor.fetchmany(_ROWS_PER_FETCH), [])
    rows = chain.from_iterable(batches)
    chunks = list[list[NDArray[Any]]]()
    # A few rows at a time: as Python objects they take ten times the memory.
    while not chunks or len(chunks[-1][0]) == _ROWS_PER_CHUNK:
        with _ONE_FETCH_AT_A_TIME if connection.dialect.name == "sqlite" else nullcontext():
            cells = np.fromiter(islice(rows, _ROWS_PER_CHUNK), record)
        chunks.append([_fetched(cells[f"f{i}"], column) for i, column in enumerate(columns)])
    result.close()
    arrays = chunks[0] if len(chunks) == 1 else map(np.concatenate, zip(*chunks, strict=True))
    size = sum(len(chunk[0]) for chunk in chunks)
    return _frame([str(column.key) for column in columns], arrays, size)


def _frame(names: Sequence[str], arrays: Iterable[NDArray[Any]], size: int) -> pd.DataFrame:
    """Texts stay objects: left to itself, pandas would convert them to its own strings."""
    index = pd.RangeIndex(size)
    columns = {
        name: pd.Series(array, index, dtype=object, copy=False) if array.dtype == object else array
        for name, array in zip(names, arrays, strict=True)
    }
    return pd.DataFrame(columns, index, copy=False)


def _kind(column: sa.ColumnElement[Any]) -> type:
    if isinstance(column.type, sa.Date | sa.DateTime | sa.Text | sa.LargeBinary):
        return object
    is_whole = isinstance(column.type, sa.Integer) and not getattr(column, "nullable", True)
    return np.int64 if is_whole else np.float64


def _fetched(array: NDArray[Any], column: sa.ColumnElement[Any]) -> NDArray[Any]:
    """Long texts seldom repeat, and finding those that do takes longer than fetching them."""
    if isinstance(column.type, sa.Text) and len(array):
        sample = array[:: len(array) // 8 + 1].tolist()
        if sum(len(text or "") for text in sample) > _LONG_TEXT * len(sample):
            return array.copy()
    return _typed(array, column)


def _typed(array: NDArray[Any], column: sa.ColumnElement[Any]) -> NDArray[Any]:
    if isinstance(column.type, sa.Date | sa.DateTime):
        if array.dtype.kind == "M" or not len(array):
            return array.astype(DATE)
        codes, distinct = pd.factorize(array)
        return np.array([*distinct, None], dtype=DATE)[codes]
    if isinstance(column.type, sa.Text) and len(array):
        codes, distinct = pd.factorize(array)  # Equal texts then share memory, and hash once.
        return np.array([*distinct.tolist(), None], object)[codes]
    return array.astype(_kind(column))


def conform(frame: pd.DataFrame, table: sa.Table, names: Sequence[str]) -> pd.DataFrame:
    """The named columns as fetch would return them; absent ones are blank."""
    blank = np.full(len(frame), np.nan)
    arrays = (_typed(np.asarray(frame.get(name, blank)), table.c[name]) for name in names)
    return _frame(names, arrays, len(frame))


def _cells(array: NDArray[Any], column: sa.Column[Any]) -> NDArray[Any] | None:
    """The values for sqlite3, or None if all are blank."""
    # SQLite stores NaN as NULL, and its driver is slow with None and with flags.
    if isinstance(column.type, sa.Double):
        return None if np.isnan(array).all() else array
    codes, distinct = pd.factorize(array)
    if isinstance(column.type, sa.Date):
        distinct = np.datetime_as_string(distinct, "D")
    elif isinstance(column.type, sa.Integer | sa.Boolean):
        distinct = distinct.astype(np.int64)
    return np.array([*distinct.tolist(), np.nan], object)[codes] if len(distinct) else None


def insert(connection: Connection, table: sa.Table, frame: pd.DataFrame) -> None:
    if not len(frame):
        return
    arrays = {name: np.asarray(frame[name]) for name in frame.columns}
    if connection.dialect.name == "sqlite":
        found = {name: _cells(array, table.c[name]) for name, array in arrays.items()}
        _insert_values(connection, table, {n: one for n, one in found.items() if one is not None})
    else:
        copy_rows(connection, _target(table, arrays), table, arrays)


def _target(table: sa.Table, names: Iterable[str]) -> str:
    return "{} ({})".format(table.name, ", ".join(f'"{name}"' for name in names))


def _rows(columns: Sequence[NDArray[Any]]) -> NDArray[np.object_]:
    cells = np.empty((len(columns[0]), len(columns)), object)
    for position, column in enumerate(columns):
        cells[:, position] = column
    return cells


def _insert_values(
    connection: Connection, table: sa.Table, columns: Mapping[str, NDArray[Any]]
) -> None:
    """Many rows to a statement, with each value that they all share sent once."""
    first, *others = columns
    shared = {
        name: columns[name].item(0) for name in others if (columns[name] == columns[name][0]).all()
    }
    varying = [first, *(name for name in others if name not in shared)]
    marks = f"({', '.join('?' * len(varying))})"
    # OR FAIL spares SQLite a journal for each statement; the caller rolls everything back.
    head = (
        f"INSERT OR FAIL INTO {_target(table, [*shared, *varying])} SELECT {'?, ' * len(shared)}*"
    )
    for begin in range(0, len(columns[first]), _ROWS_PER_WRITE):
        cells = _rows([columns[name][begin : begin + _ROWS_PER_WRITE] for name in varying])
        for size in _ROWS_PER_STATEMENT:
            whole, cells = np.split(cells, [len(cells) - len(cells) % size])
            if len(whole):
                rows = whole.reshape(-1, size * len(varying)).tolist()
                statement = f"{head} FROM (VALUES {', '.join([marks] * size)})"
                connection.exec_driver_sql(statement, [(*shared.values(), *row) for row in rows])


def each_row(frame: pd.DataFrame) -> list[Any]:
    """Rows with their columns as attributes."""
    columns = [
        np.asarray(column).tolist() if column.dtype == "str" else column.tolist()
        for _, column in frame.items()
    ]
    kind = _row_type(tuple(frame.columns.tolist()))
    return list(map(kind._make, zip(frame.index.tolist(), *columns, strict=True)))


@lru_cache(maxsize=256)
def _row_type(names: tuple[Any, ...]) -> Any:
    """As `itertuples` makes, which would do so on every call."""
    return namedtuple("Row", ["Index", *names], rename=True)


def records(frame: pd.DataFrame, table: sa.Table) -> list[dict[str, Any]]:
    """Rows as parameters for a statement. For keys only: nothing may be blank."""
    columns = {
        name: frame[name].dt.date if isinstance(table.c[name].type, sa.Date) else frame[name]
        for name in frame.columns
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
