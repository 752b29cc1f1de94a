"""Rows into PostgreSQL in COPY's binary format, which numpy can lay out without a Python loop."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from db.store import Connection, StoreError

_HEAD = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_TAIL = b"\xff\xff"
_EPOCH = np.datetime64("2000-01-01")
_BYTES_PER_PIECE = 500_000  # The server stores one piece while the next is laid out.
Bytes = NDArray[np.uint8]


def _numbers(values: NDArray[Any], column: sa.Column[Any]) -> NDArray[Any]:
    """In network byte order."""
    kind = column.type
    if isinstance(kind, sa.Double):
        return values.astype(">f8")
    if isinstance(kind, sa.DateTime):
        return (values.astype("datetime64[us]") - _EPOCH).astype(np.int64).astype(">i8")
    if isinstance(kind, sa.Date):
        values = values.astype("datetime64[D]") - _EPOCH
    whole = values.astype(np.int64)
    size = {sa.Boolean: 1, sa.BigInteger: 8}.get(type(kind), 4)
    if ((narrow := whole.astype(f">i{size}")) != whole).any():
        raise StoreError(f"A value of {column} is too large to store.")
    return narrow


def _fields(
    array: NDArray[Any], column: sa.Column[Any], encoding: str
) -> tuple[Bytes, NDArray[np.intp], NDArray[np.intp]]:
    """A table of fields padded to one width, their true sizes, and each row's place in it."""
    if isinstance(column.type, sa.Double):
        is_blank = pd.isna(array)
        values = array[~is_blank]
        codes = np.where(is_blank, -1, np.cumsum(~is_blank) - 1)
    else:
        codes, values = pd.factorize(array)
    if isinstance(column.type, sa.Text | sa.LargeBinary):
        texts = [one if isinstance(one, bytes) else str(one).encode(encoding) for one in values]
        payload = np.array(texts, "S")
        lengths = np.array([len(text) for text in texts], int)
    else:
        payload = _numbers(values, column)
        lengths = np.full(len(payload), payload.itemsize)
    fields = np.zeros((len(payload) + 1, 4 + payload.itemsize), np.uint8)
    fields[:, :4] = np.append(lengths, -1).astype(">i4")[:, None].view(np.uint8)  # -1 is NULL.
    fields[:-1, 4:] = payload.view(np.uint8).reshape(len(payload), payload.itemsize)
    return fields, 4 + np.append(lengths, 0), codes


def _pieces(table: sa.Table, columns: Mapping[str, NDArray[Any]], encoding: str) -> Iterator[Bytes]:
    found = [_fields(array, table.c[name], encoding) for name, array in columns.items()]
    count = np.array([[len(found)]], ">i2").view(np.uint8)
    found.insert(0, (count, np.array([2]), np.zeros_like(found[0][2])))
    parts = [(one, np.arange(one.shape[1]) < sizes[:, None], codes) for one, sizes, codes in found]
    step = _BYTES_PER_PIECE // sum(fields.shape[1] for fields, _, _ in parts) + 1
    for begin in range(0, len(found[0][2]), step):
        rows = slice(begin, begin + step)
        padded = np.hstack([fields.take(codes[rows], axis=0) for fields, _, codes in parts])
        yield padded[np.hstack([used.take(codes[rows], axis=0) for _, used, codes in parts])]


def copy_rows(
    connection: Connection, target: str, table: sa.Table, columns: Mapping[str, NDArray[Any]]
) -> None:
    cursor: Any = connection.connection.cursor()
    with cursor, cursor.copy(f"COPY {target} FROM STDIN (FORMAT BINARY)") as copy:
        copy.write(_HEAD)
        for piece in _pieces(table, columns, cursor.connection.info.encoding):
            copy.write(piece.tobytes())
        copy.write(_TAIL)
