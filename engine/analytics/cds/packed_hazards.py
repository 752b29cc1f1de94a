"""The hazards that heatmaps read for a whole market, a day to a row."""

import pandas as pd

from db.schema.spreads import CDS_HAZARDS, PACKED_HAZARDS
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.cds.hazard_rows import COLUMNS, pack_hazards
from engine.analytics.spreads.levels import PACKED_TENOR


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    rows = job.reader.rows(CDS_HAZARDS, COLUMNS, part.first, part.last, tenor=PACKED_TENOR)
    return pack_hazards(rows)


ANALYTICS = [
    Analytic(
        "Hazards packed for pages",
        version=2,
        table=PACKED_HAZARDS,
        stale=lambda job: [job.changes(CDS_HAZARDS).assign(subject=PACKED_TENOR)],
        compute=_compute,
        reads=(CDS_HAZARDS,),
        subject_days=62,
    )
]
