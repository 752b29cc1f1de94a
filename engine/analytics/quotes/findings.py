"""Quotes that are probably wrong: stale, outlying, or in the wrong unit. None is changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from db.frames import DATE
from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import BOND_QUOTES, CDS_QUOTES, CURVES, SERIES, SERIES_INFO
from engine.market.arrays import dates, days

FINDINGS = ("wrong unit?", "outlying", "stale")
STALE_QUOTES = 10
OUTLYING_MOVES = 10
_FEWEST_QUOTES = 12  # Below this, a usual move is unknown.
_MONTH, _QUOTES_A_BATCH = timedelta(30), 70_000
_QUOTE = np.dtype([("line", np.int32), ("day", np.int32), ("value", float)])
_OF_A_LINE = ("instrument", "issuer_id", "currency", "kind", "name", "unit", "role")
_COLUMNS = ["finding", "table", "instrument", "issuer_id", "column", "date", "value", "detail"]


@dataclass(frozen=True)
class _Watched:
    table: Versioned
    column: str
    usual: tuple[float, float]  # The sizes that its unit makes likely.
    unit: str


_WATCHED = (
    _Watched(CDS_QUOTES, "spread_bp", (3, 50_000), "bp"),
    _Watched(BOND_QUOTES, "clean_price", (2, 500), "per 100"),
    _Watched(BOND_QUOTES, "bid", (2, 500), "per 100"),
    _Watched(BOND_QUOTES, "yield_pct", (0, 100), "percent"),
    _Watched(BOND_QUOTES, "z_spread_bp", (0.05, 50_000), "bp"),
    _Watched(BOND_QUOTES, "asw_bp", (0.05, 50_000), "bp"),
    _Watched(CURVES, "rate_pct", (0.08, 60), "percent"),
    _Watched(SERIES, "value", (3, 50_000), "bp"),
)


def find_doubts(reader: Reader, asof: date | None, span: timedelta) -> pd.DataFrame:
    """Each table is searched over the span that ends on its last day."""
    found = []
    for table in dict.fromkeys(watched.table for watched in _WATCHED):
        if not (last := reader.last_date(table, asof)):
            continue
        own = [watched for watched in _WATCHED if watched.table is table]
        lines, months = _read(reader, table, [w.column for w in own], last - span, last)
        if table is SERIES:
            lines = lines.merge(reader.rows(SERIES_INFO), how="left")
        said = [name for name in table.key[1:] if name != "issuer_id"]
        lines["instrument"] = [" ".join(filter(None, key)) for key in lines[said].to_numpy()]
        for watched in own:
            found += [
                part.assign(table=table.name, column=watched.column)
                for quotes in _batches(lines, months[watched.column], table)
                for part in _doubts(quotes, watched)
                if len(part)
            ]
    doubts = pd.concat(found) if found else pd.DataFrame()
    return doubts.reindex(columns=_COLUMNS).reset_index(drop=True)


def _read(
    reader: Reader, table: Versioned, columns: list[str], first: date, last: date
) -> tuple[pd.DataFrame, dict[str, list[np.ndarray]]]:
    """Each line's key, and each column's quotes a month at a time, in little memory."""
    key, known = list(table.key[1:]), dict[tuple[Any, ...], int]()
    months: dict[str, list[np.ndarray]] = {column: [] for column in columns}
    while first <= last:
        rows = reader.rows(table, [*table.key, *columns], first, min(first + _MONTH, last))
        first += _MONTH + timedelta(1)
        code = rows.groupby(key).ngroup().to_numpy()
        keys = rows[key].iloc[np.unique(code, return_index=True)[1]].to_numpy().tolist()
        line = np.array([known.setdefault(tuple(one), len(known)) for one in keys], int)[code]
        for column in columns:
            quotes = np.rec.fromarrays([line, days(rows["date"]), rows[column]], dtype=_QUOTE)
            months[column].append(quotes[~np.isnan(quotes["value"])])
    return pd.DataFrame(list(known), columns=key), months


def _batches(
    lines: pd.DataFrame, months: list[np.ndarray], table: Versioned
) -> Iterator[pd.DataFrame]:
    """Whole lines, in order of key and date. A curve's tenors must stay together."""
    count = 1 if table is CURVES else 1 + sum(map(len, months)) // _QUOTES_A_BATCH
    order = lines.sort_values(list(table.key[1:])).index.to_numpy()
    rank, needed = np.argsort(order), lines.filter(_OF_A_LINE)
    for batch in range(count):
        is_own = rank * count // len(lines) == batch
        quotes = np.concatenate([month[is_own[month["line"]]] for month in months])
        quotes = quotes[np.lexsort((quotes["day"], rank[quotes["line"]]))]
        if len(quotes):
            rows = needed.take(quotes["line"]).reset_index(drop=True)
            day = dates(quotes["day"]).astype(DATE)
            yield rows.assign(line=quotes["line"], date=day, value=quotes["value"])


