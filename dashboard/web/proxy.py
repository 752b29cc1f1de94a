"""Life behind a TLS proxy: visitors' real address and scheme, compression, and a request log."""

import logging
import time

import flask
from flask_compress import Compress
from werkzeug import Response
from werkzeug.middleware.proxy_fix import ProxyFix

from dashboard.access.guard import CALLBACKS, STATIC
from dashboard.access.rights import current_person
from dashboard.runtime.environment import Environment

_SLOW_MILLISECONDS = 1000
_log = logging.getLogger(__name__)


def register(server: flask.Flask, environment: Environment) -> None:
    if not (count := environment.proxy_count):
        return
    # Proxies add to X-Forwarded-For, but overwrite X-Forwarded-Proto.
    server.wsgi_app = ProxyFix(server.wsgi_app, x_for=count, x_proto=1)  # type: ignore[method-assign]
    # Not HTML: the size of a compressed page can give away the token in it.
    kinds = ["application/json", "application/javascript", "text/javascript", "text/css"]
    server.config.update(
        COMPRESS_MIMETYPES=kinds,
        COMPRESS_ALGORITHM="gzip",
        COMPRESS_ALGORITHM_STREAMING="gzip",
        COMPRESS_LEVEL=3,
    )
    Compress(server)

    def begin() -> Response | None:
        request = flask.request
        flask.g.began = time.perf_counter()
        is_plain = request.headers.get("X-Forwarded-Proto") == "http" and request.path != "/healthz"
        if is_plain and (public := environment.public_url or "").startswith("https:"):
            return flask.redirect(
                public.rstrip("/") + request.url.removeprefix(request.host_url[:-1]), 308
            )
        return None

    server.before_request_funcs[None].insert(0, begin)

    @server.after_request
    def log_request(response: flask.Response) -> flask.Response:
        """By its route, since an address may hold a view's id or a provider's code."""
        request = flask.request
        took = round(1000 * (time.perf_counter() - flask.g.began))
        route = getattr(request.url_rule, "rule", "")
        is_routine = route in (*STATIC, CALLBACKS, "/healthz") and took < _SLOW_MILLISECONDS
        if response.status_code >= 400 or not is_routine:
            fields = {
                "route": route,
                "status": response.status_code,
                "milliseconds": took,
                "user": current_person().name,
                "address": request.remote_addr,
            }
            _log.info(
                "%s %s %d", request.method, route, response.status_code, extra={"fields": fields}
            )
        return response
