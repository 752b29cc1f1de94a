import gc
import shutil
from datetime import date, timedelta
from uuid import uuid4

import psycopg
import pytest

from db.store import Store
from engine.jobs.demo_loader import load_demo
from engine.jobs.runner import run_pricing
from tests.support.desk import Desk
from tests.support.mornings import Morning, price_history
from tests.support.postgres import PostgresServer
from tests.support.replay import _guarded_replay, replay  # noqa: F401  Every test uses these.
from tests.support.sinks import Sinks

DEMO_END = date(2026, 6, 30)


# `make check` leaves out these, tests marked slow, and those that need a server or the demo.
SLOW_PATHS = (
    "tests/browser/",
    "tests/faults/",
    "tests/hosting/",
    "tests/released/",
    "tests/test_",
    "tests/dashboard/",
    "tests/db/test_backups",
    "tests/db/test_withdrawals",
    "tests/engine/alerts/",
    "tests/engine/analytics/",
    "tests/engine/jobs/",
    "tests/engine/intake/feeds/",
    "tests/engine/intake/test_dialects",
    "tests/engine/intake/test_public_files",
    "tests/engine/intake/test_real_files",
    "tests/engine/market/test_compiling",
    "tests/engine/test_demo",
    "tests/engine/test_imports",
)
# These stay, so that every layer has some.
SMOKE_TESTS = (
    "tests/dashboard/test_every_panel",
    "tests/engine/alerts/test_rules",
    "tests/engine/analytics/test_cds_job",
    "tests/engine/analytics/test_spread_indices",
)


def _is_slow(item):
    if "postgresql" in item.name or {"postgres", "demo_store"} & set(item.fixturenames):
        return True
    return item.nodeid.startswith(SLOW_PATHS) and not item.nodeid.startswith(SMOKE_TESTS)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The slow files go first, so that the workers finish together."""
    for item in filter(_is_slow, items):
        item.add_marker(pytest.mark.slow)
    slow = ("tests/test_real_files.py", "tests/browser/", "tests/faults/", "tests/dashboard/")
    items.sort(key=lambda item: [*map(item.nodeid.startswith, slow), True].index(True))


@pytest.fixture(scope="session", autouse=True)
def _fewer_collections():
    """What has been imported stays, so the garbage collector need not walk it again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def postgres_server():
    with PostgresServer() as server:
        yield server


@pytest.fixture(scope="session")
def postgres(postgres_server):
    return postgres_server.url


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "store.sqlite"
    Store(f"sqlite:///{path}").close()
    return path


@pytest.fixture
def store(request, tmp_path):
    """On SQLite, and also on PostgreSQL for tests marked on_both_databases."""
    if getattr(request, "param", None) == "postgresql":
        server, name = request.getfixturevalue("postgres"), f"test_{uuid4().hex}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        opened = Store(f"{server}/{name}")
    else:
        shutil.copy(request.getfixturevalue("sqlite_template"), tmp_path / "store.sqlite")
        opened = Store(f"sqlite:///{tmp_path}/store.sqlite")
        opened.set_fact("store_id", uuid4().hex)
    yield opened
    opened.close()


@pytest.fixture
def desk(store):
    return Desk(store)


@pytest.fixture(scope="session")
def demo_store(tmp_path_factory, worker_id):
    """The first weeks of the simulated market, priced. Tests must not change it."""
    own = tmp_path_factory.getbasetemp()
    opened = Store(f"sqlite:///{own if worker_id == 'master' else own.parent}/demo.sqlite")
    # The workers share it: the second to come finds nothing left to load or price.
    load_demo(opened, DEMO_END, span=timedelta(45))
    assert [step.error for step in run_pricing(opened).steps if step.error] == []
    yield opened
    opened.close()


@pytest.fixture(scope="session", autouse=True)
def _nobody_is_notified():
    """Whatever the shell that runs the tests has set."""
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("NOTIFY_URLS", raising=False)
        yield


@pytest.fixture
def sinks(monkeypatch):
    opened = Sinks()
    monkeypatch.setenv("NOTIFY_URLS", opened.urls)
    yield opened
    opened.close()


@pytest.fixture(scope="session")
def _history(tmp_path_factory):
    price_history(path := tmp_path_factory.mktemp("history") / "store.sqlite")
    return path


@pytest.fixture
def mornings(_history, tmp_path):
    """Makes any number of stores with the same priced history."""
    made = []

    def make():
        made.append(Morning(_history, tmp_path / f"morning-{len(made)}.sqlite"))
        return made[-1]

    yield make
    for one in made:
        one.store.close()


@pytest.fixture
def morning(mornings):
    return mornings()
