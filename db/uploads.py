"""Uploads and profiles. They are in the store so that any worker can take them."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from db.activities import Activity
from db.clock import now
from db.schema.ledger import activities
from db.schema.uploads import profiles, upload_files, uploads
from db.store import Store

WORKING = ("checking", "importing")
UNDECIDED = ("ready", "refused", "partial")
WAITING = ("refused", "partial")  # For someone to mend the file.
_ACTIVITY = "upload"


class Held(NamedTuple):
    id: int
    origin: str
    created_at: datetime
    state: str
    attempts: int
    review: str | None
    confirmed_by: str | None
    revision: int | None


class HeldFile(NamedTuple):
    position: int
    name: str
    sha256: str
    size: int
    choices: str


def add(store: Store, origin: str, state: str, sent: Sequence[tuple[str, bytes, str]]) -> int:
    """Each file is its name, its content and the choices for reading it."""
    row = {"origin": origin, "created_at": now(), "state": state, "attempts": 0}
    with store.writing() as connection:
        statement = uploads.insert().values(row).returning(uploads.c.id)
        upload = int(connection.execute(statement).scalar_one())
        for position, (name, content, choices) in enumerate(sent):
            file = HeldFile(
                position, name, hashlib.sha256(content).hexdigest(), len(content), choices
            )
            row = {"upload": upload, "content": content, **file._asdict()}
            connection.execute(upload_files.insert(), row)
    return upload


def _select(store: Store, query: sa.Select[*tuple[Any, ...]]) -> Sequence[Any]:
    with store.reading() as connection:
        return connection.execute(query).all()


def find(store: Store, upload: int) -> Held | None:
    return next(map(Held._make, _select(store, sa.select(uploads).filter_by(id=upload))), None)


def in_states(store: Store, states: Sequence[str]) -> list[int]:
    query = sa.select(uploads.c.id).where(uploads.c.state.in_(states)).order_by(uploads.c.id)
    return [row.id for row in _select(store, query)]


def files(store: Store, upload: int) -> list[HeldFile]:
    query = sa.select(*upload_files.c[HeldFile._fields]).filter_by(upload=upload)
    return list(map(HeldFile._make, _select(store, query.order_by(upload_files.c.position))))


def content(store: Store, upload: int, position: int) -> bytes:
    query = sa.select(upload_files.c.content).filter_by(upload=upload, position=position)
    return bytes(_select(store, query)[0].content or b"")


def last_from_folder(store: Store, name: str) -> str | None:
    """The digest of the latest file of this name that a watched folder gave."""
    query = sa.select(upload_files.c.sha256).join(uploads).order_by(uploads.c.id.desc()).limit(1)
    found = _select(store, query.where(uploads.c.origin == "folder", upload_files.c.name == name))
    return found[0].sha256 if found else None


def later_from_folder(store: Store, upload: int, name: str) -> list[Held]:
    """The watched folder's later uploads under this file name."""
    query = sa.select(uploads).join(upload_files).where(uploads.c.id > upload)
    query = query.where(uploads.c.origin == "folder", upload_files.c.name == name)
    return list(map(Held._make, _select(store, query)))


def move(
    store: Store,
    upload: int,
    before: Sequence[str],
    state: str,
    choices: dict[int, str] | None = None,
    **values: Any,
) -> bool:
    """False if it is not in one of the states `before`: of two clicks, one wins."""
    own = upload_files.update().filter_by(upload=upload)
    statement = uploads.update().where(uploads.c.id == upload, uploads.c.state.in_(before))
    with store.writing() as connection:
        if not connection.execute(
            statement.values({"state": state, "attempts": 0} | values)
        ).rowcount:
            return False
        for position, text in (choices or {}).items():
            connection.execute(own.filter_by(position=position).values(choices=text))
        if state not in (*WORKING, *UNDECIDED):
            connection.execute(own.values(content=None))
    return True


def remove_file(store: Store, upload: int, position: int) -> bool:
    """The rest are then checked again."""
    statement = uploads.update().where(uploads.c.id == upload, uploads.c.state.in_(UNDECIDED))
    own = upload_files.update().filter_by(upload=upload)
    place = upload_files.c.position
    with store.writing() as connection:
        if not connection.execute(statement.values(state="checking", review=None)).rowcount:
            return False
        connection.execute(upload_files.delete().filter_by(upload=upload, position=position))
        # By way of negative numbers, so that no two files ever have the same one.
        connection.execute(own.where(place > position).values(position=-place))
        connection.execute(own.where(place < 0).values(position=-place - 1))
    return True


def _progress_file(store: Store) -> Path:
    return Path(f"{store.url.database}.upload.progress")


def report_progress(store: Store, activity: Activity | None) -> None:
    """Unlike `activities.report`, this works while an import holds the turn to write."""
    if store.is_sqlite:
        with suppress(OSError):
            if activity:
                _progress_file(store).write_text(f"{activity.fraction} {activity.message}", "utf-8")
            else:
                _progress_file(store).unlink()
        return
    with store.noting() as connection:
        connection.execute(activities.delete().filter_by(name=_ACTIVITY))
        if activity:
            row = {"name": _ACTIVITY, "updated_at": now(), **activity._asdict()}
            connection.execute(activities.insert().values(row))


def progress(store: Store) -> Activity | None:
    if not store.is_sqlite:
        query = sa.select(*activities.c[Activity._fields]).filter_by(name=_ACTIVITY)
        return next(map(Activity._make, _select(store, query)), None)
    try:
        fraction, _, message = _progress_file(store).read_text("utf-8").partition(" ")
        return Activity(message, float(fraction))
    except (OSError, ValueError):
        return None


def read_profiles(store: Store) -> dict[str, str]:
    rows = _select(store, sa.select(profiles).order_by(profiles.c.name))
    return {row.name: row.definition for row in rows}


def write_profile(store: Store, name: str, definition: str | None, *, replace: bool) -> bool:
    """None deletes it. False if the name is taken and may not be replaced."""
    with store.writing() as connection:
        if connection.execute(profiles.delete().filter_by(name=name)).rowcount and not replace:
            connection.rollback()
            return False
        if definition:
            row = {"name": name, "definition": definition, "saved_at": now()}
            connection.execute(profiles.insert().values(row))
    return True
