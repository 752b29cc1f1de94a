"""The work behind the pages, in a process of its own so that they stay quick while it runs."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date

from dashboard.runtime.environment import read_environment
from dashboard.runtime.logs import start_logging
from dashboard.runtime.terminal import progress_bar
from db.store import Store
from engine.jobs.processes import SPAWN, become_child
from engine.progress import Progress

_RESTART_SECONDS = 5
_GRACE_SECONDS = 3


def prepare_demo(store: Store, *, is_watched: bool) -> int:
    """Load and price it, the latest year first if pages are waiting. Returns the revision."""
    from engine.jobs.demo_loader import last_business_day, load_demo, price_first_year
    from engine.jobs.runner import run_pricing
    from engine.jobs.scheduler import shown_on_pages

    if (os.cpu_count() or 1) > 1:  # Someone is waiting, and not on a small hosted machine.
        os.environ.setdefault("PRICING_HELPERS", "1")
    with progress_bar() as bar, shown_on_pages(store, bar) as progress:
        shares = {"loading": 0.0, "first year": 0.0, "pricing": 0.0}

        def stage(name: str, weight: float) -> Progress:
            def report(message: str, done: float) -> None:
                shares[name] = weight * done
                progress(message, sum(shares.values()))

            return report

        def show_first_year() -> None:
            if is_watched:
                price_first_year(store, stage("first year", 0.2))

        end = last_business_day(date.today())
        load_demo(store, end, stage("loading", 0.35), after_first_year=show_first_year)
        return run_pricing(store, stage("pricing", 1 - sum(shares.values()))).revision


@contextmanager
def scheduling(store: Store, *, demo: bool) -> Iterator[None]:
    """On threads of this process."""
    from dashboard.alert_links import LINKS
    from engine.jobs.periodic.alerts import notifications_task
    from engine.jobs.scheduler import Scheduler
    from engine.jobs.watched_folder import taking_files

    folder = None if demo else read_environment().watch_folder  # The demo's store stays simulated.
    skip_bad = read_environment().watch_bad_rows == "skip"
    scheduler = Scheduler(store, extra_tasks=[notifications_task(LINKS)])
    with scheduler, taking_files(store, folder, skip_bad=skip_bad):
        yield


def schedule_for_ever(store: Store, *, demo: bool = False, for_broker: bool = False) -> None:
    from engine.jobs import celery_executor

    with scheduling(store, demo=demo):
        if for_broker and celery_executor.broker_url():
            celery_executor.work_for_broker(store)
        else:
            threading.Event().wait()


def stop_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def _work(store: Store, demo: bool) -> None:
    become_child()
    start_logging()
    stop_on_sigterm()
    if demo:
        prepare_demo(store, is_watched=True)
    schedule_for_ever(store, demo=demo)


def _compile() -> None:
    become_child()
    from engine.jobs.precompile import compile_kernels

    compile_kernels()


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Fill the compile cache on another core, while this process does something else."""
    child = SPAWN.Process(target=_compile, daemon=True)
    child.start()
    try:
        yield
    finally:
        child.terminate()


@contextmanager
def working(store: Store, *, demo: bool) -> Iterator[None]:
    """Keep a scheduler process alive for as long as the block runs."""
    stopping = threading.Event()

    def supervise() -> None:
        while not stopping.is_set():
            child = SPAWN.Process(target=_work, args=(store, demo))
            child.start()
            while child.is_alive() and not stopping.wait(0.2):
                pass
            child.terminate()
            child.join(_GRACE_SECONDS)
            child.kill()
            stopping.wait(_RESTART_SECONDS)

    supervisor = threading.Thread(target=supervise, daemon=True)
    supervisor.start()
    try:
        yield
    finally:
        stopping.set()
        supervisor.join()
