"""Which feeds are on, and how each last fared. This is no market data, so it has no revision."""

from contextlib import AbstractContextManager
from datetime import datetime, timedelta

from pydantic import BaseModel

from db import audit, revisions
from db.store import Hold, Store
from engine.errors import InputError
from engine.intake.feeds.sources import Feed

_AFTER_SUCCESS = timedelta(hours=6)
_AFTER_FAILURE = timedelta(hours=1)


class Attempt(BaseModel, frozen=True):
    at: datetime
    succeeded: bool
    message: str
    not_before: datetime | None = None  # If the source asked for a pause.

    @property
    def next_due(self) -> datetime:
        usual = self.at + (_AFTER_SUCCESS if self.succeeded else _AFTER_FAILURE)
        return max(usual, self.not_before or usual)


def is_on(store: Store, feed: Feed) -> bool:
    return store.fact(f"feed {feed.name}") == "on"


def switch(store: Store, feed: Feed, *, on: bool) -> None:
    if (
        on
        and store.fact("demo_start")
        and not revisions.holds(revisions.at(store), simulated=False)
    ):
        raise InputError(
            "This is the demo's store, and real data would mix with the simulated. Turn feeds on "
            "in a store of your own, which `spreadwatch serve` opens."
        )
    store.set_fact(f"feed {feed.name}", "on" if on else "off")
    audit.note(store, "switch-feed", feed.name, "On" if on else "Off")


def turn(store: Store, feed: Feed, *, wait: bool) -> AbstractContextManager[Hold]:
    """One process at a time fetches a feed."""
    return store.lock(f"feed-{feed.name}", wait=wait)


def is_fetching(store: Store, feed: Feed) -> bool:
    with turn(store, feed, wait=False) as is_free:
        return not is_free


def last_attempt(store: Store, feed: Feed) -> Attempt | None:
    found = store.fact(f"feed {feed.name} attempt")
    return Attempt.model_validate_json(found) if found else None


def record(store: Store, feed: Feed, attempt: Attempt) -> None:
    store.set_fact(f"feed {feed.name} attempt", attempt.model_dump_json())
