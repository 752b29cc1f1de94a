"""A store of a given size on one database, filled by the commands that a user would run.

Each stage is done once, by the first benchmark that needs it. With BENCH_FOLDER set, the files and
the SQLite stores are kept there, so that a later call can skip to the pages.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import httpx
import psutil
import psycopg

from engine.jobs.precompile import compile_kernels
from tests.benchmarks.usual_load import Size, write_load
from tests.support.paths import TESTS
from tests.support.postgres import PostgresServer, free_port

CLEANING_UP = ExitStack()
SPREADWATCH = (sys.executable, "-m", "dashboard")
_GIVE_UP_SECONDS = 3600
_BATCHES_PER_COMMAND = 5  # All of the usual load.


class Cost(NamedTuple):
    seconds: float
    cpu: float  # With helper processes and the database server.
    megabytes: float  # The most that the command and its helpers held together.
    said: str = ""

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.cpu:.1f} s of CPU, {self.megabytes:.0f} MB"


def family(pid):
    with suppress(psutil.NoSuchProcess):
        return [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return []


def megabytes(processes):
    """Resident memory. The libraries that they all map are counted once."""
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            memory = process.memory_info()
            found.append((memory.rss, getattr(memory, "shared", 0)))
    return (sum(rss - shared for rss, shared in found) + max([0, *(s for _, s in found)])) / 1e6


def _start(command, database_url, **popen):
    environment = os.environ | {"DATABASE_URL": database_url}
    return subprocess.Popen(list(map(str, command)), env=environment, cwd=TESTS.parent, **popen)


def _cpu_so_far(server):
    """Of the commands that have ended, and of the database server."""
    total = sum(os.times()[2:4])
    for process in family(server.pid) if server else ():
        with suppress(psutil.NoSuchProcess):
            total += sum(process.cpu_times()[:4])
    return total


def measure(command, database_url, server=None):
    began, used, peak = time.perf_counter(), _cpu_so_far(server), 0
    with tempfile.TemporaryFile("w+") as output:
        process = _start(command, database_url, stdout=output, stderr=output)
        while process.returncode is None:
            peak = max(peak, megabytes(family(process.pid)))
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
        output.seek(0)
        said = output.read()
    if process.returncode:
        raise RuntimeError(said)
    return Cost(time.perf_counter() - began, _cpu_so_far(server) - used, peak, said)


def wait_for(condition, seconds=_GIVE_UP_SECONDS):
    end = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError("The server never got there.")
        time.sleep(0.05)


@cache
def _home():
    compile_kernels()  # The demo's first start is the benchmark that includes compiling.
    kept = os.environ.get("BENCH_FOLDER")
    return Path(kept or CLEANING_UP.enter_context(tempfile.TemporaryDirectory()))


@cache
def _postgres():
    return CLEANING_UP.enter_context(PostgresServer(is_durable=True))


@cache
def files(size):
    folder = _home() / "-".join(map(str, size))
    if not (folder / "new").exists():
        write_load(size, folder)
    return folder


class Rig:
    def __init__(self, database, size, label="", tables=("*",), batches=None):
        self.size, self.files, self._server = size, files(size), None
        self._history = [
            [file for table in tables for file in sorted(batch.glob(f"{table}.csv"))]
            for batch in sorted(self.files.glob("history/*"))[:batches]
        ]
        if database == "sqlite":
            self._folder = self.files / f"sqlite{label}"
            self.url = f"sqlite:///{self._folder}/store.sqlite"
        else:
            self._server, name = _postgres(), f"bench_{uuid4().hex}"
            self._folder = Path(CLEANING_UP.enter_context(tempfile.TemporaryDirectory()))
            with psycopg.connect(f"{self._server.url}/postgres", autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {name}")
            self.url = f"{self._server.url}/{name}"
        self._folder.mkdir(exist_ok=True)

    def measure(self, *command):
        return measure(command, self.url, self._server)

    def _once(self, stage, perform):
        record = self._folder / f"{stage}.json"
        if not record.exists():
            record.write_text(json.dumps(perform()))
        return Cost(*json.loads(record.read_text()))

    @property
    def quotes(self):
        found = [file for file in chain(*self._history) if file.stem.endswith("_quotes")]
        return sum(file.read_bytes().count(b"\n") for file in found)

    def _import(self):
        starts = range(0, len(self._history), _BATCHES_PER_COMMAND)
        costs = [
            self.measure(*SPREADWATCH, "import", *chain(*self._history[i:][:_BATCHES_PER_COMMAND]))
            for i in starts
        ]
        seconds, cpu, memory, said = zip(*costs, strict=True)
        return Cost(sum(seconds), sum(cpu), max(memory), "".join(said))

    @cached_property
    def imported(self):
        return self._once("import", self._import)

    @cached_property
    def priced(self):
        return self.imported and self._once("run", lambda: self.measure(*SPREADWATCH, "run"))

    @contextmanager
    def serving(self):
        """Yields the server's process and a client, once its scheduler is idle."""
        port = free_port()
        server = _start(
            [*SPREADWATCH, "serve", "--port", port], self.url, stderr=subprocess.DEVNULL
        )
        address = f"http://127.0.0.1:{port}"
        try:
            with httpx.Client(base_url=address, timeout=60, trust_env=False) as client:
                wait_for(lambda: health(client).get("scheduler") == "running", 300)
                yield server, client
        finally:
            server.terminate()
            server.wait()


def health(client):
    with suppress(httpx.TransportError):
        return client.get("/healthz").json()
    return {}


rig = cache(Rig)
USUAL = Size()
