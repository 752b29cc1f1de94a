from datetime import date, timedelta
from uuid import uuid4

import psycopg
import pytest

from db.store import Store
from engine.jobs.demo_loading import load_demo
from engine.jobs.running import run_pricing
from tests.support.desk import Desk
from tests.support.postgres import postgres_server
from tests.support.replay import _guarded_replay, replay  # noqa: F401  Every test uses these.

DEMO_END = date(2026, 6, 30)


@pytest.fixture(scope="session")
def postgres():
    with postgres_server() as url:
        yield url


@pytest.fixture
def store(request, tmp_path):
    """On SQLite, and also on PostgreSQL for tests marked on_both_databases."""
    url = f"sqlite:///{tmp_path}/store.sqlite"
    if getattr(request, "param", None) == "postgresql":
        server, name = request.getfixturevalue("postgres"), f"test_{uuid4().hex}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        url = f"{server}/{name}"
    opened = Store(url)
    yield opened
    opened.close()


@pytest.fixture
def desk(store):
    return Desk(store)


@pytest.fixture(scope="session")
def demo_store(tmp_path_factory):
    """The first weeks of the simulated market, priced. Tests must not change it."""
    opened = Store(f"sqlite:///{tmp_path_factory.mktemp('demo')}/demo.sqlite")
    load_demo(opened, DEMO_END, span=timedelta(45))
    assert [step.error for step in run_pricing(opened).steps if step.error] == []
    yield opened
    opened.close()
