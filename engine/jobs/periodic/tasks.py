"""Works off the queue of long computations, one at a time."""

import logging
import threading
import time

from db import tasks
from db.store import Store, StoreError
from engine.discovery import collect
from engine.jobs.periodic import PeriodicTask

_MAX_ATTEMPTS = 3
_REPORT_SECONDS = 0.5
_log = logging.getLogger(__name__)


class _Interrupted(Exception):
    pass


def _perform(store: Store, task: tasks.Task, stopping: threading.Event) -> None:
    reported = -float("inf")

    def report(fraction: float) -> None:
        nonlocal reported
        if stopping.is_set():
            raise _Interrupted
        if time.monotonic() - reported >= _REPORT_SECONDS:
            reported = time.monotonic()
            if not tasks.update(store, task.id, fraction=fraction):
                raise _Interrupted

    if task.attempts >= _MAX_ATTEMPTS:
        tasks.update(store, task.id, state="failed", result="Its worker died each time it ran.")
    elif tasks.update(store, task.id, state="running", attempts=task.attempts + 1, fraction=0.0):
        try:
            kinds = {kind.name: kind for kind in collect("engine.jobs.tasks", "TASKS")}
            result = kinds[task.kind].perform(task.arguments, report)
        except _Interrupted:  # If it was cancelled, this changes nothing.
            tasks.update(store, task.id, state="queued", attempts=task.attempts, fraction=0.0)
        except StoreError:
            raise  # No fault of the task's, which is taken up again.
        except Exception:
            _log.exception("Task %d failed", task.id)
            tasks.update(store, task.id, state="failed", result="The worker's log has the cause.")
        else:
            tasks.update(store, task.id, state="done", fraction=1.0, result=result)


def work_off(store: Store, stopping: threading.Event) -> None:
    if not tasks.unfinished(store):
        return
    # The lock ends with its holder, so a task that is found running has lost its worker.
    with store.lock("tasks", wait=False) as is_ours:
        while is_ours and not stopping.is_set() and (waiting := tasks.unfinished(store)):
            _perform(store, waiting[0], stopping)


PERIODIC_TASKS = [PeriodicTask("tasks", 1, work_off)]
