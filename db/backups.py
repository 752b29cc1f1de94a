"""Backups. Each is itself a SQLite store, so the migrations open it in every later version."""

import os
import shutil
import tempfile
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from db import audit
from db.schema.base import metadata
from db.schema.ledger import activities, facts, revisions
from db.schema.team import audit_trail, credentials, saved_views, sign_in_attempts, users
from db.store import Connection, Store, StoreError

Report = Callable[[str, float], None]
_ROWS_PER_BATCH = 20_000
_FLEETING = (activities, sign_in_attempts)


def _batches(source: Connection, table: sa.Table) -> Iterator[Sequence[Any]]:
    query = sa.select(table)
    if table is credentials:
        query = query.filter_by(kind="token")
    is_bulky = any(
        isinstance(column.type, sa.LargeBinary) or column.name == "data" for column in table.c
    )
    options = {"yield_per": 1 if is_bulky else _ROWS_PER_BATCH}
    yield from source.execute(query, execution_options=options).partitions()


def _write(target: Connection, table: sa.Table, rows: Sequence[Any]) -> None:
    """Not through data frames, which would round times and very large integers."""
    names = ", ".join(f'"{column.name}"' for column in table.c)
    if target.dialect.name == "sqlite":
        binders = [
            c.type.dialect_impl(target.dialect).bind_processor(target.dialect) for c in table.c
        ]
        columns = zip(binders, zip(*rows, strict=True), strict=True)
        cells = zip(
            *(map(bind, column) if bind else column for bind, column in columns), strict=True
        )
        marks = ", ".join("?" * len(binders))
        target.exec_driver_sql(
            f'INSERT INTO "{table.name}" ({names}) VALUES ({marks})', list(cells)
        )
        return
    cursor: Any = target.connection.cursor()
    try:
        with cursor, cursor.copy(f'COPY "{table.name}" ({names}) FROM STDIN') as copy:
            for row in rows:
                copy.write_row(row)
    except target.dialect.loaded_dbapi.Error as error:
        raise sa.exc.DBAPIError(None, None, error) from error


def _continue_ids(target: Connection, table: sa.Table) -> None:
    if target.dialect.name != "sqlite" and (column := table.autoincrement_column) is not None:
        sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
        following = sa.func.coalesce(sa.func.max(column), 0) + 1
        target.execute(sa.select(sa.func.setval(sequence, following, False)))


def _add_trail(source: Connection, target: Connection) -> None:
    """Even a restore removes no entry: those that the target lacks are added to its own."""
    query = sa.select(*(c for c in audit_trail.c if c.name != "id")).order_by(audit_trail.c.id)
    known = set(target.execute(query))
    if missing := [row._asdict() for row in source.execute(query) if row not in known]:
        target.execute(audit_trail.insert(), missing)


def _copy(source: Connection, target: Connection, report: Report) -> None:
    tables = [table for table in metadata.sorted_tables if table is not audit_trail]
    for table in reversed(tables):
        target.execute(table.delete())
    for index, table in enumerate(tables):
        report("Copying the tables", index / len(tables))
        for rows in () if table in _FLEETING else _batches(source, table):
            _write(target, table, rows)
        _continue_ids(target, table)
    _add_trail(source, target)


@contextmanager
def _scratch(folder: Path | None, doing: str) -> Iterator[Path]:
    try:
        with tempfile.TemporaryDirectory(prefix=".spreadwatch-", dir=folder) as scratch:
            yield Path(scratch) / "store.sqlite"
    except OSError as error:
        raise StoreError(f"Cannot {doing}: {error.strerror}.") from error


def _open(path: Path) -> Store:
    return Store(sa.URL.create("sqlite", database=str(path)).render_as_string())


def _vacuum_into(store: Store, draft: Path, report: Report) -> None:
    report("Copying the store", 0.0)
    with store.reading() as source:
        source.exec_driver_sql("VACUUM INTO ?", (str(draft),))
    report("Leaving out sessions", 0.9)
    with closing(_open(draft)) as copy, copy.writing() as target:
        for table in _FLEETING:
            target.execute(table.delete())
        target.execute(credentials.delete().filter_by(kind="session"))


def _convert_into(store: Store, draft: Path, report: Report) -> None:
    with closing(_open(draft)) as copy, copy.reading() as target, store.reading() as source:
        source.execution_options(isolation_level="REPEATABLE READ")
        source.execute(sa.select(facts)).all()  # The first read fixes the moment.
        target.exec_driver_sql("PRAGMA journal_mode = DELETE")  # One file, not three.
        target.exec_driver_sql("BEGIN")
        _copy(source, target, report)
        target.commit()


def back_up(store: Store, file: Path, report: Report) -> None:
    """Of one moment. The file appears only when it is whole, and only its owner may read it."""
    if store.is_sqlite and file.resolve() == Path(store.url.database or "").resolve():
        raise StoreError(f"{file} is the store itself. Name another file.")
    with _scratch(file.parent, f"write {file}") as draft:
        (_vacuum_into if store.is_sqlite else _convert_into)(store, draft, report)
        draft.chmod(0o600)
        os.replace(draft, file)


def _check(path: Path, name: Path) -> None:
    engine = sa.create_engine(sa.URL.create("sqlite", database=str(path)), poolclass=sa.NullPool)
    try:
        with engine.connect() as connection:
            is_whole = connection.exec_driver_sql("PRAGMA quick_check").scalar() == "ok"
            connection.execute(sa.select(facts.c.value).filter_by(name="store_id")).one()
    except (sa.exc.SQLAlchemyError, UnicodeError):
        is_whole = False
    if not is_whole:
        raise StoreError(f"{name} is not a whole Spreadwatch backup. Nothing was restored.")


def restore(store: Store, file: Path, report: Report, *, replace: bool) -> None:
    """In one transaction: pages show the old store until they show the new one."""
    with _scratch(None, f"read {file}") as own:
        shutil.copyfile(file, own)  # Opening it may migrate it.
        if (log := Path(f"{file}-wal")).exists():  # It is a store that was not closed.
            shutil.copyfile(log, f"{own}-wal")
        _check(own, file)
        with (
            closing(_open(own)) as backup,
            backup.reading() as source,
            store.lock("pricing", wait=True),
            store.writing() as target,
        ):
            held = (
                target.execute(sa.select(t).limit(1)).first()
                for t in (revisions, users, saved_views)
            )
            if not replace and any(held):
                raise StoreError("This store is not empty. Add --replace to give up what it holds.")
            _copy(source, target, report)
            # Revision numbers may now be used again, so nothing cached under the old id will do.
            target.execute(facts.update().filter_by(name="store_id").values(value=uuid.uuid4().hex))
            audit.record(
                target, audit.actor(), "restore", file.name.encode(errors="replace").decode()
            )
