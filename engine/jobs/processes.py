"""Child processes that never outlive their parent."""

import multiprocessing
import os
import signal
import threading

from engine.tuning import tune_process

# Forking a process that has threads and open database connections is unsafe.
SPAWN = multiprocessing.get_context("spawn")


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(0)  # An unfinished run is invisible, and the next one clears it away.


def become_child() -> None:
    tune_process()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides when to stop.
    threading.Thread(target=_end_with_parent, daemon=True).start()
