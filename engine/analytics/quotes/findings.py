"""Quotes that deserve a look, although they are not held: spikes and stray dates."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from db.frames import DATE
from db.reading import BLANK, Reader
from db.schema.base import Versioned
from db.schema.market import BOND_QUOTES, CDS_QUOTES, CURVES, SERIES, SERIES_INFO
from engine.analytics.base import cut_span
from engine.analytics.quotes.held import describe_rows, read_held
from engine.analytics.quotes.market_days import QUOTE_MARKETS, latest_day, market_days
from engine.intake.hold_reasons import CDS_SPREAD, HOLD_REASONS
from engine.intake.holding import SCALES
from engine.market.arrays import dates, days

OUTLYING_MOVES = 10
COLUMNS = [
    "finding",
    "table",
    "instrument",
    "issuer_id",
    "column",
    "date",
    "value",
    "detail",
    "key",
]
_MIN_QUOTES = 12  # Below this, a usual move is unknown.
_QUOTES_PER_BATCH = 70_000
_QUOTE = np.dtype([("line", np.int32), ("day", np.int32), ("value", float)])


def _read(
    reader: Reader, table: Versioned, first: date, last: date
) -> tuple[pd.DataFrame, dict[str, list[np.ndarray]]]:
    """Each line's key, and each column's quotes a month at a time, in little memory."""
    key = list(table.key[1:])
    known = dict[tuple[object, ...], int]()
    months: dict[str, list[np.ndarray]] = {name: [] for name in SCALES[table] if name != "ask"}
    for span in cut_span(first, last, 31):
        rows = reader.rows(table, [*table.key, *months], *span, held=BLANK, confirmed=BLANK)
        code = rows.groupby(key).ngroup().to_numpy()
        keys = rows[key].iloc[np.unique(code, return_index=True)[1]].to_numpy().tolist()
        line = np.array([known.setdefault(tuple(one), len(known)) for one in keys], int)[code]
        for column, found in months.items():
            quotes = np.rec.fromarrays([line, days(rows["date"]), rows[column]], dtype=_QUOTE)
            found.append(quotes[~np.isnan(quotes["value"])])
    return pd.DataFrame(list(known), columns=key), months


def _batches(months: list[np.ndarray]) -> Iterator[pd.DataFrame]:
    """Whole lines, each in order of date."""
    count = 1 + sum(map(len, months)) // _QUOTES_PER_BATCH
    for batch in range(count):
        quotes = np.concatenate([month[month["line"] % count == batch] for month in months])
        quotes = quotes[np.lexsort((quotes["day"], quotes["line"]))]
        if len(quotes):
            day = dates(quotes["day"]).astype(DATE)
            yield pd.DataFrame({"line": quotes["line"], "date": day, "value": quotes["value"]})


def _spikes(quotes: pd.DataFrame) -> pd.DataFrame:
    line = quotes["line"]
    value = quotes["value"]
    # Moves are relative, except in lines that come near zero.
    is_relative = value.groupby(line).transform("min") > 1
    level = value.where(~is_relative, np.log(value.clip(lower=1)))
    step = level.groupby(line).diff()
    next_step = -level.groupby(line).diff(-1)
    move = step.abs()
    # The floor keeps a rounding step in a quiet line from counting as many usual moves.
    floor = np.where(is_relative, 0.005, 0.01)
    usual = np.fmax(line.map(move.groupby(line).quantile(0.8)), floor)
    is_known = line.map(line.value_counts()) >= _MIN_QUOTES
    is_spike = is_known & (move > OUTLYING_MOVES * usual) & ((step + next_step).abs() < 0.25 * move)
    is_spike &= ~is_spike.shift(fill_value=False)
    neighbours = zip(value.shift()[is_spike], value.shift(-1)[is_spike], strict=True)
    detail = [f"between {before:,.6g} and {after:,.6g}" for before, after in neighbours]
    return quotes[is_spike].assign(finding="outlying", detail=detail)


def _small_series(reader: Reader, quotes: pd.DataFrame, names: "pd.Series[str]") -> pd.DataFrame:
    """They are not held, since a covered bond's spread may be as small."""
    is_in_bp = quotes["line"].map(names).isin(reader.rows(SERIES_INFO, unit="bp")["name"])
    is_small = (
        quotes["value"].abs().groupby(quotes["line"]).transform("max") < CDS_SPREAD.column_floor
    )
    rows = quotes[is_in_bp & is_small].drop_duplicates("line", keep="last")
    return rows.assign(finding="wrong unit?", detail="every value is small for bp; it is not held")


def _in_histories(
    reader: Reader, table: Versioned, first: date, last: date
) -> Iterator[pd.DataFrame]:
    lines, months = _read(reader, table, first, last)
    for column, found in months.items():
        for quotes in _batches(found):
            parts = [_spikes(quotes)]
            if table is SERIES:
                parts.append(_small_series(reader, quotes, lines["name"]))
            yield from (part.join(lines, on="line").assign(column=column) for part in parts)


def _strays(reader: Reader, table: Versioned, first: date, last: date) -> pd.DataFrame:
    """Rows of a weekend that is no market day, and rows that are ahead of the market."""
    markets = QUOTE_MARKETS[table]
    calendar = pd.date_range(first, last)
    is_stray = (calendar.day_of_week >= 5) & ~np.isin(
        days(calendar), market_days(reader, last, markets)
    )
    is_stray |= calendar > pd.Timestamp(latest_day(reader, last, markets) or last)
    rows = reader.rows(table, date=calendar[is_stray].date.tolist())
    figures = rows[list(SCALES[table])]
    return rows.assign(
        finding="stray date",
        column=figures.notna().idxmax(axis=1),
        value=figures.bfill(axis=1).iloc[:, 0],
        detail=[f"few others are quoted on this {day:%A}" for day in rows["date"]],
    )


def find_oddities(
    reader: Reader, priced: Reader, asof: date | None, span: timedelta
) -> pd.DataFrame:
    """COLUMNS. Each table is searched over the span up to its market's day, and on to its end.

    Which days are the market's is known only for what has been `priced`.
    """
    found = []
    for table in (CDS_QUOTES, BOND_QUOTES, CURVES, SERIES):
        if not (last := reader.last_date(table, asof)):
            continue
        day = latest_day(priced, asof, QUOTE_MARKETS[table]) if table in QUOTE_MARKETS else None
        first = min(day or last, last) - span
        parts = list(_in_histories(reader, table, first, last))
        if day:
            parts.append(_strays(priced, table, first, last))
        found += [describe_rows(reader, table, part)[COLUMNS] for part in parts if len(part)]
    return pd.concat(found, ignore_index=True) if found else pd.DataFrame(columns=COLUMNS)


def quality_findings(
    reader: Reader, priced: Reader, asof: date | None, span: timedelta
) -> pd.DataFrame:
    """The held rows of any date, with the finding "held", and then those of `find_oddities`."""
    held = read_held(reader, None, asof)
    held = held.assign(finding="held", detail=held["held"].map(HOLD_REASONS))
    odd = find_oddities(reader, priced, asof, span)
    return pd.concat([part for part in (held, odd) if len(part)] or [held])
