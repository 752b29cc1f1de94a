"""Opening a store, and the transactions and locks that guard it."""

import selectors
import time
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import filelock
import sqlalchemy as sa

import migrations
from db.schema.ledger import facts

Connection = sa.Connection
_WAIT_FOR_WRITER_SECONDS = 600
_TRUSTED_IDLE_SECONDS = 10
_READER_CACHE_KB = 2_000  # SQLite's default.
_WRITER_CACHE_KB = 16_000
_FACT = sa.select(facts.c.value).where(facts.c.name == sa.bindparam("name"))


class StoreError(Exception):
    """The store cannot do what was asked; the message says why."""


class Hold:
    """True if a lock was won. On PostgreSQL the lock ends, unannounced, with its connection."""

    def __init__(self, is_won: bool, connection: Connection | None = None) -> None:
        self._is_won = is_won
        self._connection = connection

    def __bool__(self) -> bool:
        return self._is_won

    def is_kept(self) -> bool:
        if self._is_won and self._connection:
            try:
                self._connection.execute(sa.select(1))
                self._connection.commit()
            except sa.exc.DBAPIError:
                self._is_won = False
        return self._is_won

    def confirm(self) -> None:
        """Inside a writing transaction, this shows that no later holder has written anything."""
        if not self.is_kept():
            raise StoreError("The connection to the database was lost, and its lock with it.")


