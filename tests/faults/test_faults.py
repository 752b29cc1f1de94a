"""Whatever goes wrong, the store shows all of an import or a run, or none, and carries on."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
import pytest
import sqlalchemy as sa
from dash.testing.wait import until

from db import revisions, runs
from db.store import Store, StoreError
from engine.intake.column_mappings import Options
from engine.intake.importing import import_files
from engine.jobs.scheduler import Scheduler
from tests.faults.victims import OUT_OF_ROOM, exit_code_with_room_for, is_killed, price
from tests.support.desk import upload
from tests.support.postgres import on_both_databases
from tests.support.small_market import assert_same, imported, published

on_postgresql = pytest.mark.parametrize("store", ["postgresql"], indirect=True)
LATE_IN_A_RUN = "Spread indices"  # The hazards and spreads that it reads are written by then.


def second_import(desk, story):
    return partial(import_files, desk.store, [upload(one) for one in story.files[1]], Options())


def assert_ends_well(desk, story):
    desk.load(*story.files[1])
    price(desk.store)
    assert_same(imported(desk.store), story.inputs[1])
    assert_same(published(desk.store), story.results[1])


def once_at(label, event):
    """A progress report that sets something off."""
    waiting = [event]
    return lambda message, _fraction: message == label and waiting and waiting.pop()()


@on_both_databases
def test_sigkill_at_random_moments(begun, story):
    """Ever later, until the work gets through. Each victim finds what the last one left."""
    rng, store = np.random.default_rng(int(os.environ.get("FAULT_SEED", 1))), begun.store
    for task, shown, states, stride in (
        (second_import(begun, story), imported, story.inputs, 9),
        (partial(price, store), published, story.results, 35),
    ):
        before, statement, kills = revisions.at(store).snapshot.revision, 0, 0
        while revisions.at(store).snapshot.revision == before:
            statement += rng.integers(stride // 3, stride)
            kills += is_killed(statement, rng.uniform(0, 0.002), task)
            with store.writing():  # PostgreSQL has by now ended the victim's transaction.
                is_done = revisions.at(store).snapshot.revision > before
            assert_same(shown(store), states[is_done])
        assert kills >= 2
    assert price(store).steps == []


def test_files_that_cannot_grow(begun, story):
    """Ever more room, so that the write fails at several places."""
    for task, shown, states in (
        (second_import(begun, story), imported, story.inputs),
        (partial(price, begun.store), published, story.results),
    ):
        room, failures = 40_000, 0
        begun.store.close()  # This empties SQLite's log, so that the next write has to extend it.
        while (code := exit_code_with_room_for(room, task)) == OUT_OF_ROOM:
            assert_same(shown(begun.store), states[0])
            room, failures = 3 * room, failures + 1
        assert (code, failures > 0) == (0, True)
        assert_same(shown(begun.store), states[1])


_FULL = """CREATE OR REPLACE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN RAISE disk_full USING MESSAGE = 'the disk is full'; END $$;
CREATE TRIGGER no_room AFTER INSERT ON {0} EXECUTE FUNCTION no_room()"""


@contextmanager
def full_disk(store, table):
    """SQLite is denied new pages. PostgreSQL raises its own error when this table grows."""

    def deny(connection, *_):
        connection.execute("PRAGMA max_page_count = 1")  # No more than it has.

    if store.is_sqlite:
        sa.event.listen(sa.Pool, "checkout", deny)
    else:
        with store.writing() as connection:
            connection.exec_driver_sql(_FULL.format(table))
    try:
        yield
    finally:
        if store.is_sqlite:
            sa.event.remove(sa.Pool, "checkout", deny)
            store.close()
        else:
            with store.writing() as connection:
                connection.exec_driver_sql(f"DROP TRIGGER no_room ON {table}")


@on_both_databases
def test_a_full_disk_is_named_and_blamed_on_no_analytic(begun, story):
    with full_disk(begun.store, "cds_quotes"), pytest.raises(StoreError, match="disk is full"):
        begun.load(*story.files[1])
    assert_same(imported(begun.store), story.inputs[0])
    begun.load(*story.files[1])
    with full_disk(begun.store, "spread_indices"), pytest.raises(StoreError, match="disk is full"):
        price(begun.store)
    assert_same(published(begun.store), story.results[0])
    assert_ends_well(begun, story)


@on_postgresql
def test_a_database_restart_during_an_import_and_a_run(begun, story, postgres_server):
    with pytest.raises(StoreError):
        second_import(begun, story)(once_at("Storing", postgres_server.crash_and_restart))
    assert_same(imported(begun.store), story.inputs[0])
    begun.load(*story.files[1])

    def restart_and_let_another_run_begin():
        postgres_server.crash_and_restart()
        with begun.store.lock("pricing", wait=False) as hold:
            runs.begin(begun.store, hold)  # It clears away what the first run has written.

    with pytest.raises(StoreError, match="its lock with it"):
        price(begun.store, once_at(LATE_IN_A_RUN, restart_and_let_another_run_begin))
    assert_same(published(begun.store), story.results[0])
    assert_ends_well(begun, story)


@on_postgresql
def test_of_two_schedulers_only_one_leads_after_a_restart(desk, story, postgres_server):
    first, second = Scheduler(desk.store), Scheduler(desk.store)
    first.tick()
    postgres_server.crash_and_restart()
    second.tick()
    first.tick()
    assert (first.is_leader.is_set(), second.is_leader.is_set()) == (False, True)
    with first, second:
        desk.load(*story.files[0])
        until(lambda: revisions.published(desk.store).snapshot.run, timeout=120)
    assert_same(published(desk.store), story.results[0])


@on_both_databases
def test_two_imports_and_two_runs_at_once(begun, story):
    stores = [begun.store, Store(begun.store.url.render_as_string(hide_password=False))]
    together = threading.Barrier(2)

    def import_and_price(store, file):
        together.wait()
        import_files(store, [upload(file)], Options())
        return price(store)

    with ThreadPoolExecutor(2) as threads:
        reports = list(threads.map(import_and_price, stores, story.files[1]))
    stores[1].close()
    assert not any(step.error for report in reports for step in report.steps)
    assert_same(imported(begun.store), story.inputs[1])
    assert_same(published(begun.store), story.results[1])


@on_both_databases
def test_a_run_shows_nothing_of_an_import_that_lands_in_its_midst(desk, story):
    desk.load(*story.files[0])
    price(desk.store, once_at(LATE_IN_A_RUN, second_import(desk, story)))
    assert_same(imported(desk.store), story.inputs[1])
    assert_same(published(desk.store), story.results[0])
    assert_ends_well(desk, story)
