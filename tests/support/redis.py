"""A throwaway Redis server on loopback."""

import shutil
import socket
import subprocess
from contextlib import contextmanager

from dash.testing.wait import until

from tests.support.postgres import free_port
from tests.support.tools import missing


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def redis_server():
    """Yields its URL."""
    if not (program := shutil.which("redis-server")):
        missing("These tests need Redis: `apt-get install redis-server`, or `brew install redis`.")
    port = free_port()
    command = [program, "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as server:
        try:
            until(lambda: is_listening(port), 30, 0.02)
            yield f"redis://127.0.0.1:{port}/0"
        finally:
            server.kill()
