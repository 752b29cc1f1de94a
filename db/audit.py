"""The audit trail: who changed what. Entries are only ever added."""

import getpass
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING

import sqlalchemy as sa

from db.clock import now
from db.schema.team import audit_trail
from db.store import Connection, Store

if TYPE_CHECKING:
    import pandas as pd

SCHEDULER = "(scheduler)"


@dataclass
class Acting:
    actor: str
    entries: int = 0


_acting: ContextVar[Acting | None] = ContextVar("acting", default=None)


@contextmanager
def acting_as(actor: str) -> Iterator[Acting]:
    """Changes made inside the block, on this thread, are put down to the actor."""
    token = _acting.set(acting := Acting(actor))
    try:
        yield acting
    finally:
        _acting.reset(token)


def local_user(tool: str) -> str:
    """The actor for someone who works on the store directly, without signing in."""
    try:
        return f"({tool}: {getpass.getuser()})"
    except (KeyError, OSError):  # A container's user may have no name.
        return f"({tool})"


def actor() -> str:
    return acting.actor if (acting := _acting.get()) else SCHEDULER


def record(connection: Connection, actor: str, action: str, subject: str, detail: str = "") -> None:
    """In the transaction that makes the change, so that neither exists without the other."""
    entry = {"actor": actor, "action": action, "subject": subject, "detail": detail}
    connection.execute(audit_trail.insert().values(made_at=now(), **entry))
    if acting := _acting.get():
        acting.entries += 1


def note(store: Store, action: str, subject: str, detail: str = "") -> None:
    with store.noting() as connection:
        record(connection, actor(), action, subject, detail)


def read_trail(
    store: Store, most: int, containing: str = "", last: date | None = None
) -> "pd.DataFrame":
    """The newest first."""
    from db.frames import fetch  # Every command imports this module, and not all need pandas.

    query = sa.select(audit_trail).order_by(audit_trail.c.id.desc()).limit(most)
    if containing:
        texts = audit_trail.c["actor", "action", "subject", "detail"]
        query = query.where(sa.or_(*(t.icontains(containing, autoescape=True) for t in texts)))
    if last:
        query = query.where(audit_trail.c.made_at < datetime.combine(last + timedelta(1), time()))
    with store.reading() as connection:
        return fetch(connection, query)
