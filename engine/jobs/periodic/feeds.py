"""Fetches the feeds that are due."""

import logging
import threading

from db.store import Store
from engine.jobs.periodic import PeriodicTask

_log = logging.getLogger(__name__)


def _fetch(store: Store, stopping: threading.Event) -> None:
    from engine.intake.feeds.fetching import fetch_due  # Pages need no HTTP client.

    for name, attempt in fetch_due(store, stopping):
        _log.info("Feed %s: %s", name, attempt.message)


PERIODIC_TASKS = [PeriodicTask("feeds", 5, _fetch)]
