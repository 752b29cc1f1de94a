"""Users. Each change is written to the audit trail."""

from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from db import audit
from db.clock import now
from db.schema.team import credentials, users
from db.store import Store, StoreError


class User(NamedTuple):
    name: str
    role: str
    password_hash: str | None
    identity: str | None
    is_enabled: bool
    created_at: datetime
    signed_in_at: datetime | None


_ANY = sa.select(users.c.name).limit(1)


def any_exist(store: Store) -> bool:
    with store.reading() as connection:
        return connection.scalar(_ANY) is not None


def read(store: Store, **where: Any) -> list[User]:
    query = sa.select(users).filter_by(**where).order_by(users.c.name)
    with store.reading() as connection:
        return list(map(User._make, connection.execute(query)))


def names(store: Store) -> list[str]:
    """Of those who are enabled."""
    return [user.name for user in read(store, is_enabled=True)]


def add(store: Store, name: str, role: str, password_hash: str | None) -> None:
    row = User(
        name,
        role,
        password_hash,
        identity=None,
        is_enabled=True,
        created_at=now(),
        signed_in_at=None,
    )._asdict()
    with store.noting() as connection:
        try:
            connection.execute(users.insert().values(row))
        except sa.exc.IntegrityError as error:
            raise StoreError(f"There is a user {name} already.") from error
        audit.record(connection, audit.actor(), "add-user", name, f"Role {role}")


def change(store: Store, name: str, detail: str, **values: Any) -> None:
    """A new password signs them out everywhere; being disabled also ends their tokens."""
    ended = credentials.delete().filter_by(user_name=name)
    with store.noting() as connection:
        if not connection.execute(users.update().filter_by(name=name).values(values)).rowcount:
            raise StoreError(f"There is no user {name}.")
        if values.get("is_enabled") is False:
            connection.execute(ended)
        elif "password_hash" in values:
            connection.execute(ended.filter_by(kind="session"))
        audit.record(connection, audit.actor(), "change-user", name, detail)
