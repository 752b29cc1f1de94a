"""Runs the web server, with the scheduler behind it."""

import signal
import socket
import sys
from contextlib import ExitStack

from dashboard import background
from dashboard.access.addresses import is_loopback, why_loopback_only
from dashboard.environment import open_store, read_environment
from dashboard.terminal import say
from engine.intake.refusals import Refusal


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host.strip("[]"), port), family=family)
    except OSError as error:
        raise Refusal(f"Cannot listen on port {port}: {error.strerror}. Try --port.") from error


def stop_on_sigterm() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))


def serve(host: str, port: int | None, *, scheduler: bool, demo: bool = False) -> None:
    environment, store = read_environment(), open_store(demo=demo)
    port = port or environment.port
    if not is_loopback(host) and (reason := why_loopback_only(store, environment)):
        raise Refusal(f"Spreadwatch listens on loopback only, not on {host}, because {reason}")
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        background.start_logging()
        stop_on_sigterm()

        import waitress

        from dashboard.app import create_app

        server = waitress.create_server(create_app(store).server, sockets=[listener], threads=8)
        if scheduler:
            stack.enter_context(background.working(store, demo=demo))
        stack.enter_context(background.compiling_ahead())
        address = listener.getsockname()[0]
        say(f"Spreadwatch is at http://{f'[{address}]' if ':' in address else address}:{port}/")
        server.run()
