"""Whether the database, the scheduler and the cache answer."""

from flask_caching import Cache

from db import activities, revisions
from db.store import Store
from engine.jobs.scheduler import HEARTBEAT, WORK


def health(store: Store, cache: Cache) -> dict[str, object]:
    """Raises StoreError if the database does not."""
    current = activities.current(store)
    scheduler = "working" if WORK in current else "running" if HEARTBEAT in current else "stopped"
    revision = revisions.published(store).snapshot.revision
    state: dict[str, object] = {"database": "ok", "scheduler": scheduler, "revision": revision}
    if shared := getattr(cache.cache, "shared", None):
        state["cache"] = "ok" if shared.answers() else "unreachable"
    return state
