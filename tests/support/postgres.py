"""A throwaway PostgreSQL server on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.support.tools import missing


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class PostgresServer:
    """`url` has no database name. Unless it is durable, it never waits for the disk."""

    def __init__(self, *, is_durable=False):
        found = Path("/usr/lib/postgresql").glob("*/bin/initdb")
        self._initdb = max(found, default=shutil.which("initdb"))
        if not self._initdb:
            missing(
                "These tests need PostgreSQL: `apt-get install postgresql`, or `brew install "
                "postgresql`."
            )
        self._user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
        self._port, self._is_durable = free_port(), is_durable
        self.url = f"postgres://tests@127.0.0.1:{self._port}"

    def _run(self, program, *arguments):
        command = [Path(self._initdb).with_name(program), "--pgdata", "data", *arguments]
        subprocess.run(
            command, user=self._user, cwd=self._folder, check=True, stdout=subprocess.DEVNULL
        )

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp())
        if self._user:
            shutil.chown(self._folder, self._user)
        plain = ("--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        self._run("initdb", "--username=tests", *plain)
        self._start()
        return self

    def __exit__(self, *_error):
        self._run("pg_ctl", "stop", "--mode=immediate")
        shutil.rmtree(self._folder)

    def _start(self):
        options = f"-h 127.0.0.1 -p {self._port} -k {self._folder}" + " -F" * (not self._is_durable)
        self._run("pg_ctl", "start", "--wait", "--options", options, "--log", "log")

    def crash_and_restart(self):
        self._run("pg_ctl", "stop", "--mode=immediate")
        self._start()

    @property
    def pid(self):
        return int((self._folder / "data" / "postmaster.pid").read_text().split()[0])


on_both_databases = pytest.mark.parametrize("store", ["sqlite", "postgresql"], indirect=True)
