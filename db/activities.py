"""What is being done to the store right now, as other processes should see it."""

from datetime import timedelta
from typing import NamedTuple

import sqlalchemy as sa

from db.clock import now
from db.schema.ledger import activities
from db.store import Store

# A process that says nothing for this long is taken to have died.
_SILENCE = timedelta(seconds=90)


class Activity(NamedTuple):
    message: str
    fraction: float


def report(store: Store, name: str, activity: Activity | None) -> None:
    """None ends the activity."""
    with store.writing() as connection:
        connection.execute(activities.delete().where(activities.c.name == name))
        if activity:
            row = {"name": name, "updated_at": now(), **activity._asdict()}
            connection.execute(activities.insert().values(row))


def current(store: Store) -> dict[str, Activity]:
    query = sa.select(activities).where(activities.c.updated_at > now() - _SILENCE)
    with store.reading() as connection:
        return {row.name: Activity(row.message, row.fraction) for row in connection.execute(query)}
