"""Filters on a table's public columns. Each is a list of texts, of which any may match."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

import pandas as pd

from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import ISSUERS
from engine.alerts.targets import Links
from engine.errors import InputError, quoted
from engine.export.tables import export_table, public_table

Filters = Mapping[str, Sequence[str]]
_FLAGS = {"true": True, "false": False}


def stored_filters(reader: Reader, table: Versioned, filters: Filters) -> dict[str, Any]:
    """Those that the database can apply, so that less is read. `matching` still decides."""
    where: dict[str, Any] = {}
    for name, texts in filters.items():
        if name in table.key and table.table.c[name].type.python_type is str:
            where[name] = [text for text in texts if "\0" not in text]
    if "issuer" in filters and "issuer_id" in table.key:
        issuers = reader.rows(ISSUERS, ["issuer_id", "issuer"])
        where["issuer_id"] = issuers.loc[issuers["issuer"].isin(filters["issuer"]), "issuer_id"]
    if "date" in filters and table.is_dated:
        with suppress(ValueError):
            where["date"] = list(map(date.fromisoformat, filters["date"]))
    return where


def _value(text: str, column: "pd.Series[Any]") -> Any:
    try:
        match column.dtype.kind:
            case "M":
                return pd.Timestamp(date.fromisoformat(text))
            case "b":
                return _FLAGS[text.lower()]
            case "f" | "i":
                return float(text)
    except (KeyError, ValueError) as error:
        wanted = {"M": "a date such as 2024-01-31", "b": "true or false"}
        cause = f"{quoted(text)} is not {wanted.get(column.dtype.kind, 'a number')}"
        raise InputError(f"{column.name}: {cause}.") from error
    return text


def matching(rows: pd.DataFrame, filters: Filters) -> pd.DataFrame:
    """An empty text matches a blank."""
    for name, texts in filters.items():
        if name not in rows:
            raise InputError(
                f"There is no column {quoted(name)}. Choose from {', '.join(rows.columns)}."
            )
        column = rows[name]
        is_wanted = column.isin([_value(text, column) for text in texts if text])
        rows = rows[is_wanted | column.isna() | column.isin([""]) if "" in texts else is_wanted]
    return rows


def filtered_table(
    reader: Reader, name: str, first: date | None, last: date | None, filters: Filters, links: Links
) -> Iterator[pd.DataFrame]:
    """The matching rows of a public table, in chunks, of which there is at least one."""
    table = public_table(name)
    if (first or last) and not table.is_dated:
        raise InputError(f"The table {name} has no dates, so it takes no first or last day.")
    where = stored_filters(reader, table, filters)
    for rows in export_table(reader, name, first, last, links=links, **where):
        yield matching(rows, filters)
