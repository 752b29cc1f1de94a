"""Issuers ranked by their implied hazard on one day."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from engine.analytics.hazards.days import last_quoted_day
from engine.analytics.hazards.implied import (
    HazardQuery,
    NoHazards,
    implied_hazards,
    selected_issuers,
)
from engine.analytics.issuers import read_issuers
from engine.analytics.spreads.monitor import LOOKBACKS, lookback_day

_MAX_SLIP = timedelta(7)  # A change may start from a day this much earlier than it should.


def hazard_ranking(reader: Reader, query: HazardQuery, day: date, tenor: str) -> pd.DataFrame:
    """A row for each issuer's contract, riskiest first, with its change over each of LOOKBACKS."""
    starts = {
        lookback: last_quoted_day(reader, lookback_day(day, lookback), query.market)
        for lookback in LOOKBACKS
    }
    issuers = selected_issuers(reader, query.selection, day)
    days = sorted({day, *filter(None, starts.values())})
    cells = implied_hazards(reader, query, days, issuers.index.tolist(), tenor)

    def on(wanted: date) -> pd.DataFrame:
        return cells[cells["date"] == pd.Timestamp(wanted)].set_index("name")

    rows = on(day)
    if rows.empty:
        raise NoHazards(f"None of these issuers was quoted on {day}.")
    for lookback, start in starts.items():
        if start and lookback_day(day, lookback) - start <= _MAX_SLIP:
            rows[f"change_{lookback}"] = rows["value"] - on(start)["value"]
        else:
            rows[f"change_{lookback}"] = np.nan
    rows = rows.join(issuers[["country", "sector", "rating"]], on="issuer_id")
    rows = rows.rename_axis("issuer").reset_index()
    rows["left_out"] = rows["status"].where(rows["used"] == 0).astype(object)
    return rows.drop(columns="is_senior").sort_values("value", ascending=False)


class RankingSummary(NamedTuple):
    median: float
    usable: int
    left_out: int
    inverted: int
    no_fit: int  # Usable quotes that no hazard fits.
    largest_rise: "pd.Series[Any] | None"  # The row that rose most in a week, if any rose.


def summarise_ranking(rows: pd.DataFrame) -> RankingSummary:
    """For rows of `hazard_ranking`."""
    usable = rows[rows["left_out"].isna()]
    riser = rows.sort_values("change_1w", ascending=False).iloc[0]
    return RankingSummary(
        median=rows["value"].median(),
        usable=len(usable),
        left_out=len(rows) - len(usable),
        inverted=int(rows["inverted"].sum()),
        no_fit=int(usable["value"].isna().sum()),
        largest_rise=riser if riser["change_1w"] > 0 else None,
    )


def riskiest_issuer(reader: Reader, query: HazardQuery, day: date) -> int:
    """Of all issuers, whatever the selection: by the median over its tenors, as stored."""
    everyone = read_issuers(reader).index.tolist()
    cells = implied_hazards(reader, query.as_stored(), [day], everyone, tenor=None)
    medians = cells.groupby("issuer_id")["value"].median()
    return int(medians.sort_values(ascending=False).index[0])
