"""Each programme's fair spread on the date of each of its reports."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from db.reading import Reader
from db.runs import read_changes
from db.schema.cover_pools import COVER_ASSUMPTIONS, COVER_POOLS, COVER_VALUES
from db.schema.market import BONDS, CURVES
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, ISSUER_HAZARDS
from engine.analytics.base import Analytic, Job, Partition, extended
from engine.analytics.cover_pools.pricing import QUOTE_LIFE_DAYS, value_reports
from engine.analytics.cover_pools.reports import read_reports
from engine.market.curve_ages import CURVE_LIFE_DAYS

_MARKET = (CDS_HAZARDS, ISSUER_HAZARDS, BOND_SPREADS)


def read_value_history(
    reader: Reader, issuer_id: int, programme: str, last: date | None = None
) -> pd.DataFrame:
    """One programme's stored spreads, by date of report."""
    rows = reader.rows(COVER_VALUES, last=last, issuer_id=issuer_id, programme=programme)
    return rows.sort_values("date")


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    stale = [job.changes(COVER_POOLS)]
    if job.since is None or read_changes(job.reader, COVER_POOLS).empty:
        return stale
    moved = [job.changes(table) for table in (*_MARKET, CURVES)]
    moved.append(job.coverage(BOND_SPREADS, job.changes(BONDS)["subject"]))
    spans = pd.concat([one[["first_date", "last_date"]] for one in moved]).drop_duplicates()
    if len(spans):
        reach = max(QUOTE_LIFE_DAYS, CURVE_LIFE_DAYS)
        stale.append(job.coverage_during(COVER_POOLS, extended(spans, reach)))
    return [*stale, job.coverage(COVER_POOLS, job.changes(COVER_ASSUMPTIONS)["subject"])]


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    reports = read_reports(job.reader, part.first, part.last, issuer_id=part.subjects)
    valued = [
        value_reports(job.reader, job.assumptions, rows, rows["date"].iloc[0].date()).rows
        for _, rows in reports.groupby("date")
    ]
    if not valued:
        return pd.DataFrame()
    return pd.concat(valued, ignore_index=True)[list(COVER_VALUES.columns)]


ANALYTICS = [
    Analytic(
        "Cover pools", version=2, table=COVER_VALUES, stale=_stale, compute=_compute, reads=_MARKET
    )
]
