"""The series that pages read for a whole market, a day to a row, which is far faster to read."""

from collections.abc import Sequence

import pandas as pd

from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, PACKED_LEVELS
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.spreads.levels import (
    PACKED_CURVE,
    PACKED_MEASURE,
    PACKED_TENOR,
    bond_pivot,
    cds_pivot,
    hazard_pivot,
)
from engine.analytics.spreads.pivots import pack


def _stale(job: Job) -> Sequence[pd.DataFrame]:
    bonds = job.changes(BOND_SPREADS)
    changed = {"cds": job.changes(CDS_HAZARDS), "bonds": bonds, "hazards": bonds}
    return [spans.assign(subject=market) for market, spans in changed.items()]


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    frames = []
    span = {"first": part.first, "last": part.last}
    for market in part.subjects:
        if market == "cds":
            rows = pack(cds_pivot(job.reader, PACKED_TENOR, **span), with_quotes=False)
        elif market == "hazards":
            rows = pack(hazard_pivot(job.reader, PACKED_CURVE, **span), with_quotes=False)
        else:
            rows = pack(
                bond_pivot(job.reader, PACKED_MEASURE, with_quotes=True, **span), with_quotes=True
            )
        frames.append(rows.assign(market=market))
    return pd.concat(frames, ignore_index=True)


ANALYTICS = [
    Analytic(
        "Spreads packed for pages",
        version=2,
        table=PACKED_LEVELS,
        stale=_stale,
        compute=_compute,
        reads=(CDS_HAZARDS, BOND_SPREADS),
        subject_days=100,
    )
]
