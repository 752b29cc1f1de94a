"""Where partitions are priced: in this process, in helpers beside it, or on Celery workers.

Reading and writing rows holds the GIL, so threads would not make a run faster.
"""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor

import pandas as pd

from engine.analytics.base import Analytic, Job, Partition
from engine.jobs.celery_executor import CeleryExecutor, broker_url
from engine.jobs.processes import SPAWN, become_child

_MIN_PARTITIONS_FOR_HELPER = 8  # Starting one takes a few seconds.


def _helper_count() -> int:
    """None unless asked for: one saves a sixth of a run's time, and takes up to 200 MB."""
    given = os.environ.get("PRICING_HELPERS", "")
    return int(given) if given.isdecimal() else 0


class Executors:
    def __init__(self) -> None:
        self._helpers: ProcessPoolExecutor | None = None
        self._celery: CeleryExecutor | None = None
        self._count = _helper_count()

    def close(self) -> None:
        if self._celery:
            self._celery.close()
        if self._helpers:
            self._helpers.shutdown(cancel_futures=True)
        self._helpers = self._celery = None

    def compute(
        self, analytic: Analytic, job: Job, parts: Sequence[Partition]
    ) -> Iterator[pd.DataFrame]:
        """In order, and only a few ahead of the caller, to bound memory."""
        if broker_url() and len(parts) > 1:
            self._celery = self._celery or CeleryExecutor()
            yield from self._celery.compute(analytic, job, parts)
            return
        if not self._helpers and self._count and len(parts) >= _MIN_PARTITIONS_FOR_HELPER:
            self._helpers = ProcessPoolExecutor(self._count, SPAWN, become_child)
        if not self._helpers:
            yield from (analytic.compute(job, part) for part in parts)
            return
        ahead: deque[Future[pd.DataFrame]] = deque()
        for part in parts:
            # Rather than wait for a busy helper, this process prices one itself.
            if sum(not one.done() for one in ahead) > self._count or len(parts) == 1:
                ahead.append(own := Future[pd.DataFrame]())
                own.set_result(analytic.compute(job, part))
            else:
                ahead.append(self._helpers.submit(analytic.compute, job, part))
            while ahead and (ahead[0].done() or len(ahead) > 2 * self._count + 1):
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
