"""Pricing runs: written out of sight, then published all at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from datetime import date

import pandas as pd
import sqlalchemy as sa

from db import revisions
from db.clock import now
from db.frames import fetch
from db.reading import Reader, Snapshot
from db.schema import ledger
from db.schema.base import TABLES, Versioned
from db.schema.ledger import changes, run_steps, runs
from db.store import Connection, Hold, Store


@dataclass(frozen=True)
class Step:
    """One analytic's part in a run."""

    analytic: str
    model_version: int
    settings: str
    rows_priced: int = 0
    seconds: float = 0.0
    error: str | None = None


def last_input(store: Store) -> int:
    """The latest revision that changed market data or settings."""
    query = sa.select(sa.func.max(ledger.revisions.c.id)).where(ledger.revisions.c.kind != "run")
    with store.reading() as connection:
        return connection.scalar(query) or 0


def last_step(reader: Reader, analytic: str, *, succeeded: bool) -> tuple[Step, Snapshot] | None:
    query = sa.select(run_steps, runs).join(runs).order_by(runs.c.id.desc()).limit(1)
    query = query.where(run_steps.c.analytic == analytic, runs.c.id <= reader.snapshot.run)
    if succeeded:
        query = query.where(run_steps.c.error.is_(None))
    with reader.store.reading() as connection:
        row = connection.execute(query).first()
    if row is None:
        return None
    return Step(*row[1:7]), Snapshot(row.revision, row.input_revision, row.run)


def is_current(reader: Reader, table: Versioned) -> bool:
    """Whether the reader's own run brought this result up to date."""

    def read() -> pd.DataFrame:
        query = sa.select(run_steps.c.analytic).filter_by(run=reader.snapshot.run, error=None)
        with reader.store.reading() as connection:
            return fetch(connection, query)

    steps = reader.remember("steps", read)["analytic"].tolist()
    return (reader.snapshot.run, table.name) in reader.finished or table.name in steps


def revision_of(store: Store, run: int) -> int | None:
    with store.reading() as connection:
        return connection.scalar(sa.select(runs.c.revision).where(runs.c.id == run))


@contextmanager
def writing(store: Store, pricing: Hold) -> Iterator[Connection]:
    """Whoever gets the pricing lock next clears this run away, so it must not write after that."""
    with store.writing() as connection:
        pricing.confirm()
        yield connection


def begin(store: Store, pricing: Hold) -> Snapshot:
    """Start a run, clearing away any that died."""
    with writing(store, pricing) as connection:
        for dead in connection.scalars(sa.select(runs.c.id).where(runs.c.revision.is_(None))).all():
            discard(connection, dead, (table for table in TABLES.values() if table.is_result))
            connection.execute(runs.delete().where(runs.c.id == dead))
        run = (connection.scalar(sa.select(sa.func.max(runs.c.id))) or 0) + 1
        inputs = revisions.head(connection)
        row = {"id": run, "input_revision": inputs, "started_at": now()}
        connection.execute(runs.insert().values(row))
    return Snapshot(inputs, inputs, run)


def discard(connection: Connection, run: int, tables: Iterable[Versioned]) -> None:
    """Take back what an unpublished run wrote."""
    for table in tables:
        rows = table.table
        logged = sa.and_(changes.c.table_name == table.name, changes.c.written_in == run)
        if connection.execute(changes.delete().where(logged)).rowcount:
            connection.execute(rows.delete().where(rows.c.written_in == run))
            connection.execute(
                rows.update().where(rows.c.replaced_in == run).values(replaced_in=None)
            )


def publish(store: Store, pricing: Hold, run: int, steps: Iterable[Step]) -> int:
    with writing(store, pricing) as connection:
        revision = revisions.begin(connection, "run", f"Pricing run {run}")
        connection.execute(run_steps.insert(), [{"run": run, **asdict(step)} for step in steps])
        connection.execute(runs.update().where(runs.c.id == run).values(revision=revision))
    return revision


def read_changes(
    reader: Reader,
    table: Versioned,
    since: Snapshot | None = None,
    first: date | None = None,
    last: date | None = None,
) -> pd.DataFrame:
    """The subject, first_date and last_date of what changed: one span for a subject's month."""
    stamps = since.stamp(table) if since else 0, reader.snapshot.stamp(table)

    def read() -> pd.DataFrame:
        # Years of daily imports make millions of entries.
        month = (sa.extract(part, changes.c.first_date) for part in ("year", "month"))
        query = sa.select(
            changes.c.subject,
            sa.func.min(changes.c.first_date).label("first_date"),
            sa.func.max(changes.c.last_date).label("last_date"),
        )
        query = query.group_by(changes.c.subject, *month).where(
            changes.c.table_name == table.name,
            changes.c.written_in > stamps[0],
            changes.c.written_in <= stamps[1],
        )
        if first and last:
            query = query.where(changes.c.last_date >= first, changes.c.first_date <= last)
        with reader.store.reading() as connection:
            spans = fetch(connection, query)
        if isinstance(table.table.c[table.subject].type, sa.Integer):
            spans["subject"] = spans["subject"].to_numpy().astype("int64")
        return spans

    is_fixed = not table.is_result or stamps[0] == stamps[1]
    return (
        reader.remember(("changes", table.name, stamps, first, last), read) if is_fixed else read()
    )
