"""Confirming, correcting and removing one stored row. Each is a revision, and its file stays."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import orjson
import pandas as pd

from db import revisions
from db.reading import Reader, read_rows
from db.schema.base import SOURCE_COLUMNS, Versioned
from db.schema.market import BONDS, CDS_QUOTES
from db.store import Connection, Store
from db.writing import supersede, upsert
from engine.errors import InputError, quoted
from engine.intake.cells import Dialect
from engine.intake.fields import Number
from engine.intake.holding import SCALES, judge, release_after
from engine.intake.tables import INPUT_TABLES

_EDITABLE = {table.name: table for table in (*SCALES, BONDS)}
_GONE = "There is no such quote. It may have been removed, or its import withdrawn."


class QuoteKey(NamedTuple):
    table: Versioned
    where: dict[str, Any]


def quote_keys(table: Versioned, rows: pd.DataFrame) -> list[str]:
    """For each row, a text that names it in an address or a form."""
    key = rows[list(table.key)]
    if table.is_dated:
        key = key.assign(date=key["date"].dt.strftime("%Y-%m-%d"))
    if "issuer_id" in table.key:
        key = key.astype({"issuer_id": "int64"})
    return [orjson.dumps([table.name, *row]).decode() for row in key.to_numpy(object).tolist()]


def parse_key(text: str) -> QuoteKey:
    try:
        name, *values = orjson.loads(text)
        table = _EDITABLE[name]
        where = dict(zip(table.key, values, strict=True))
        if table.is_dated:
            where["date"] = date.fromisoformat(where["date"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(_GONE) from error
    for column, value in where.items():
        is_typed = type(value) is table.table.c[column].type.python_type
        if not is_typed or "\0" in str(value) or (column == "issuer_id" and abs(value) >= 2**31):
            raise InputError(_GONE)
    return QuoteKey(table, where)


def editable_columns(table: Versioned, row: "pd.Series[Any]") -> list[str]:
    """The figures that the row has."""
    if table is BONDS:
        return ["coupon_pct"]
    fields = INPUT_TABLES[table.name].fields
    return [f.name for f in fields if isinstance(f.kind, Number) and pd.notna(row[f.name])]


def read_quote(reader: Reader, key: QuoteKey) -> pd.DataFrame:
    with reader.store.reading() as connection:
        return _read(connection, reader.snapshot.inputs, key)


def read_line(reader: Reader, key: QuoteKey, reach: timedelta) -> pd.DataFrame:
    """A dated quote, and those of the same instrument and source on either side of it."""
    line = dict(key.where)
    day = line.pop("date")
    return reader.rows(key.table, None, day - reach, day + reach, **line).sort_values("date")


def _read(connection: Connection, revision: int, key: QuoteKey) -> pd.DataFrame:
    columns = [*key.table.columns, *SOURCE_COLUMNS, "written_in"]
    row = read_rows(connection, key.table, revision, columns, **key.where)
    if row.empty:
        raise InputError(_GONE)
    return row


@contextmanager
def _editing(
    store: Store, key: QuoteKey, description: str
) -> Iterator[tuple[Connection, int, pd.DataFrame]]:
    with store.writing() as connection:
        revision = revisions.begin(connection, "edit", description)
        yield connection, revision, _read(connection, revision, key)


def confirm_quote(store: Store, key: QuoteKey, label: str) -> int:
    with _editing(store, key, f"Confirmed {label}") as (connection, revision, row):
        if row["held"].isna().all():
            raise InputError("This quote is not held. It may have been confirmed already.")
        row = row.assign(held=None, confirmed=True)
        if key.table in SCALES:
            judge(connection, revision, key.table, row)  # It may clear the doubts about later rows.
        upsert(connection, key.table, revision, row)
    return revision


def _read_figures(table: Versioned, texts: Mapping[str, str]) -> dict[str, float]:
    kinds = {field.name: field.kind for field in INPUT_TABLES[table.name].fields}
    figures = {}
    for name, text in texts.items():
        kind = kinds.get(name)
        if not isinstance(kind, Number):
            raise InputError(f"{quoted(name)} is not a figure of this quote.")
        try:
            figures[name] = kind.read(text, Dialect())
        except ValueError as error:
            raise InputError(f"{name}: {quoted(text)} {error}.") from error
    return figures


def correct_quote(store: Store, key: QuoteKey, label: str, texts: Mapping[str, str]) -> int:
    """The new figures are checked as an import would check them."""
    table = key.table
    figures = _read_figures(key.table, texts)
    said = ", ".join(f"{name} {value:.12g}" for name, value in figures.items())
    with _editing(store, key, f"Corrected {label} to {said}") as (connection, revision, old):
        if unknown := set(figures) - set(editable_columns(table, old.iloc[0])):
            raise InputError(f"This quote has no {min(unknown)}.")
        if all(old[name].item() == value for name, value in figures.items()):
            raise InputError(
                "That changes nothing. To accept the figures as they are, confirm them."
            )
        row = old.assign(**figures, **dict.fromkeys((*SOURCE_COLUMNS, "confirmed"), np.nan))
        if "bid" in row and row["bid"].item() > row["ask"].item():
            raise InputError("The bid is above the ask.")
        is_fraction = table is CDS_QUOTES and 0 < row["recovery_pct"].item() < 1
        row["held"] = "recovery_unit" if is_fraction else None
        if table in SCALES:
            row["held"] = judge(connection, revision, table, row).held
        upsert(connection, table, revision, row)
    return revision


def remove_quote(store: Store, key: QuoteKey, label: str) -> int:
    if key.table is BONDS:
        raise InputError("A bond's terms are corrected, not removed.")
    with _editing(store, key, f"Removed {label}") as (connection, revision, row):
        supersede(connection, key.table, revision, row, row[:0])
        release_after(connection, revision, key.table, row)
    return revision
