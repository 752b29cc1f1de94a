"""The Procfile's own lines, on PostgreSQL and Redis."""

import json
import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest
from dash.testing.wait import until

from db import revisions, uploads
from db.schema.base import public_tables
from db.store import Store
from tests.support.desk import Desk
from tests.support.paths import TESTS
from tests.support.people import PASSWORD, add_user, csrf_token
from tests.support.postgres import free_port
from tests.support.redis import redis_server

LINES = dict(line.split(": ", 1) for line in (TESTS.parent / "Procfile").read_text().splitlines())
SECRET_KEY = "a-key-for-this-test-only"


def wait(condition):
    until(condition, 180, 0.02)


def quotes():
    """Enough names and months for several partitions, and too much for a web process to take."""
    days, names = pd.bdate_range("2024-01-01", "2024-12-31", freq="W-FRI"), range(280)
    rows = pd.MultiIndex.from_product(
        [days, [f"Issuer {n}" for n in names]], names=["date", "issuer"]
    )
    spreads = np.random.default_rng(1).uniform(50, 300, len(rows)).round(2)
    frame = pd.DataFrame({"tenor": "5Y", "currency": "EUR", "spread_bp": spreads}, rows)
    return frame.to_csv().encode()


class Process:
    def __init__(self, kind, environment, log):
        self._log, self.port = log, free_port()
        with log.open("w") as file:
            self.child = subprocess.Popen(
                shlex.split(LINES[kind]),
                env=environment | {"PORT": str(self.port)},
                cwd=TESTS.parent,
                stdout=file,
                stderr=file,
            )

    @property
    def log(self):
        return self._log.read_text()

    def health(self):
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{self.port}/healthz", trust_env=False).json()
        return {}

    def end(self):
        self.child.terminate()
        try:
            return self.child.wait(30)
        finally:
            self.child.kill()


@pytest.fixture
def start(store, tmp_path):
    with redis_server() as redis, ExitStack() as started:
        environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "DATABASE_URL": store.url.render_as_string(hide_password=False),
            "SECRET_KEY": SECRET_KEY,
            "REDIS_URL": redis,
            "CELERY_BROKER_URL": redis,
            "WEB_HOST": "127.0.0.1",
        }

        def launch(kind, name):
            started.callback((process := Process(kind, environment, tmp_path / f"{name}.log")).end)
            return process

        yield launch


@pytest.mark.parametrize("store", ["postgresql"], indirect=True)
def test_two_webs_and_two_workers_of_which_one_is_killed(start, store, desk, tmp_path):
    assert start("release", "release").child.wait(60) == 0
    add_user(store, "desk", "desk")
    webs, leader = [start("web", name) for name in ("web1", "web2")], start("worker", "leader")
    wait(lambda: all(web.health().get("scheduler") == "running" for web in webs))
    doomed = start("worker", "doomed")
    wait(lambda: all("Taking partitions" in worker.log for worker in (leader, doomed)))

    with httpx.Client(trust_env=False, timeout=60) as person:

        def post(web, path, **request):
            origin = f"http://127.0.0.1:{web.port}"
            return person.post(origin + path, headers={"Origin": origin}, **request)

        token = csrf_token(person.get(f"http://127.0.0.1:{webs[0].port}/login").text)
        post(
            webs[1], "/login", data={"username": "desk", "password": PASSWORD, "csrf_token": token}
        )
        post(webs[0], "/actions/upload", files={"files": ("year.csv", quotes())}).raise_for_status()
        wait(lambda: uploads.find(store, 1).state == "ready")
        post(webs[1], "/actions/confirm-upload", data={"upload": 1}).raise_for_status()

        wait(lambda: "Pricing 2024" in doomed.log)
        doomed.child.kill()
        assert revisions.published(store).snapshot.run == 0
        alone = Desk(Store(f"sqlite:///{tmp_path}/alone.sqlite"))
        alone.load(quotes())
        alone.run()
        wait(lambda: webs[1].health()["revision"] == 2)
        served = person.get(f"http://127.0.0.1:{webs[0].port}/api/v1/cds_hazards.csv").text

    losses = re.findall('instead of on a worker: ([^"]*)', leader.log)
    assert {*losses} <= {"its worker is silent", "no worker took it"}
    assert len(losses) in (1, 2)
    assert served.count("\n") == 52 * 280 + 1
    for name in public_tables():
        pd.testing.assert_frame_equal(
            desk.table(name), alone.table(name), check_exact=True, obj=name
        )

    assert [process.end() for process in (leader, *webs)] == [0, 0, 0]
    for process in (leader, *webs):
        assert all(json.loads(line)["level"] != "error" for line in process.log.splitlines())
        assert not any(secret in process.log for secret in (SECRET_KEY, PASSWORD, token))
