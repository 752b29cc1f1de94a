"""`spreadwatch demo` as a new user meets it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from urllib.request import urlopen

from tests.benchmarks.timing import verdict
from tests.support.postgres import free_port

_GIVE_UP_SECONDS = 600


def _get(port, path):
    with suppress(OSError), urlopen(f"http://127.0.0.1:{port}{path}") as response:
        return response.read()
    return b""


def first_start(command=(sys.executable, "-m", "dashboard")):
    """First start of the demo: an empty store, and no compiled kernels."""
    port, began = free_port(), time.perf_counter()

    def seconds_until(condition):
        while not condition():
            if server.poll() is not None or time.perf_counter() - began > _GIVE_UP_SECONDS:
                raise RuntimeError("The demo stopped, or never got there.")
            time.sleep(0.3)
        return time.perf_counter() - began

    def health():
        return json.loads(_get(port, "/healthz") or "{}")

    with tempfile.TemporaryDirectory() as folder:
        fresh = {"DATABASE_URL": f"sqlite:///{folder}/demo.sqlite", "NUMBA_CACHE_DIR": folder}
        server = subprocess.Popen(
            [*command, "demo", "--port", str(port)],
            env=os.environ | fresh,
            stderr=subprocess.DEVNULL,
        )
        try:
            page = seconds_until(lambda: _get(port, "/spreads") and _get(port, "/_dash-layout"))
            yield f"A page is served after {page:.1f} s {verdict(page <= 10, '10 s')}"
            year = seconds_until(lambda: health().get("revision"))
            yield f"The latest year is shown after {year:.0f} s {verdict(year <= 120, '120 s')}"
            whole = seconds_until(lambda: health().get("scheduler") == "running")
            yield f"All five years are shown after {whole:.0f} s"
        finally:
            server.terminate()
            server.wait()


BENCHMARKS = [first_start]
