from contextlib import closing
from datetime import timedelta

import pytest
import sqlalchemy as sa

from db import audit, backups, credentials, saved_views, uploads
from db.schema.base import metadata
from db.store import Store, StoreError
from engine.progress import silent
from tests.support.desk import Desk
from tests.support.paths import SAMPLES
from tests.support.people import add_user
from tests.support.postgres import on_both_databases

LATER = "date,issuer,tenor,currency,spread_bp\n2025-06-10,Later,5Y,EUR,80\n"


def contents(store):
    """Apart from the store's id and its audit trail, which a restore adds to."""
    tables = [t for t in metadata.sorted_tables if t.name not in ("facts", "audit_trail")]
    with store.reading() as connection:
        return {t.name: set(connection.execute(sa.select(t))) for t in tables}


def fill(store):
    desk = Desk(store)
    desk.load(
        *(SAMPLES / f"{name}.csv" for name in ("cds_quotes", "bonds", "bond_quotes", "curves"))
    )
    desk.run()
    add_user(store, "admin", "admin")
    credentials.add_token(store, "admin", "Book", None)
    uploads.add(store, "page", "ready", [("a\t\\N.csv", b"\0\xff", "{}")])
    saved_views.add(store, "Å\nview", "/spreads?revision=2", 2, {"a": ("A", "{}")})


@on_both_databases
def test_a_store_moves_to_either_database_and_back(store, tmp_path):
    origin, again = (Store(f"sqlite:///{tmp_path}/{name}.sqlite") for name in ("origin", "again"))
    fill(origin)
    for source, target in ((origin, store), (store, again)):
        backups.back_up(source, file := tmp_path / "a backup?.db", silent)
        backups.restore(target, file, silent, replace=False)
        assert contents(target) == contents(origin)
        assert target.id != source.id
    assert len(audit.read_trail(again, 99)) == len(audit.read_trail(origin, 99)) + 2
    assert file.stat().st_mode & 0o077 == 0
    Desk(store).load(LATER)  # Generated ids go on from the restored ones.
    Desk(store).run()
    assert uploads.add(store, "page", "ready", []) == 2


@on_both_databases
def test_a_backup_is_of_one_moment_and_a_restore_keeps_the_trail(store, desk, tmp_path):
    fill(store)
    before, file = contents(store), tmp_path / "backup"

    def import_meanwhile(_message, fraction):
        if fraction > 0:
            desk.load(LATER)

    session = credentials.open_session(store, "admin", "127.0.0.1", timedelta(1))
    before["users"] = contents(store)["users"]  # Signing in is noted there.
    backups.back_up(store, file, import_meanwhile)
    with closing(Store(f"sqlite:///{file}")) as backup:
        assert credentials.holder(backup, "session", session) is None
    assert contents(store) != before
    with pytest.raises(StoreError, match="--replace"):
        backups.restore(store, file, silent, replace=False)
    backups.restore(store, file, silent, replace=True)
    assert contents(store) == before
    assert audit.read_trail(store, 2)["action"].tolist() == ["restore", "import"]


def test_a_damaged_backup_restores_nothing(store, tmp_path):
    fill(store)
    before, file = contents(store), tmp_path / "backup"
    backups.back_up(store, file, silent)
    whole = file.read_bytes()
    for content in (
        b"",
        b"date,issuer\n",
        whole[: len(whole) // 2],
        whole[:20_000] + bytes(len(whole) - 20_000),
    ):
        file.write_bytes(content)
        with pytest.raises(StoreError, match="not a whole Spreadwatch backup"):
            backups.restore(store, file, silent, replace=True)
    with pytest.raises(StoreError, match="No such file"):
        backups.restore(store, tmp_path / "absent", silent, replace=True)
    with pytest.raises(StoreError, match="the store itself"):
        backups.back_up(store, tmp_path / "store.sqlite", silent)
    assert contents(store) == before
