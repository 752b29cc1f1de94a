"""Prices whatever becomes stale, and runs the periodic tasks. Of several schedulers, one leads."""

import logging
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from db import activities, runs
from db.activities import Activity
from db.store import Hold, Store, StoreError
from engine.discovery import collect
from engine.jobs.periodic import PeriodicTask
from engine.jobs.runner import run_pricing
from engine.progress import Progress, silent

HEARTBEAT = "scheduler"
WORK = "work"
_TICK_SECONDS = 1
_POLL_SECONDS = 0.2
_HEARTBEAT_SECONDS = 20
_log = logging.getLogger(__name__)


@contextmanager
def shown_on_pages(store: Store, also: Progress = silent) -> Iterator[Progress]:
    """Progress that open pages see. Report to it only between transactions."""
    last: float | None = None

    def progress(message: str, fraction: float) -> None:
        nonlocal last
        also(message, fraction)
        if last is None or time.monotonic() - last > 0.5:
            last = time.monotonic()
            activities.report(store, WORK, Activity(message, fraction))

    try:
        yield progress
    finally:
        if last is not None:
            with suppress(StoreError):
                activities.report(store, WORK, None)


class _Stopping(BaseException):
    """Ends a run between two partitions. None of it was visible; the next leader redoes it."""


class Scheduler:
    def __init__(
        self, store: Store, progress: Progress = silent, *, extra_tasks: Sequence[PeriodicTask] = ()
    ) -> None:
        self._tasks = [*collect("engine.jobs.periodic", "PERIODIC_TASKS"), *extra_tasks]
        self._store = store
        self._progress = progress
        self._leadership = ExitStack()
        self._hold = Hold(is_won=False)
        self._has_run = False
        self._last_input = 0
        self._next_tick = 0.0
        self.is_leader = threading.Event()
        self._stopping = threading.Event()
        self._clock = BackgroundScheduler(timezone=UTC, job_defaults={"misfire_grace_time": None})

    def __enter__(self) -> "Scheduler":
        # A poll that finds the previous one still pricing is skipped; that is no warning.
        logging.getLogger("apscheduler").setLevel(logging.ERROR)
        self._clock.add_job(
            self._poll, "interval", seconds=_POLL_SECONDS, next_run_time=datetime.now(UTC)
        )
        for periodic_task in self._tasks:
            self._clock.add_job(
                self.do,
                "interval",
                [periodic_task],
                name=periodic_task.name,
                seconds=periodic_task.seconds,
            )
        self._clock.add_job(self._beat, "interval", seconds=_HEARTBEAT_SECONDS)
        self._clock.start()
        return self

    def __exit__(self, *_error: object) -> None:
        self._stopping.set()
        self._clock.shutdown()
        if self.is_leader.is_set():
            activities.report(self._store, HEARTBEAT, None)
        self._leadership.close()

    def tick(self) -> None:
        if self.is_leader.is_set() and not self._hold.is_kept():
            self.is_leader.clear()  # The database restarted, and another may lead by now.
            self._leadership.close()
        if not (self.is_leader.is_set() or self._try_to_lead()):
            return
        # A failed analytic is tried again at start and on new data, not every second.
        with suppress(_Stopping), shown_on_pages(self._store, self._report) as progress:
            report = run_pricing(self._store, progress, retry_failed=not self._has_run)
            self._has_run = True
            if report.steps:
                _log.info("Published revision %d", report.revision)

    def _poll(self) -> None:
        """Ticks when it is time, and at once for new data: finding that takes a single query."""
        before = self._last_input
        if self.is_leader.is_set():
            with suppress(StoreError):  # The next tick reports it.
                self._last_input = runs.last_input(self._store)
        if self._last_input != before or time.monotonic() >= self._next_tick:
            self._next_tick = time.monotonic() + _TICK_SECONDS
            self.tick()

    def _report(self, message: str, fraction: float) -> None:
        if self._stopping.is_set():
            raise _Stopping
        self._progress(message, fraction)

    def do(self, periodic_task: PeriodicTask) -> None:
        if self.is_leader.is_set():
            periodic_task.perform(self._store, self._stopping)

    def _try_to_lead(self) -> bool:
        with ExitStack() as attempt:
            self._hold = attempt.enter_context(self._store.lock("scheduler", wait=False))
            if self._hold:
                self._leadership = attempt.pop_all()
                self.is_leader.set()
                self._beat()
        return self.is_leader.is_set()

    def _beat(self) -> None:
        if self.is_leader.is_set():
            activities.report(self._store, HEARTBEAT, Activity("running", 0.0))
