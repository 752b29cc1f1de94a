"""A pricing run: plan, price and write each analytic, then publish them together."""

import logging
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace

import pandas as pd

from db import revisions, runs, writing
from db.reading import Reader
from db.runs import Step
from db.store import Hold, Store, StoreError
from engine.analytics.assumptions import read_assumptions
from engine.analytics.base import Analytic, Job, Partition
from engine.jobs.executors import Executors
from engine.jobs.planner import plan
from engine.jobs.registry import all_analytics
from engine.progress import Progress, Tally, silent
from engine.tuning import release_memory

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RunReport:
    revision: int
    steps: list[Step]  # Empty if nothing was stale.


def is_stale(store: Store, analytics: Sequence[Analytic], *, retry_failed: bool) -> bool:
    published = revisions.published(store)
    last_input = runs.last_input(store)
    if last_input == 0 or last_input > published.snapshot.inputs:
        return last_input > 0
    for analytic in analytics:
        last = runs.last_step(published, analytic.name, succeeded=False)
        if (
            not last
            or last[0].model_version != analytic.version
            or (retry_failed and last[0].error)
        ):
            return True
    return False


def run_pricing(
    store: Store,
    progress: Progress = silent,
    analytics: Sequence[Analytic] | None = None,
    *,
    retry_failed: bool = True,
) -> RunReport:
    """One run at a time: a second waits, and then finds little or nothing to do."""
    analytics = all_analytics() if analytics is None else analytics
    with store.lock("pricing", wait=True) as hold, closing(Executors()) as executors:
        if not is_stale(store, analytics, retry_failed=retry_failed):
            return RunReport(revisions.at(store).snapshot.revision, [])
        published = revisions.published(store)
        reader = Reader(store, runs.begin(store, hold))
        steps: list[Step] = []
        for index, analytic in enumerate(analytics):
            failed = {step.analytic for step in steps if step.error}
            if awaited := failed & {table.name for table in analytic.waits_for}:
                error = f"It waits for {min(awaited)}, which failed."
                steps.append(Step(analytic.name, analytic.version, "{}", error=error))
                continue
            share = (index / len(analytics), (index + 1) / len(analytics))
            tally = Tally(progress, analytic.label, 0, *share)
            steps.append(_run_step(analytic, reader, published, executors, hold, tally))
            finished = {(reader.snapshot.run, step.analytic) for step in steps if not step.error}
            reader = replace(reader, finished=frozenset(finished))
        return RunReport(runs.publish(store, hold, reader.snapshot.run, steps), steps)


def _run_step(
    analytic: Analytic,
    reader: Reader,
    published: Reader,
    executors: Executors,
    hold: Hold,
    tally: Tally,
) -> Step:
    began = time.perf_counter()
    assumptions = read_assumptions(reader)
    step = Step(analytic.name, analytic.version, assumptions.model_dump_json())
    last, since = runs.last_step(published, analytic.name, succeeded=True) or (step, None)
    is_same_model = (last.model_version, last.settings) == (step.model_version, step.settings)
    job = Job(reader, assumptions, since if is_same_model else None)
    try:
        step = replace(step, rows_priced=_price_stale(analytic, job, executors, hold, tally))
    except StoreError:
        raise  # Not the analytic's fault: the whole run is tried again.
    except Exception as error:
        _log.exception("%s failed", analytic.label)
        executors.close()  # A helper may have died.
        with runs.writing(reader.store, hold) as connection:
            runs.discard(connection, reader.snapshot.run, [analytic.table])
        step = replace(step, error=f"{type(error).__name__}: {error}")
    return replace(step, seconds=time.perf_counter() - began)


def _price_stale(
    analytic: Analytic, job: Job, executors: Executors, hold: Hold, tally: Tally
) -> int:
    partitions = plan(analytic, job)
    rows = 0
    tally.total = len(partitions)
    tally.add(0)

    def write(part: Partition, frame: pd.DataFrame) -> None:
        with runs.writing(job.reader.store, hold) as connection:
            run = job.reader.snapshot.run
            writing.replace(
                connection, analytic.table, run, frame, part.first, part.last, part.subjects
            )

    # While the database stores one partition, the next is priced.
    with ThreadPoolExecutor(1) as writer:
        written: Future[None] | None = None
        for part, frame in zip(
            partitions, executors.compute(analytic, job, partitions), strict=True
        ):
            if written:
                written.result()
                tally.add(1)
                release_memory()
            written = writer.submit(write, part, frame)
            rows = rows + len(frame)
            if job.reader.store.is_sqlite:  # It has no process of its own to work in.
                written.result()
        if written:
            written.result()
            tally.add(1)
    return rows
