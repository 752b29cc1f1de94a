"""Every move of every bond, five-year CDS, spread series and covered curve, with its score."""

from collections.abc import Iterator

import pandas as pd

from db import checkpoints
from db.schema.alerts import MOVE_SCORES
from db.schema.market import BONDS, SERIES_INFO
from engine.alerts.moves import SOURCES, month_end
from engine.alerts.scoring import score_sources
from engine.analytics.base import Analytic, Job, Partition

_SOURCE_DAYS = 300_000  # The most in one partition.


def _changes(job: Job, kind: str) -> pd.DataFrame:
    table = SOURCES[kind]
    terms = {"bond": BONDS, "series": SERIES_INFO}.get(kind)
    spans = job.changes(table)
    if terms and job.since and len(redefined := job.changes(terms)["subject"]):
        spans = pd.concat([spans, job.coverage(table, redefined)])
    if kind == "series" and len(spans):
        spans = spans[spans["subject"].isin(job.reader.versions(SERIES_INFO, unit="bp")["name"])]
    return spans


def _partitions(job: Job) -> Iterator[Partition]:
    """By source, not by month: each score depends on all that came before it."""
    checkpoints.forget_after(job.reader.store, job.since.run if job.since else 0)
    resumable = checkpoints.read_dates(job.reader.store)
    for kind, table in SOURCES.items():
        if (spans := _changes(job, kind)).empty:
            continue
        first = spans.groupby("subject")["first_date"].min().rename(f"{kind}:{{}}".format)
        start = resumable.reindex(first.index)
        can_go_on = (start <= first).to_numpy()
        latest = job.reader.last_date(table) or first.max().date()
        # A change reaches every later score.
        end = month_end(
            max(latest, first.max().date(), job.reader.last_date(MOVE_SCORES) or latest)
        )
        for is_short, own in first.groupby(can_go_on):
            read_from = start[own.index].min().date() if is_short else job.reader.first_date(table)
            size = max(_SOURCE_DAYS // (max((latest - (read_from or latest)).days, 0) + 1), 1)
            # Whole histories stay in the order of their keys, since neighbours are stored together.
            ordered = own.sort_values(kind="stable") if is_short else own
            for begin in range(0, len(ordered), size):
                chunk = ordered.iloc[begin : begin + size]
                yield Partition(chunk.min().date(), end, tuple(chunk.index))


ANALYTICS = [
    Analytic(
        "Scores of moves",
        version=3,
        table=MOVE_SCORES,
        stale=lambda job: (),
        compute=score_sources,
        reads=tuple(table for table in SOURCES.values() if table.is_result),
        partitions=_partitions,
    )
]