def _doubts(quotes: pd.DataFrame, watched: _Watched) -> Iterator[pd.DataFrame]:
    line, value = quotes["line"], quotes["value"]
    before, after = value.groupby(line).shift(), value.groupby(line).shift(-1)
    # Moves are relative, except in lines that come near zero.
    is_relative = value.groupby(line).transform("min") > 1
    level = value.where(~is_relative, np.log(value.clip(lower=1)))
    step, next_step = level.groupby(line).diff(), -level.groupby(line).diff(-1)
    move = step.abs()
    # The floor keeps a rounding step in a quiet line from counting as many usual moves.
    floor = np.where(is_relative, 0.005, 0.01)
    usual = np.fmax(line.map(move.groupby(line).quantile(0.8)), floor)
    is_large = move > OUTLYING_MOVES * usual
    is_known = line.map(line.value_counts()) >= _FEWEST_QUOTES

    with np.errstate(divide="ignore", invalid="ignore"):
        decades = (value / before).transform(np.log10).abs()
    is_slip = ((decades - 2).abs() < 0.15) | ((decades - 4).abs() < 0.15)
    # What crosses zero can grow a hundredfold in an ordinary move.
    is_slip &= is_large | (~is_known & (np.minimum(value, before) > 0.2))
    is_return = is_slip & is_slip.shift(fill_value=False)
    yield _rows(
        quotes, is_slip & ~is_return, "wrong unit?", "after {:,.6g} the time before", before
    )
    yield _odd_levels(quotes, watched)

    comes_back = (step + next_step).abs() < 0.25 * move
    is_spike = is_large & is_known & comes_back & ~is_slip
    is_spike &= ~is_spike.shift(fill_value=False)
    yield _rows(quotes, is_spike, "outlying", "between {:,.6g} and {:,.6g}", before, after)

    run = (value != before).cumsum()
    length = run.map(run.value_counts())
    is_stale = after.isna() & (length >= STALE_QUOTES)
    if "role" in quotes:
        is_stale &= quotes["role"] != "rate"  # A policy rate stands still for months.
    yield _rows(quotes, is_stale, "stale", "its last {:,} quotes in the window are equal", length)


def _odd_levels(quotes: pd.DataFrame, watched: _Watched) -> pd.DataFrame:
    """Lines whose every value is odd for the unit. A curve is judged as a whole."""
    if watched.table is SERIES:
        quotes = quotes[quotes["unit"] == watched.unit]
    whole = ["currency", "kind", "name"] if watched.table is CURVES else ["line"]
    sizes = quotes.assign(size=quotes["value"].abs()).groupby(whole)["size"]
    low, high = watched.usual
    is_small, is_great = sizes.transform("max") < low, sizes.transform("min") > high
    is_odd = (is_small | is_great) & ~quotes.duplicated(whole, keep="last")
    size = is_small.map({True: "small", False: "large"})
    return _rows(quotes, is_odd, "wrong unit?", f"every value is too {{}} for {watched.unit}", size)


def _rows(
    quotes: pd.DataFrame,
    where: "pd.Series[bool]",
    finding: str,
    detail: str,
    *facts: "pd.Series[Any]",
) -> pd.DataFrame:
    details = [detail.format(*one) for one in zip(*(fact[where] for fact in facts), strict=True)]
    return quotes[where].assign(finding=finding, detail=details)
