"""Runs the web server, with the scheduler behind it."""

import gc
import logging
import os
import socket
from contextlib import ExitStack
from typing import TYPE_CHECKING

from dashboard.access.addresses import is_loopback, why_loopback_only
from dashboard.runtime import background
from dashboard.runtime.environment import open_store, read_environment
from dashboard.runtime.logs import start_logging
from dashboard.runtime.terminal import say
from db.store import Store
from engine.errors import InputError

if TYPE_CHECKING:
    from flask import Flask

_log = logging.getLogger(__name__)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host.strip("[]"), port), family=family)
    except OSError as error:
        raise InputError(f"Cannot listen on port {port}: {error.strerror}. Try --port.") from error


def _lasting_app(store: Store) -> "Flask":
    from dashboard.web.app import create_app

    server: Flask = create_app(store).server
    gc.freeze()  # Or a full collection walks all that was imported, in the middle of a request.
    return server


def hosted_app() -> "Flask":
    """For gunicorn."""
    store = open_store()
    if reason := why_loopback_only(store, read_environment()):
        _log.warning("Only requests from this machine are answered, because %s", reason)
    return _lasting_app(store)


def serve(
    host: str, port: int | None, *, scheduler: bool, demo: bool = False, alone: bool = False
) -> None:
    environment = read_environment()
    store = open_store(demo=demo)
    port = port or environment.port
    if not is_loopback(host) and (reason := why_loopback_only(store, environment)):
        raise InputError(f"Spreadwatch listens on loopback only, not on {host}, because {reason}")
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(host, port))
        os.environ["PORT"] = str(port)  # For the links in notifications.
        start_logging()
        background.stop_on_sigterm()

        import waitress

        server = waitress.create_server(
            _lasting_app(store),
            sockets=[listener],
            threads=8,
            clear_untrusted_proxy_headers=False,  # PROXY_COUNT decides whose are believed.
        )
        if alone:
            os.environ["PRICING_HELPERS"] = "0"
        else:
            stack.enter_context(background.compiling_ahead())
        if scheduler:
            work = background.scheduling if alone else background.working
            stack.enter_context(work(store, demo=demo))
        address = listener.getsockname()[0]
        say(f"Spreadwatch is at http://{f'[{address}]' if ':' in address else address}:{port}/")
        server.run()
