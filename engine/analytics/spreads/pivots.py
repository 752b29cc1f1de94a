"""Spreads as days by instruments: made from rows, or packed into a stored row for each day."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import orjson
import pandas as pd

from engine.market.arrays import Floats, Ints, dates, days

DOUBLE = "<f8"


class Pivot(NamedTuple):
    """Every day and every key has a spread somewhere."""

    day: Ints  # Rising.
    keys: pd.DataFrame  # Sorted.
    spread: Floats  # In bp; NaN where there is none.
    quote: Floats

    def only(self, wanted: Any) -> "Pivot":
        kept = np.asarray(wanted, bool)
        if kept.all():
            return self
        spread, quote = self.spread[:, kept], self.quote[:, kept]
        has_one = ~np.isnan(spread).all(axis=1)
        keys = self.keys[kept].reset_index(drop=True)
        return Pivot(self.day[has_one], keys, spread[has_one], quote[has_one])


def pivot(rows: pd.DataFrame, by: list[str]) -> Pivot:
    """From columns date, spread and perhaps quote, for which the spread stands in."""
    rows = rows[rows["spread"].notna()]
    row, day = pd.factorize(days(rows["date"]), sort=True)
    column = rows.groupby(by).ngroup().to_numpy()
    example = np.zeros(column.max(initial=-1) + 1, int)
    example[column] = np.arange(len(column))
    keys = rows[by].iloc[example].reset_index(drop=True)
    spread, quote = (np.full((len(day), len(keys)), np.nan) for _ in range(2))
    spread[row, column] = rows["spread"]
    quote[row, column] = rows["quote"].fillna(rows["spread"]) if "quote" in rows else rows["spread"]
    return Pivot(day, keys, spread, quote)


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
        )
        for spread, quote, is_set in zip(
            levels.spread, levels.quote, ~np.isnan(levels.spread), strict=True
        )
    ]
    packed = pd.DataFrame(rows, columns=["instruments", "spreads_bp", "quotes"], dtype=object)
    return packed.assign(date=dates(levels.day))


def unpack(rows: pd.DataFrame, kinds: Mapping[str, type]) -> Pivot:
    """`kinds` gives the keys' columns and types."""
    rows = rows.sort_values("date")
    members, known = numbered_lines(rows["instruments"].tolist())
    keys = pd.DataFrame(list(map(orjson.loads, known)), None, list(kinds), object)
    keys = keys.astype(dict(kinds)).sort_values(list(kinds))
    place = np.argsort(keys.index.to_numpy())

    def table(name: str) -> Floats:
        cells = np.full((len(rows), len(keys)), np.nan)
        for day, own, packed in zip(cells, members, rows[name].tolist(), strict=True):
            day[place[own]] = np.frombuffer(packed, DOUBLE)
        return cells

    spread = table("spreads_bp")
    quote = table("quotes") if "quotes" in rows else spread
    return Pivot(days(rows["date"]), keys.reset_index(drop=True), spread, quote)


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
