"""Fast passage between data frames and either database."""

import threading
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from db.store import Connection

DATE = "datetime64[s]"
_ROWS_A_STATEMENT = (800, 20, 1)  # SQLite takes 32,766 values in one.
# sqlite3 gives up the GIL for every row; two threads fetching at once run several times slower.
_ONE_FETCH_AT_A_TIME = threading.Lock()


def fetch(connection: Connection, query: sa.Select[*tuple[Any, ...]]) -> pd.DataFrame:
    """Texts are objects or None. Numbers and flags that may be blank are floats, NaN if blank."""
    result = connection.execute(query)
    with _ONE_FETCH_AT_A_TIME if connection.dialect.name == "sqlite" else nullcontext():
        rows = result.cursor.fetchall()
    result.close()
    columns = list(query.selected_columns)
    cells = np.array(rows, dtype=object).reshape(len(rows), len(columns))
    return pd.DataFrame(
        {str(column.key): typed(cells[:, i], column) for i, column in enumerate(columns)},
        copy=False,
    )


def typed(array: NDArray[Any], column: sa.ColumnElement[Any]) -> "pd.Series[Any]":
    kind = column.type
    if isinstance(kind, sa.Date | sa.DateTime):
        if array.dtype.kind == "M":
            return pd.Series(array.astype(DATE))
        codes, distinct = pd.factorize(array)
        return pd.Series(np.array([*distinct, None], dtype=DATE)[codes])
    if isinstance(kind, sa.Text):
        codes, distinct = pd.factorize(array)  # Equal texts then share memory, and hash once.
        return pd.Series(
            np.array([*distinct.tolist(), None], object)[codes], dtype=object, copy=False
        )
    is_whole = isinstance(kind, sa.Integer) and not getattr(column, "nullable", True)
    return pd.Series(array.astype(np.int64 if is_whole else np.float64), copy=False)


def conform(frame: pd.DataFrame, table: sa.Table, names: Sequence[str]) -> pd.DataFrame:
    """The named columns as fetch would return them; absent ones are blank."""
    blank = np.full(len(frame), np.nan)
    return pd.DataFrame(
        {name: typed(np.asarray(frame.get(name, blank)), table.c[name]) for name in names},
        copy=False,
    )


def _cells(array: NDArray[Any], column: sa.Column[Any], is_sqlite: bool) -> NDArray[Any] | None:
    """The values for the driver, or None if all are blank."""
    # SQLite stores NaN as NULL, and its driver is slow with None and with flags.
    blank = np.nan if is_sqlite else None
    if isinstance(column.type, sa.Double) and is_sqlite:
        return None if np.isnan(array).all() else array
    codes, distinct = pd.factorize(array)
    if isinstance(column.type, sa.Date):
        distinct = np.datetime_as_string(distinct, "D")
    elif isinstance(column.type, sa.Integer | sa.Boolean):
        distinct = distinct.astype(np.int64)
    return np.array([*distinct.tolist(), blank], object)[codes] if len(distinct) else None


def insert(connection: Connection, table: sa.Table, frame: pd.DataFrame) -> None:
    is_sqlite = connection.dialect.name == "sqlite"
    found = {
        name: _cells(np.asarray(frame[name]), table.c[name], is_sqlite) for name in frame.columns
    }
    columns = {name: cells for name, cells in found.items() if cells is not None}
    cells = np.empty((len(frame), len(columns)), object)
    for position, column in enumerate(columns.values()):
        cells[:, position] = column
    target = "{} ({})".format(table.name, ", ".join(f'"{name}"' for name in columns))
    (_insert_values if is_sqlite else _copy)(connection, target, cells)


def _insert_values(connection: Connection, target: str, cells: NDArray[np.object_]) -> None:
    """Long statements: the GIL is free while each runs, so pricing goes on meanwhile."""
    marks = f"({', '.join('?' * cells.shape[1])})"
    for size in _ROWS_A_STATEMENT:
        whole, cells = np.split(cells, [len(cells) - len(cells) % size])
        if len(whole):
            batches = list(map(tuple, whole.reshape(-1, size * cells.shape[1]).tolist()))
            connection.exec_driver_sql(
                f"INSERT INTO {target} VALUES {', '.join([marks] * size)}", batches
            )


def _copy(connection: Connection, target: str, cells: NDArray[np.object_]) -> None:
    cursor: Any = connection.connection.cursor()
    try:
        with cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in cells.tolist():
                copy.write_row(row)
    except connection.dialect.loaded_dbapi.Error as error:
        raise sa.exc.DBAPIError(None, None, error) from error


def each_row(frame: pd.DataFrame) -> list[Any]:
    """Rows with their columns as attributes."""
    return list(frame.itertuples())


def records(frame: pd.DataFrame, table: sa.Table) -> list[dict[str, Any]]:
    """Rows as parameters for a statement. For keys only: nothing may be blank."""
    columns = {
        name: frame[name].dt.date if isinstance(table.c[name].type, sa.Date) else frame[name]
        for name in frame.columns
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows]
