"""Work in a process of its own, which is killed or finds that no file can grow."""

import multiprocessing
import os
import resource
import signal
import sys
import threading
from itertools import count

import sqlalchemy as sa

from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, SPREAD_INDICES
from db.store import StoreError
from engine.jobs.registry import all_analytics
from engine.jobs.runner import run_pricing
from engine.progress import silent

PRICED = (BOND_SPREADS, CDS_HAZARDS, SPREAD_INDICES)
OUT_OF_ROOM = 28
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.faults.warm"])


def price(store, progress=silent):
    """Every analytic is written in the same way, so two, and one that reads them, stand for all."""
    return run_pricing(store, progress, [one for one in all_analytics() if one.table in PRICED])


def _exit_code(target, *arguments):
    process = _FORKS.Process(target=target, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def _die_during(statement, delay, task):
    statements, killer = count(), threading.Timer(delay, os.kill, (os.getpid(), signal.SIGKILL))

    @sa.event.listens_for(sa.Engine, "before_cursor_execute")
    def arm(*_):
        if next(statements) == statement:
            killer.start()

    task()
    if killer.is_alive():
        killer.join()


def is_killed(statement, delay, task):
    """SIGKILL comes this many seconds after the SQL statement with this number is sent."""
    code = _exit_code(_die_during, statement, delay, task)
    assert code in (0, -signal.SIGKILL)
    return code != 0


def _cramped(most_bytes, task):
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    try:
        task()
    except StoreError:
        sys.exit(OUT_OF_ROOM)


def exit_code_with_room_for(most_bytes, task):
    return _exit_code(_cramped, most_bytes, task)
