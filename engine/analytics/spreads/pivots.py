"""Spreads as days by instruments: made from rows, or packed into a stored row for each day."""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import orjson
import pandas as pd

from engine.analytics.quotes.usable import REASONS
from engine.market.arrays import Floats, Ints, dates, days

DOUBLE = "<f8"
# How a spread is judged. `left_out` is a position in REASON_NAMES. `origin` stands for its source
# and curve: two spreads of different origins make no move.
MARK = np.dtype([("left_out", "u1"), ("preference", "u1"), ("origin", "<u4")])
REASON_NAMES = np.array([None, *REASONS], object)


def origins(rows: pd.DataFrame) -> Ints:
    """Equal for rows with the same source and curve name, in every run. Zero without either."""
    total = np.zeros(len(rows), np.int64)
    for salt, name in enumerate(("source", "curve_name")):
        if name in rows:
            codes, texts = pd.factorize(rows[name].to_numpy())
            digests = [zlib.crc32(text.encode(), salt) if text else 0 for text in texts]
            total ^= np.array([*digests, 0], np.int64)[codes]
    return total


def _marks(rows: pd.DataFrame) -> np.ndarray:
    marks = np.zeros(len(rows), MARK)
    marks["origin"] = origins(rows)
    if "left_out" in rows:
        marks["left_out"] = 1 + pd.Index(list(REASONS)).get_indexer(pd.Index(rows["left_out"]))
    if "preference" in rows:
        marks["preference"] = rows["preference"].fillna(0).clip(upper=255)
    return marks


class Pivot(NamedTuple):
    """Every day and every key has a spread somewhere."""

    day: Ints  # Rising.
    keys: pd.DataFrame  # Sorted.
    spread: Floats  # In bp, usable or not; NaN where there is none.
    quote: Floats
    marks: np.ndarray  # Of type MARK.

    def only(self, wanted: Any) -> "Pivot":
        kept = np.asarray(wanted, bool)
        if kept.all():
            return self
        spread = self.spread[:, kept]
        quote = self.quote[:, kept]
        has_one = ~np.isnan(spread).all(axis=1)
        keys = self.keys[kept].reset_index(drop=True)
        marks = self.marks[:, kept][has_one]
        return Pivot(self.day[has_one], keys, spread[has_one], quote[has_one], marks)


def pivot(rows: pd.DataFrame, by: list[str]) -> Pivot:
    """From columns date and spread, and any of quote, left_out, preference and the origin's."""
    rows = rows[rows["spread"].notna()]
    row, day = pd.factorize(days(rows["date"]), sort=True)
    column = rows.groupby(by).ngroup().to_numpy()
    example = np.zeros(column.max(initial=-1) + 1, int)
    example[column] = np.arange(len(column))
    keys = rows[by].iloc[example].reset_index(drop=True)
    spread = np.full((len(day), len(keys)), np.nan)
    quote = np.full(spread.shape, np.nan)
    spread[row, column] = rows["spread"]
    quote[row, column] = rows["quote"].fillna(rows["spread"]) if "quote" in rows else rows["spread"]
    marks = np.zeros(spread.shape, MARK)
    marks[row, column] = _marks(rows)
    return Pivot(day, keys, spread, quote, marks)


def json_lines(keys: pd.DataFrame) -> np.ndarray:
    return np.array([orjson.dumps(key).decode() for key in keys.to_numpy().tolist()], object)


def pack(levels: Pivot, *, with_quotes: bool) -> pd.DataFrame:
    """Rows of packed_levels. Each names only its own day's instruments."""
    names = json_lines(levels.keys)
    rows = [
        (
            "\n".join(names[is_set].tolist()),
            spread[is_set].astype(DOUBLE).tobytes(),
            quote[is_set].astype(DOUBLE).tobytes() if with_quotes else None,
            marks[is_set].tobytes(),
        )
        for spread, quote, marks, is_set in zip(
            levels.spread, levels.quote, levels.marks, ~np.isnan(levels.spread), strict=True
        )
    ]
    packed = pd.DataFrame(
        rows, columns=["instruments", "spreads_bp", "quotes", "marks"], dtype=object
    )
    return packed.assign(date=dates(levels.day))


def unpack(rows: pd.DataFrame, kinds: Mapping[str, type]) -> Pivot:
    """`kinds` gives the keys' columns and types."""
    rows = rows.sort_values("date")
    members, known = numbered_lines(rows["instruments"].tolist())
    keys = pd.DataFrame(list(map(orjson.loads, known)), columns=list(kinds), dtype=object)
    keys = keys.astype(dict(kinds)).sort_values(list(kinds))
    place = np.argsort(keys.index.to_numpy())

    def table(name: str, blank: np.ndarray) -> np.ndarray:
        cells = np.tile(blank, (len(rows), len(keys)))
        for day, own, packed in zip(cells, members, rows[name].tolist(), strict=True):
            if isinstance(packed, bytes):  # Older versions stored no marks.
                day[place[own]] = np.frombuffer(packed, blank.dtype)
        return cells

    no_number = np.full(1, np.nan, DOUBLE)
    spread = table("spreads_bp", no_number)
    quote = table("quotes", no_number) if "quotes" in rows else spread
    marks = table("marks", np.zeros(1, MARK))
    return Pivot(days(rows["date"]), keys.reset_index(drop=True), spread, quote, marks)


def numbered_lines(texts: Sequence[str]) -> tuple[list[Ints], list[str]]:
    """Each text's lines as places in one list, and that list."""
    known: defaultdict[str, int] = defaultdict(count().__next__)
    members: list[Ints] = []
    for text, before in zip(texts, [None, *texts], strict=False):
        if text == before:  # As most days are.
            members.append(members[-1])
        else:
            lines = text.split("\n")
            members.append(np.fromiter(map(known.__getitem__, lines), np.int64, len(lines)))
    return members, list(known)
