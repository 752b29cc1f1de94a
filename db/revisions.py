"""Revisions: making, finding and withdrawing them, and the files behind them."""

from dataclasses import asdict, replace

import pandas as pd
import sqlalchemy as sa

from db import audit, merges, repeats
from db.clock import now
from db.frames import fetch
from db.reading import Reader, Snapshot
from db.schema.base import SOURCE_COLUMNS, TABLES, Versioned
from db.schema.ledger import changes, facts, revisions, runs, sources
from db.schema.market import ISSUERS
from db.store import Connection, Store, StoreError
from db.writing import Counts, supersede

# Every request asks these, so they are built once.
_NO_BOUND = 2**31 - 1
_HEAD = sa.select(sa.func.coalesce(sa.func.max(revisions.c.id), 0).label("latest"))
_LAST_RUN = sa.select(runs.c.id).where(runs.c.revision <= sa.bindparam("bound"))
_LAST_RUN = _LAST_RUN.order_by(runs.c.revision.desc()).limit(1).correlate(None)
_HEAD_ROW = _HEAD.subquery()
_STORE_ID = sa.select(facts.c.value).filter_by(name="store_id").scalar_subquery()
_HEAD_AND_RUN = sa.select(_STORE_ID, _HEAD_ROW, *runs.c["revision", "input_revision", "id"])
_HEAD_AND_RUN = _HEAD_AND_RUN.outerjoin_from(
    _HEAD_ROW, runs, runs.c.id == _LAST_RUN.scalar_subquery()
)


def head(connection: Connection) -> int:
    return int(connection.execute(_HEAD).scalar_one())


def begin(connection: Connection, kind: str, description: str) -> int:
    """The next revision. It exists once the writing transaction commits."""
    revision = head(connection) + 1
    row = {"id": revision, "kind": kind, "created_at": now(), "description": description}
    connection.execute(revisions.insert().values(row))
    if kind != "run":
        audit.record(connection, audit.actor(), kind, f"revision {revision}", description)
    return revision


def _readers(store: Store, revision: int | None) -> tuple[Reader, Reader]:
    with store.reading() as connection:
        bound = min(max(_NO_BOUND if revision is None else revision, 0), _NO_BOUND)
        store_id, latest, *run = connection.execute(_HEAD_AND_RUN, {"bound": bound}).one()
    revision = latest if revision is None else revision
    if not 0 <= revision <= latest:
        raise StoreError(f"There is no revision {revision}; the latest is {latest}.")
    priced = Reader(store, Snapshot(*(number or 0 for number in run)), store_id=store_id or "")
    return replace(priced, snapshot=Snapshot(revision, revision, priced.snapshot.run)), priced


def at(store: Store, revision: int | None = None) -> Reader:
    """All that the store held at a revision (by default the latest), priced yet or not."""
    return _readers(store, revision)[0]


def published(store: Store, revision: int | None = None) -> Reader:
    """The last run up to a revision, with exactly the market data that it priced."""
    return _readers(store, revision)[1]


def add_source(connection: Connection, revision: int, **facts: str | bool | int) -> int:
    statement = sources.insert().values(revision=revision, **asdict(Counts()), **facts)
    return int(connection.execute(statement.returning(sources.c.id)).scalar_one())


def count_source(connection: Connection, source: int, counts: Counts) -> None:
    connection.execute(sources.update().where(sources.c.id == source).values(**asdict(counts)))


def read_sources(reader: Reader, source: int | None = None) -> pd.DataFrame:
    """The files imported up to the reader's snapshot."""
    seen = reader.snapshot.inputs
    withdrawn = sa.case((revisions.c.withdrawn_in <= seen, revisions.c.withdrawn_in))
    query = sa.select(sources, revisions.c.created_at, withdrawn.label("withdrawn_in"))
    query = query.join(revisions).where(sources.c.revision <= seen).order_by(sources.c.id)
    with reader.store.reading() as connection:
        return fetch(connection, query if source is None else query.where(sources.c.id == source))


def holds(reader: Reader, *, simulated: bool) -> bool:
    """Whether any import in force brought simulated data, or any brought real data."""
    seen = reader.snapshot.inputs
    query = sa.select(sources.c.id).join(revisions).limit(1)
    query = query.where(
        sources.c.simulated == simulated,
        sources.c.added + sources.c.changed > 0,
        sources.c.revision <= seen,
        sa.func.coalesce(revisions.c.withdrawn_in, seen + 1) > seen,
    )
    with reader.store.reading() as connection:
        return connection.scalar(query) is not None


def withdraw(store: Store, imported: int) -> int:
    """Undo an import in a new revision: its rows give way to the ones that they replaced.

    A row stays for as long as another import that repeated it is in force.
    """
    with store.writing() as connection:
        found = connection.execute(sa.select(revisions).where(revisions.c.id == imported)).first()
        if found is None or found.kind != "import":
            raise StoreError(f"Revision {imported} is not an import.")
        if found.withdrawn_in is not None:
            raise StoreError(f"Import {imported} was withdrawn in revision {found.withdrawn_in}.")
        revision = begin(connection, "withdrawal", f"Withdrew revision {imported}")
        mark = revisions.update().where(revisions.c.id == imported)
        connection.execute(mark.values(withdrawn_in=revision))
        touched = sa.select(changes.c.table_name).where(changes.c.written_in == imported)
        for name in connection.scalars(touched.union(repeats.tables_repeated(imported))).all():
            if not TABLES[name].is_result:
                _restore(connection, TABLES[name], imported, revision)
    return revision


def _restore(connection: Connection, table: Versioned, imported: int, revision: int) -> None:
    rows = table.table
    older = table.table.alias("older")
    key = list(table.key)
    is_at_stake = sa.and_(
        rows.c.replaced_in.is_(None), rows.c.source_id.in_(repeats.relying_on(imported))
    )
    query = sa.select(*rows.c[*key, *SOURCE_COLUMNS, "written_in"]).where(is_at_stake)
    ended = fetch(connection, query)
    ended = ended[~repeats.standing(connection, table, ended)]

    query = sa.select(*older.c[*table.columns, *SOURCE_COLUMNS]).order_by(older.c.written_in)
    query = query.join(rows, sa.and_(*(older.c[name] == rows.c[name] for name in key)))
    restored = fetch(connection, query.where(is_at_stake, older.c.replaced_in.is_not(None)))
    restored = restored[repeats.standing(connection, table, restored)]
    restored = restored.drop_duplicates(key, keep="last").merge(ended[key])
    if table is ISSUERS:  # An issuer keeps its id for good: other files may mention it.
        ended = ended[ended["issuer_id"].isin(restored["issuer_id"])]
    else:
        restored = merges.follow(connection, table, revision, ended, restored)
    supersede(connection, table, revision, ended, restored)
