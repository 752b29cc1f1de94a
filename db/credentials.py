"""Browser sessions and API tokens, and the attempts to get a session."""

import hashlib
import secrets
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

import sqlalchemy as sa

from db import audit
from db.clock import now
from db.schema.team import credentials, sign_in_attempts, users
from db.store import Connection, Store
from db.users import User

Kind = Literal["session", "token"]
ATTEMPT_MEMORY = timedelta(minutes=15)
# One address alone cannot lock a person out, nor one person's typing lock out an office.
_MAX_BY_BOTH = 5
_MAX_BY_NAME = 25
_MAX_BY_ADDRESS = 50
_HOLDER = sa.select(users).join(credentials)
_HOLDER = _HOLDER.where(
    credentials.c.digest == sa.bindparam("digest"),
    credentials.c.kind == sa.bindparam("kind"),
    sa.or_(credentials.c.expires_at.is_(None), credentials.c.expires_at > sa.bindparam("now")),
    users.c.is_enabled,
)


class Token(NamedTuple):
    digest: str
    label: str
    created_at: datetime
    expires_at: datetime | None


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _issue(
    connection: Connection, kind: Kind, name: str, label: str, life: timedelta | None
) -> str:
    secret = f"sw_{secrets.token_urlsafe(32)}"
    row = Token(_digest(secret), label, now(), now() + life if life else None)._asdict()
    connection.execute(credentials.insert().values(kind=kind, user_name=name, **row))
    return secret


def holder(store: Store, kind: Kind, secret: str) -> User | None:
    """Asked on every request, so that disabling a user or changing a role acts at once."""
    given = {"digest": _digest(secret), "kind": kind, "now": now()}
    with store.reading() as connection:
        return next(map(User._make, connection.execute(_HOLDER, given).all()), None)


def open_session(store: Store, name: str, address: str, life: timedelta) -> str:
    own = sign_in_attempts.delete().filter_by(name_digest=_digest(name), address=address)
    expired = credentials.delete().filter_by(kind="session").where(credentials.c.expires_at < now())
    with store.noting() as connection:
        connection.execute(own)
        connection.execute(expired)
        connection.execute(users.update().filter_by(name=name).values(signed_in_at=now()))
        audit.record(connection, name, "sign-in", name, f"From {address}")
        return _issue(connection, "session", name, "", life)


def close_session(store: Store, secret: str) -> None:
    with store.noting() as connection:
        connection.execute(credentials.delete().filter_by(digest=_digest(secret), kind="session"))


def may_attempt(store: Store, name: str, address: str) -> bool:
    """Counts the attempt before the password is checked, so that parallel ones count too."""
    column = sign_in_attempts.c
    same_name = column.name_digest == _digest(name)
    same_address = column.address == address
    limits = (
        (same_name & same_address, _MAX_BY_BOTH),
        (same_name, _MAX_BY_NAME),
        (same_address, _MAX_BY_ADDRESS),
    )
    with store.noting() as connection:
        connection.execute(sign_in_attempts.delete().where(column.made_at < now() - ATTEMPT_MEMORY))
        for alike, most in limits:
            if connection.execute(sa.select(sa.func.count()).where(alike)).scalar_one() >= most:
                return False
        row = {"name_digest": _digest(name), "address": address, "made_at": now()}
        connection.execute(sign_in_attempts.insert().values(row))
    return True


def add_token(store: Store, name: str, label: str, life: timedelta | None) -> str:
    with store.noting() as connection:
        audit.record(connection, audit.actor(), "add-token", name, label)
        return _issue(connection, "token", name, label, life)


def tokens(store: Store, name: str) -> list[Token]:
    query = sa.select(*credentials.c[Token._fields]).filter_by(kind="token", user_name=name)
    with store.reading() as connection:
        return list(map(Token._make, connection.execute(query.order_by("created_at"))))


def revoke_token(store: Store, name: str, digest: str) -> bool:
    statement = credentials.delete().filter_by(kind="token", user_name=name, digest=digest)
    with store.noting() as connection:
        label = connection.scalar(statement.returning(credentials.c.label))
        if label is not None:
            audit.record(connection, audit.actor(), "revoke-token", name, label)
    return label is not None
