"""Quotes that failed to price or carry a caveat: how many, and which."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import pandas as pd

from db import runs
from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import BONDS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, STATUS_COUNTS
from db.schema.tranches import CORRELATIONS
from engine.analytics.quotes.status_counts import COUNTED, count_statuses


class QuotesWithStatus(NamedTuple):
    """Result rows. CDS and bonds have an issuer_id."""

    cds: pd.DataFrame
    bonds: pd.DataFrame
    tranches: pd.DataFrame


def daily_status_counts(reader: Reader, asof: date | None) -> pd.DataFrame:
    """How many quotes have each status, by day, result table and kind of curve."""
    if runs.is_current(reader, STATUS_COUNTS):
        return reader.rows(STATUS_COUNTS, last=asof)
    # The run is from before these counts were stored.
    return pd.concat([count_statuses(reader, table, None, asof) for table in COUNTED])


def status_totals(daily: pd.DataFrame) -> pd.DataFrame:
    """`daily_status_counts` summed over time, with the first and last day of each status."""
    return daily.groupby(["results", "curve", "status"], as_index=False).agg(
        rows=("quotes", "sum"), first_date=("date", "min"), last_date=("date", "max")
    )


def latest_with_status(
    reader: Reader, daily: pd.DataFrame, statuses: Sequence[str], max_rows: int
) -> QuotesWithStatus:
    """The latest of each kind. `daily_status_counts` says which days need reading."""
    daily = daily.sort_values("date", ascending=False)

    def latest(table: Versioned) -> pd.DataFrame:
        counts = daily[(daily["results"] == table.name) & daily["status"].isin(statuses)]
        on_later_days = counts["quotes"].cumsum() - counts["quotes"]
        days = counts["date"][on_later_days < max_rows].unique()
        return reader.latest_rows(table, max_rows, date.max, date=days, status=list(statuses))

    return QuotesWithStatus(
        cds=latest(CDS_HAZARDS),
        bonds=latest(BOND_SPREADS).merge(reader.rows(BONDS, ["isin", "issuer_id"]), how="left"),
        tranches=latest(CORRELATIONS),
    )
