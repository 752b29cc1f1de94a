"""The interest rate that a spread is studied against, and the two on their shared dates."""

from datetime import date
from typing import NamedTuple

import pandas as pd

from db.reading import Reader
from db.schema.market import SERIES, SERIES_INFO
from engine.analytics.curves.rate_histories import rate_histories
from engine.analytics.volatility.samples import SpreadSample, shared_dates, since_last_break
from engine.market.arrays import Floats, floats

_RATE_YEARS = 2.0
_MIN_RATE_COVER = 0.8


class Rate(NamedTuple):
    name: str
    values: "pd.Series[float]"  # By date.


class Observed(NamedTuple):
    sample: SpreadSample
    rate: Floats | None  # On the sample's dates.
    rate_note: str  # Which rate was used, and which dates were lost.


def rate_series_names(reader: Reader) -> list[str]:
    """The stored series with the role "rate"."""
    return sorted(reader.rows(SERIES_INFO, ["name"], role="rate")["name"])


def series_rate(reader: Reader, name: str, first: date, last: date) -> Rate:
    rows = reader.rows(SERIES, ["date", "value"], first, last, name=name)
    return Rate(name, rows.set_index("date")["value"])


def two_year_rate(reader: Reader, currency: str, first: date, last: date) -> Rate:
    """In percent, from the swap curve or else the government curve. No currency means EUR."""
    curve, rates = rate_histories(reader, currency or "EUR", [_RATE_YEARS], first, last)
    return Rate(f"{curve} 2Y", rates.get(_RATE_YEARS, pd.Series(dtype=float)))


def observe(sample: SpreadSample, rate: Rate | None, *, weekly: bool) -> Observed:
    """The sample since its last break, on the dates that the rate has too.

    A rate with under 80% of the dates is dropped instead.
    """
    rows = since_last_break(sample.spread.to_frame("spread"))
    before_break = len(sample.spread) - len(rows)
    note = "no rate"
    if rate is not None:
        values = rate.values.reindex(rows.index)
        cover = values.notna().mean()
        if cover >= _MIN_RATE_COVER:
            rows = rows.assign(rate=values)
            note = f"with {rate.name}"
            if cover < 1:
                note += f", which lacks {values.isna().sum():,} dates"
        else:
            note = f"no rate: it has {cover:.0%} of the dates"
    if before_break:
        note += f"; {before_break:,} quotes before a break are left out"
    rows = shared_dates(rows, weekly=weekly)
    rates = floats(rows["rate"]) if "rate" in rows else None
    return Observed(sample._replace(spread=rows["spread"]), rates, note)