class Store:
    def __init__(self, url: str) -> None:
        """Create the store or bring it up to date, as needed."""
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite:
            path = Path(self.url.database or "")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise StoreError(f"Cannot create {path.parent}: {error.strerror}.") from error
            arguments = {"timeout": _WAIT_FOR_WRITER_SECONDS, "isolation_level": None}
            self._engine = sa.create_engine(self.url, connect_args=arguments, max_overflow=20)
            sa.event.listen(self._engine, "connect", _tune_sqlite)
            sa.event.listen(self._engine, "checkin", _shrink_cache)
        else:
            # A read needs no transaction, which would triple its trips to the server.
            self._engine = sa.create_engine(self.url, isolation_level="AUTOCOMMIT", max_overflow=20)
            sa.event.listen(self._engine, "connect", _tune_postgresql)
            sa.event.listen(self._engine, "before_cursor_execute", _ask_for_binary)
            sa.event.listen(self._engine, "checkout", _check_if_doubtful)
        self._migrate()

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process opens the store for itself."""
        return _shared_store, (self.url.render_as_string(hide_password=False),)

    @property
    def id(self) -> str:
        """A restore changes it, since revision numbers may then be used again."""
        return self.fact("store_id") or ""

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (sa.exc.DBAPIError, self._engine.dialect.loaded_dbapi.Error) as error:
            where = self.url.render_as_string(hide_password=True)
            cause = getattr(error, "orig", error)  # Rows move through the driver's own cursor.
            raise StoreError(f"The store at {where} failed: {cause}") from error

    def writing(self) -> AbstractContextManager[Connection]:
        """One transaction. Writers take turns, so revisions commit in their order."""
        return self._taking_turns("write")

    def noting(self) -> AbstractContextManager[Connection]:
        """One short transaction that makes no revision. On PostgreSQL it waits for no import."""
        return self._taking_turns("note")

    @contextmanager
    def _taking_turns(self, queue: str) -> Iterator[Connection]:
        with self.reading() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                connection.exec_driver_sql(f"PRAGMA cache_size = -{_WRITER_CACHE_KB}")
                connection.info["has_written"] = True
            else:
                connection.execution_options(isolation_level="READ COMMITTED")
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_lock_id(queue))))
            yield connection
            connection.commit()

    @contextmanager
    def lock(self, name: str, *, wait: bool) -> Iterator[Hold]:
        """Whether the lock was won. It holds across processes and ends with its holder."""
        if self.is_sqlite:
            lock = filelock.FileLock(f"{self.url.database}.{name}.lock", thread_local=False)
            try:
                lock.acquire(blocking=wait)
            except filelock.Timeout:
                yield Hold(is_won=False)
                return
            except OSError as error:
                raise StoreError(f"Cannot write beside {self.url.database}: {error}.") from error
            try:
                yield Hold(is_won=True)
            finally:
                lock.release()
            return
        with self.reading() as connection:
            take = sa.func.pg_advisory_lock if wait else sa.func.pg_try_advisory_lock
            won = connection.scalar(sa.select(take(_lock_id(name)))) is not False
            connection.commit()
            try:
                yield Hold(won, connection)
            finally:
                connection.invalidate()  # Ending the connection frees its lock.

    def fact(self, name: str) -> str | None:
        with self.reading() as connection:
            return connection.scalar(_FACT, {"name": name})

    def set_fact(self, name: str, value: str) -> None:
        with self.writing() as connection:
            connection.execute(facts.delete().where(facts.c.name == name))
            connection.execute(facts.insert().values(name=name, value=value))

    def _migrate(self) -> None:
        known = migrations.versions()
        with self.reading() as connection:
            version = _schema_version(connection)
        if version == known[-1]:
            return
        if version is not None and version not in known:
            raise StoreError("This store was written by a newer Spreadwatch; upgrade to open it.")
        with self.lock("migration", wait=True):
            if self.is_sqlite:
                with self.reading() as connection:
                    connection.exec_driver_sql("PRAGMA page_size = 16384")  # If it is new.
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            with self.writing() as connection:
                migrations.upgrade(connection)


@cache
def _shared_store(url: str) -> Store:
    return Store(url)


def _parse(url: str) -> sa.URL:
    try:
        parsed = sa.make_url(url)
    except (sa.exc.ArgumentError, ValueError):
        parsed = sa.URL.create("unreadable")
    if parsed.get_backend_name() in ("postgres", "postgresql"):
        return parsed.set(drivername="postgresql+psycopg")
    if parsed.get_backend_name() == "sqlite" and parsed.database not in (None, "", ":memory:"):
        return parsed
    raise StoreError("DATABASE_URL must look like sqlite:///file.sqlite or postgresql://host/name.")


def _tune_sqlite(connection: Any, _record: object) -> None:
    for pragma in ("synchronous = NORMAL", "foreign_keys = ON"):
        connection.execute(f"PRAGMA {pragma}")
    connection.execute("PRAGMA journal_size_limit = 64000000")


def _shrink_cache(connection: Any, record: Any) -> None:
    """Only a writer needs a large cache, and a web process has many connections."""
    if connection and record.info.pop("has_written", False):
        connection.execute(f"PRAGMA cache_size = -{_READER_CACHE_KB}")


def _tune_postgresql(connection: Any, _record: object) -> None:
    connection.execute("SET jit = off")  # Compiling a query takes longer than any here does.
    connection.execute("SET plan_cache_mode = force_custom_plan")  # Lists are then hashed.
    connection.commit()


def _ask_for_binary(
    _link: Any, cursor: Any, _sql: str, _given: Any, context: Any, _many: bool
) -> None:
    if context and context.execution_options.get("is_binary"):
        cursor.format = 1  # Numbers need not be printed and parsed.


def _check_if_doubtful(connection: Any, record: Any, _proxy: object) -> None:
    """A server that hangs up makes the socket readable; a router that forgets it says nothing."""
    now = time.monotonic()
    idle = now - record.info.get("used_at", now)
    record.info["used_at"] = now
    try:
        if idle > _TRUSTED_IDLE_SECONDS or _is_readable(connection.fileno()):
            connection.execute("")
    except connection.Error as error:
        raise sa.exc.InvalidatePoolError from error


def _is_readable(socket: int) -> bool:
    with selectors.DefaultSelector() as selector:
        selector.register(socket, selectors.EVENT_READ)
        return bool(selector.select(0))


def _lock_id(name: str) -> int:
    return zlib.crc32(f"spreadwatch {name}".encode())


def _schema_version(connection: Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    version: str | None = connection.scalar(sa.text("SELECT version_num FROM alembic_version"))
    return version
