"""Securitisations, one row for each tranche; and cumulative default rates by rating."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from db.frames import conform
from db.schema.base import SOURCE_COLUMNS
from db.schema.deals import DEALS, DEFAULT_RATES
from db.writing import Counts
from engine.errors import InputError, quoted
from engine.intake import deal_terms
from engine.intake.column_mappings import Parsed, missing_column
from engine.intake.deal_terms import POOL_FIELDS, TRANCHE_FIELDS, TermsProblem
from engine.intake.fields import FLAG, Field, Number, TextField
from engine.intake.tables.base import InputTable, Writer


def as_terms(rows: pd.DataFrame) -> list[dict[str, Any]]:
    cells = rows.to_dict("records")
    return [{str(n): None if pd.isna(v) else v for n, v in row.items()} for row in cells]


def with_removals(rows: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """The rows, and those of their deals' stored tranches that they lack, marked as removed."""
    key = list(DEALS.key)
    is_given = pd.MultiIndex.from_frame(stored[key]).isin(pd.MultiIndex.from_frame(rows[key]))
    gone = stored[~is_given & stored["deal"].isin(rows["deal"]) & (stored["removed"] != 1)]
    sources = {name: rows[name].iloc[0] for name in SOURCE_COLUMNS if name in rows}
    parts = (rows, gone.assign(removed=True, **sources))
    columns = DEALS.columns + SOURCE_COLUMNS
    return pd.concat([conform(part, DEALS.table, columns) for part in parts], ignore_index=True)


def _gather_pool(rows: list[dict[str, Any]], pool: dict[str, Any]) -> Iterator[TermsProblem]:
    """A pool's term may stand on any of its rows."""
    for field in POOL_FIELDS:
        given = [(i, row[field.name]) for i, row in enumerate(rows) if row[field.name] is not None]
        pool[field.name] = given[0][1] if given else field.default
        if field.required and not given:
            yield TermsProblem(None, field.name, "a value is missing")
        for place, value in given:
            if value != pool[field.name]:
                yield TermsProblem(place, field.name, "another row of the deal gives another value")


def _look_like_fractions(parsed: Parsed, own: pd.DataFrame) -> bool:
    cells = parsed.mapping.columns["detach_pct"]
    is_marked = cells.bare_unit or any("%" in str(cell) for cell in cells.cells[own.index])
    return bool(own["detach_pct"].max() <= 1 and not is_marked)


def _check_deals(parsed: Parsed) -> None:
    frame = parsed.frame
    places = np.arange(len(parsed.frame))
    for field in POOL_FIELDS:
        if field.required and field.name not in parsed.mapping.columns:
            raise InputError(missing_column(parsed.mapping.grid, field.name))
    pools = {field.name: frame[field.name].to_numpy().copy() for field in POOL_FIELDS}
    for _, whole in frame[frame["removed"].ne(True)].groupby("deal", sort=False):
        if parsed.is_bad[whole.index].any():
            continue
        own = whole.drop_duplicates()
        rows = as_terms(own)
        pool = dict[str, Any]()
        problems = [*_gather_pool(rows, pool)] or deal_terms.pool_problems(pool)
        problems += deal_terms.tranche_problems(rows)
        if _look_like_fractions(parsed, own):
            cause = "no tranche reaches above 1%, so these look like fractions: write 3 for 3%"
            problems.insert(0, TermsProblem(None, "detach_pct", cause))
        for place, name, cause in problems:
            parsed.reject(places == own.index[place or 0], name, cause)
        for name, value in pool.items():
            pools[name][whole.index] = value
    for name, values in pools.items():
        frame[name] = pd.Series(values, dtype=values.dtype)
    if parsed.skips_bad_rows:  # A deal that lacked its bad rows would lose those tranches.
        is_spoilt = frame["deal"].isin(frame["deal"][parsed.is_bad].dropna())
        parsed.reject(is_spoilt, "deal", "another row of this deal is skipped")


def _write_deals(writer: Writer, frame: pd.DataFrame) -> Counts:
    rows = with_removals(frame, writer.stored(DEALS, deal=frame["deal"].unique()))
    for name, gone in rows[len(frame) :].groupby("deal")["tranche"]:
        writer.mapping.notes.append(f"{quoted(name)} no longer has {', '.join(map(quoted, gone))}")
    for name, own in rows[rows["removed"] != 1].groupby("deal"):
        if uncovered := deal_terms.gaps(as_terms(own)):
            writer.mapping.notes.append(f"{quoted(name)} has no tranche at {', '.join(uncovered)}")
    return writer.upsert(DEALS, rows)


def _check_default_rates(parsed: Parsed) -> None:
    rates = parsed.frame[~parsed.is_bad].sort_values("years")
    falls = rates.groupby("rating")["default_pct"].diff().lt(0)
    cause = "it is below an earlier year's, but the rates are cumulative"
    parsed.reject(falls.reindex(parsed.frame.index, fill_value=False), "default_pct", cause)


TABLES = [
    InputTable(
        "deals",
        DEALS,
        (
            Field("deal", TextField(deal_terms.deal_name), required=True, synonyms=("deal name",)),
            *TRANCHE_FIELDS,
            *(replace(field, required=False, default=None) for field in POOL_FIELDS),
            Field("removed", FLAG, default=False),
        ),
        key=DEALS.key,
        check=_check_deals,
        write=_write_deals,
    ),
    InputTable(
        "default_rates",
        DEFAULT_RATES,
        (
            Field("rating", deal_terms.NOTCHED_RATING, required=True),
            Field("years", deal_terms.YEARS, required=True, synonyms=("year", "horizon")),
            Field(
                "default_pct",
                Number("%", 0, 100),
                required=True,
                synonyms=("cumulative default pct",),
            ),
        ),
        key=DEFAULT_RATES.key,
        check=_check_default_rates,
    ),
]
