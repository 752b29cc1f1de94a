"""Fetches the feeds that are due."""

import logging
import threading

from db.store import Store
from engine.jobs.chores import Chore

_log = logging.getLogger(__name__)


def _fetch(store: Store, stopping: threading.Event) -> None:
    from engine.intake.feeds.fetching import fetch_due  # Pages need no HTTP client.

    for name, attempt in fetch_due(store, stopping):
        _log.info("Feed %s: %s", name, attempt.message)


CHORES = [Chore("feeds", 5, _fetch)]
