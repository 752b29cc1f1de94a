"""Ready-made spreads, which are not priced, and so are judged as they are read."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import SERIES
from engine.analytics.assumptions import read_assumptions
from engine.analytics.quotes.market_days import moving_days
from engine.analytics.quotes.usable import left_out, stale_reach_days, stands_still
from engine.market.arrays import days, floats, ints


def read_series_quotes(
    reader: Reader, names: Sequence[str], first: date | None = None, **where: Any
) -> pd.DataFrame:
    """Their date, name, value and left_out."""
    weekdays = read_assumptions(reader).stale_weekdays
    start = first and first - timedelta(stale_reach_days(weekdays))
    rows = reader.rows(SERIES, ["date", "name", "value", "held"], start, name=names, **where)
    is_stale = np.zeros(len(rows), bool)
    if len(rows):
        is_stale = stands_still(
            line=ints(pd.factorize(rows["name"])[0]),
            day=days(rows["date"]),
            figure=floats(rows["value"]),
            moving=moving_days(reader, ["series"], rows["date"].min(), rows["date"].max()),
            weekdays=weekdays,
        )
    rows["left_out"] = left_out(held=rows.pop("held").notna(), stale=is_stale)
    return rows[rows["date"] >= pd.Timestamp(first)] if first else rows
