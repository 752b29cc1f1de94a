"""Stored tables under their public column names, in key order."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from db.alerts import with_cases
from db.reading import Reader
from db.schema.alerts import ALERTS, MOVE_LISTS, MOVE_SCORES
from db.schema.base import TABLES, Versioned, public_tables
from db.schema.market import ISSUERS, RATINGS, SERIES, SERIES_INFO
from engine.alerts.inbox import with_links
from engine.alerts.moves import describe, month_end, unpack, with_borrowed_ranks
from engine.alerts.rules import data_rules
from engine.alerts.targets import Links
from engine.errors import InputError
from engine.intake.holding import SCALES
from engine.market.tenors import parse_tenor

_DAYS_PER_CHUNK = timedelta(92)
_NULLABLE = {int: "Int64", bool: "boolean"}
_ALERT_COLUMNS = [
    "date",
    "subject",
    "rule",
    "severity",
    "value",
    "state",
    "historic",
    "corrected",
    "status",
    "message",
    "link",
    "issuer",
    "own_score",
    "issuers_scored",
    "assignee",
    "snoozed_until",
    "reason",
    "item",
    "superseded",
    "kind",
    "market",
    "change_bp",
    "sequence",
]


def public_rows(reader: Reader, table: Versioned, rows: pd.DataFrame, links: Links) -> pd.DataFrame:
    """Issuers by name, and whole numbers and flags as such."""
    if table is MOVE_SCORES:
        return _public_moves(reader, rows)
    key = list(table.key)
    kinds = {name: table.table.c[name].type.python_type for name in table.values}
    rows = rows.astype({name: _NULLABLE[kind] for name, kind in kinds.items() if kind in _NULLABLE})
    if table is ISSUERS:
        rows = rows[[*table.values, "issuer_id"]]
        key = ["issuer"]
    elif "issuer_id" in rows:
        names = reader.rows(ISSUERS, ["issuer_id", "issuer"]).set_index("issuer_id")["issuer"]
        rows = rows.assign(issuer_id=rows["issuer_id"].map(names)).rename(
            columns={"issuer_id": "issuer"}
        )
        key = ["issuer" if name == "issuer_id" else name for name in key]
    if table is RATINGS:
        key = ["date", "subject", "agency"]
        subject = rows["isin"].where(rows["isin"] != "", rows["issuer"])
        rows = rows.assign(subject=subject)[["date", "subject", "rating", "agency"]]
    if table is ALERTS:
        key = ["date", "subject", "rule", "item", "sequence"]
        rows = rows.assign(kind=np.where(rows["rule"].isin(data_rules()), "data", "credit"))
        rows = with_cases(reader.store, with_links(reader.store, rows, links))[_ALERT_COLUMNS]
    if table is SERIES:
        rows = rows.merge(reader.rows(SERIES_INFO), how="left")
    if table in SCALES:  # Last, so that the older columns keep their places.
        later = [name for name in ("source", "held", "confirmed") if name in rows]
        rows = rows[[*rows.columns.drop(later), *later]]
    return rows.sort_values(key, key=_sort_key)


def _public_moves(reader: Reader, months: pd.DataFrame) -> pd.DataFrame:
    """A row for each move, out of a stored row for each month."""
    rows = with_borrowed_ranks(reader, unpack(months)).frame()
    subject = rows["item"].map(describe(reader, rows["item"].unique())["subject"])
    rows = rows.assign(subject=subject)[["date", "subject", "market", *MOVE_LISTS[1:], "item"]]
    return rows.sort_values(["date", "subject", "item"])


def _sort_key(column: "pd.Series[str]") -> "pd.Series[float] | pd.Series[str]":
    if column.name != "tenor":
        return column
    return column.map({t: 0.0 if t == "all" else parse_tenor(t).years for t in column.unique()})


def public_table(name: str) -> Versioned:
    if name not in public_tables():
        raise InputError(f"There is no table {name}. Choose from {', '.join(public_tables())}.")
    return TABLES[name]


def export_table(
    reader: Reader,
    name: str,
    first: date | None = None,
    last: date | None = None,
    /,
    *,
    links: Links,
    **where: Any,
) -> Iterator[pd.DataFrame]:
    """At least one chunk, so that an empty table still has its header.

    `links` writes the alerts' `link` column.
    """
    table = public_table(name)
    if table is not MOVE_SCORES:
        yield from _chunks(reader, table, first, last, where, links)
        return
    earliest = pd.Timestamp(first or date.min)
    latest = pd.Timestamp(last or date.max)
    for moves in _chunks(
        reader, table=MOVE_SCORES, first=first, last=last and month_end(last), where={}, links=links
    ):
        yield moves[moves["date"].between(earliest, latest)]


def _chunks(
    reader: Reader,
    table: Versioned,
    first: date | None,
    last: date | None,
    where: dict[str, Any],
    links: Links,
) -> Iterator[pd.DataFrame]:
    begin = reader.first_date(table, first, **where) if table.is_dated else None
    if begin is None or (last and begin > last):
        yield public_rows(reader, table, reader.rows(table, None, first, last, **where), links)
    span = timedelta(3)  # It grows: a reader who wants one page has little read for nothing.
    while begin is not None and begin <= (last or date.max):
        end = min(begin + span, last or date.max)
        yield public_rows(reader, table, reader.rows(table, None, begin, end, **where), links)
        begin = reader.first_date(table, end + timedelta(1), **where)
        span = min(2 * span, _DAYS_PER_CHUNK)
