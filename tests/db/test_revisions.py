import sqlite3
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from db import revisions
from db.schema.base import metadata
from db.store import Store, StoreError
from db.writing import Counts
from tests.support.postgres import on_both_databases


def quotes(**spreads):
    rows = (f"2025-06-11,{name},5Y,EUR,{spread}" for name, spread in spreads.items())
    return "\n".join(["date,issuer,tenor,currency,spread_bp", *rows])


def stored(desk, revision=None):
    return dict(desk.table("cds_quotes", revision)[["issuer", "spread_bp"]].to_numpy())


@on_both_databases
def test_migrations_match_the_schema(store):
    with store.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


@on_both_databases
def test_a_correction_is_a_revision_and_a_repeat_is_none(desk):
    assert desk.load(quotes(A=1, B=2)).revision == 1
    report = desk.load(quotes(A=1, B=3, C=4))
    assert (report.revision, report.parts[0].counts) == (2, Counts(1, 1, 1))
    assert desk.load(quotes(B=3)).revision is None
    assert [stored(desk, n) for n in (0, 1, 2)] == [{}, {"A": 1, "B": 2}, {"A": 1, "B": 3, "C": 4}]
    with pytest.raises(StoreError, match="no revision 3"):
        revisions.at(desk.store, 3)


@on_both_databases
def test_withdrawal_restores_the_last_value_still_in_force(desk):
    for step in (quotes(A=1), quotes(A=2, B=2), quotes(A=3)):
        desk.load(step)
    revisions.withdraw(desk.store, 2)
    assert stored(desk) == {"A": 3}
    revisions.withdraw(desk.store, 3)
    assert stored(desk) == {"A": 1}
    revisions.withdraw(desk.store, 1)
    assert (stored(desk), stored(desk, 3)) == ({}, {"A": 3, "B": 2})
    assert desk.table("issuers")["issuer_id"].tolist() == [1, 2]


@on_both_databases
def test_only_an_import_can_be_withdrawn_and_only_once(desk):
    desk.load(quotes(A=1))
    withdrawal = revisions.withdraw(desk.store, 1)
    for revision, cause in (
        (1, "was withdrawn"),
        (withdrawal, "not an import"),
        (9, "not an import"),
    ):
        with pytest.raises(StoreError, match=cause):
            revisions.withdraw(desk.store, revision)


@on_both_databases
def test_imports_at_the_same_time_take_turns(desk):
    with ThreadPoolExecutor(4) as threads:
        reports = list(threads.map(lambda n: desk.load(quotes(Same=n, **{f"N{n}": n})), range(4)))
    assert sorted(report.revision for report in reports) == [1, 2, 3, 4]
    assert len(stored(desk)) == len(desk.table("issuers")) == 5


@on_both_databases
def test_a_lock_has_one_holder(store):
    with store.lock("turn", wait=False) as first, store.lock("turn", wait=False) as second:
        assert (bool(first), bool(second)) == (True, False)
    with store.lock("turn", wait=False) as later:
        assert later


def test_a_store_from_a_newer_version_is_left_alone(tmp_path):
    Store(f"sqlite:///{tmp_path}/s").close()
    with sqlite3.connect(tmp_path / "s") as connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(StoreError, match="newer Spreadwatch"):
        Store(f"sqlite:///{tmp_path}/s")


def test_unusable_addresses_are_explained(tmp_path):
    (tmp_path / "text").write_text("not a database, but long enough to have a header" * 9)
    for url, cause in (
        ("nonsense", "must look like"),
        (f"sqlite:///{tmp_path}/text", "not a database"),
    ):
        with pytest.raises(StoreError, match=cause):
            Store(url)
