"""What revisions did."""

from collections.abc import Sequence
from datetime import date

import pandas as pd
import sqlalchemy as sa

from db.frames import fetch
from db.reading import Reader
from db.schema.base import TABLES, Versioned
from db.schema.ledger import changes, revisions
from db.store import Connection


def read_revisions(reader: Reader, kinds: Sequence[str], most: int) -> pd.DataFrame:
    """The latest first."""
    column = revisions.c
    query = sa.select(
        column.id.label("revision"), *column["created_at", "description", "withdrawn_in"]
    )
    query = query.where(column.kind.in_(kinds), column.id <= reader.snapshot.revision)
    with reader.store.reading() as connection:
        rows = fetch(connection, query.order_by(column.id.desc()).limit(most))
    return rows.astype({"revision": int})


def altered_rows(
    connection: Connection, table: Versioned, revision: int, most: int
) -> pd.DataFrame:
    """Each row's key and values, with the values that it replaced as `old_` columns."""
    new = table.table
    old = table.table.alias("replaced")
    query = sa.select(*new.c[table.columns], *(old.c[n].label(f"old_{n}") for n in table.values))
    query = query.join_from(old, new, sa.and_(*(old.c[name] == new.c[name] for name in table.key)))
    query = query.where(old.c.replaced_in == revision, new.c.written_in == revision)
    return fetch(connection, query.limit(most))


def last_input_date(reader: Reader) -> date | None:
    dated = (table for table in TABLES.values() if table.is_dated and not table.is_result)
    return max(filter(None, map(reader.last_date, dated)), default=None)


def is_restated(then: Reader, now: Reader, day: date) -> bool:
    """Whether anything undated, or dated up to the day, was written between the two."""
    column = changes.c
    between = (
        sa.and_(
            column.table_name == name,
            column.written_in > then.snapshot.stamp(table),
            column.written_in <= now.snapshot.stamp(table),
        )
        for name, table in TABLES.items()
        if not table.is_internal  # An upgrade may add one for all of history.
    )
    is_earlier = sa.or_(column.first_date.is_(None), column.first_date <= day)
    with now.store.reading() as connection:
        query = sa.select(column.table_name).where(sa.or_(*between), is_earlier).limit(1)
        return connection.scalar(query) is not None
