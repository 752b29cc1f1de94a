"""How many quotes have each status on each day, so that no page has to count millions of rows."""

from datetime import date

import pandas as pd

from db.reading import Reader
from db.schema.base import Versioned
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, STATUS_COUNTS
from db.schema.tranches import CORRELATIONS
from engine.analytics.base import Analytic, Job, Partition

COUNTED = (CDS_HAZARDS, BOND_SPREADS, CORRELATIONS)


def count_statuses(
    reader: Reader, table: Versioned, first: date | None, last: date | None
) -> pd.DataFrame:
    """Rows of status_counts. Only bonds are priced against each kind of curve."""
    by = ["date", "status", *(["curve"] if "curve" in table.key else [])]
    counts = reader.counts(table, by, first, last).rename(columns={"rows": "quotes"})
    counts = counts.assign(results=table.name, curve=counts.get("curve", ""))
    return counts[list(STATUS_COUNTS.columns)]


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    tables = [table for table in COUNTED if table.name in part.subjects]
    return pd.concat([count_statuses(job.reader, one, part.first, part.last) for one in tables])


ANALYTICS = [
    Analytic(
        "Status counts",
        version=1,
        table=STATUS_COUNTS,
        stale=lambda job: [job.changes(table).assign(subject=table.name) for table in COUNTED],
        compute=_compute,
        reads=COUNTED,
        subject_days=600,
    )
]
