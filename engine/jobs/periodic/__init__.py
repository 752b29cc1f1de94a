"""Work that the leading scheduler repeats. Each module here lists its own in PERIODIC_TASKS."""

import threading
from collections.abc import Callable
from typing import NamedTuple

from db.store import Store


class PeriodicTask(NamedTuple):
    """It has a thread to itself, and should return soon after the event is set."""

    name: str
    seconds: float
    perform: Callable[[Store, threading.Event], object]
