"""The queue of notifications: one row for each message and destination."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

import pandas as pd
import sqlalchemy as sa

from db.clock import now
from db.frames import fetch
from db.schema.alerts import notifications
from db.schema.ledger import facts, runs
from db.store import Store

_CURSOR = "alerts_queued_to_run"
_column = notifications.c


def queued_to_run(store: Store) -> int:
    return int(store.fact(_CURSOR) or 0)


def last_run_before(store: Store, time: datetime) -> int:
    query = sa.select(sa.func.max(runs.c.id)).where(runs.c.started_at < time)
    with store.reading() as connection:
        return connection.scalar(query) or 0


def enqueue(store: Store, messages: Iterable[Mapping[str, str]], run: int) -> None:
    """Those of all runs up to this one. A key is never queued twice for a destination."""
    fresh = {"queued_at": now(), "due_at": now(), "state": "waiting", "attempts": 0, "outcome": ""}
    with store.noting() as connection:
        for message in messages:
            key = {name: message[name] for name in ("key", "destination")}
            if connection.scalar(sa.select(_column.key).filter_by(**key)) is None:
                connection.execute(notifications.insert().values(**message, **fresh))
        connection.execute(facts.delete().where(facts.c.name == _CURSOR))
        connection.execute(facts.insert().values(name=_CURSOR, value=str(run)))


def read_unsettled(store: Store) -> Sequence[Any]:
    """The oldest first."""
    query = sa.select(notifications).where(_column.state.in_(("waiting", "sending")))
    with store.reading() as connection:
        return connection.execute(query.order_by(_column.queued_at, _column.key)).all()


def change(store: Store, key: str, destination: str, **values: Any) -> None:
    with store.noting() as connection:
        own = notifications.update().filter_by(key=key, destination=destination)
        connection.execute(own.values(values))


def retry_failed(store: Store) -> int:
    given_up = notifications.update().where(_column.state.in_(("failed", "unconfirmed")))
    with store.noting() as connection:
        return connection.execute(
            given_up.values(state="waiting", attempts=0, due_at=now())
        ).rowcount


def read_latest(store: Store, most: int) -> pd.DataFrame:
    query = sa.select(notifications).order_by(_column.queued_at.desc(), _column.key).limit(most)
    with store.reading() as connection:
        return fetch(connection, query)
