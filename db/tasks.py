"""The queue of long computations. Web processes add to it, and the scheduler works it off."""

import hashlib
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from db.clock import now
from db.schema.tasks import tasks
from db.store import Store, StoreError

UNFINISHED = ("queued", "running")
# For each owner.
MOST_UNFINISHED = 3
MOST_KEPT = 20


class Task(NamedTuple):
    id: int
    kind: str
    owner: str
    title: str
    address: str
    arguments: str
    digest: str
    created_at: datetime
    state: str
    attempts: int
    fraction: float
    result: str | None


def _digest(kind: str, arguments: str) -> str:
    return hashlib.sha256(f"{kind} {arguments}".encode()).hexdigest()


def _read(store: Store, query: sa.Select[*tuple[Any, ...]]) -> list[Task]:
    with store.reading() as connection:
        return [Task(*row) for row in connection.execute(query)]


def add(store: Store, kind: str, arguments: str, owner: str, title: str, address: str) -> bool:
    """False if the same computation is done or under way already, for whomever."""
    digest = _digest(kind, arguments)
    is_own = tasks.c.owner == owner
    is_unfinished = tasks.c.state.in_(UNFINISHED)
    count = sa.select(sa.func.count()).select_from(tasks)
    with store.writing() as connection:
        is_useful = is_unfinished | (tasks.c.state == "done")
        if connection.scalar(count.where(tasks.c.digest == digest, is_useful)):
            return False
        if (connection.scalar(count.where(is_own, is_unfinished)) or 0) >= MOST_UNFINISHED:
            raise StoreError(
                f"You have {MOST_UNFINISHED} computations waiting or running. Cancel one, or wait."
            )
        row = {"kind": kind, "owner": owner, "title": title, "address": address, "digest": digest}
        start = {"created_at": now(), "state": "queued", "attempts": 0, "fraction": 0.0}
        connection.execute(tasks.insert().values(arguments=arguments, **row, **start))
        newest = sa.select(tasks.c.id).where(is_own).order_by(tasks.c.id.desc()).limit(MOST_KEPT)
        connection.execute(tasks.delete().where(is_own, ~is_unfinished, tasks.c.id.not_in(newest)))
    return True


def find(store: Store, kind: str, arguments: str) -> Task | None:
    query = sa.select(tasks).where(tasks.c.digest == _digest(kind, arguments))
    return next(iter(_read(store, query.order_by(tasks.c.id.desc()).limit(1))), None)


def owned(store: Store, kind: str, owner: str) -> list[Task]:
    query = sa.select(tasks).where(tasks.c.kind == kind, tasks.c.owner == owner)
    return _read(store, query.order_by(tasks.c.id.desc()))


def unfinished(store: Store) -> list[Task]:
    """In the order of their turns."""
    return _read(store, sa.select(tasks).where(tasks.c.state.in_(UNFINISHED)).order_by(tasks.c.id))


def update(store: Store, task_id: int, *, of_owner: str | None = None, **values: object) -> bool:
    """False if the task has ended meanwhile, or is not this owner's."""
    terms = [tasks.c.id == task_id, tasks.c.state.in_(UNFINISHED)]
    terms += [] if of_owner is None else [tasks.c.owner == of_owner]
    with store.writing() as connection:
        return connection.execute(tasks.update().where(*terms).values(values)).rowcount > 0
