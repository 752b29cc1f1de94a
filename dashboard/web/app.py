"""Puts the web application together."""

from pathlib import Path

import dash
import flask

from dashboard.access import headers, sessions, signing_in
from dashboard.access.guard import Guard
from dashboard.components import shell
from dashboard.runtime.environment import read_environment
from dashboard.web import actions, api, callbacks, proxy, routes
from dashboard.web.caching import create_cache
from dashboard.web.site import Site
from db.store import Store
from engine.jobs.signing import shared_secret
from engine.tuning import release_memory

_REQUEST_BYTES = 1_000_000
_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="/assets/icon.svg">{%css%}</head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def create_app(store: Store) -> dash.Dash:
    # Mantine renders nothing under React 18, and Dash has no other switch that works after import.
    dash._dash_renderer._set_react_version("19.2.4")
    environment = read_environment()
    server = flask.Flask("dashboard", static_folder=None)
    server.config["MAX_CONTENT_LENGTH"] = _REQUEST_BYTES  # An action sets its own.
    site = server.extensions["site"] = Site(
        store, create_cache(server, environment, shared_secret(store))
    )
    sessions.register(server, store, environment)
    signing_in.register(server, store, environment)
    routes.register(server, site)
    api.register(server, store)
    actions.register(server, store, site.pages)
    app = dash.Dash(
        __name__,
        server=server,  # type: ignore[arg-type]
        assets_folder=str(Path(__file__).parents[1] / "assets"),
        use_pages=True,
        pages_folder="",
        include_pages_meta=False,
        title="Spreadwatch",
        update_title=None,
        index_string=_INDEX,
        suppress_callback_exceptions=True,
        add_log_handler=False,
        enable_mcp=False,
    )
    for page in site.pages:
        address = {"path_template" if "<" in page.path else "path": page.path}
        dash.register_page(
            page.package, title=f"{page.title} · Spreadwatch", layout=shell.page_mount(), **address
        )
    dash.register_page("not_found_404", title="Not found · Spreadwatch", layout=shell.page_mount())
    app.layout = lambda: shell.layout([page for page in site.pages if site.tabs(page)])
    callbacks.register(app, site)
    with server.test_request_context():
        server.preprocess_request()  # Dash adds its last scripts and callbacks on a first request.
    headers.register(server, app)
    server.before_request_funcs[None].insert(0, Guard(app, store, environment))
    proxy.register(server, environment)
    server.teardown_request(lambda _error: release_memory())
    return app
