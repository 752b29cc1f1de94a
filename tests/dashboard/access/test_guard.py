"""Every route, callback, tab and action, as a stranger and as each role.

A new route or action fails here until it is added to a list below, which says who may use it.
"""

import re

import pytest
from dash import Input, Output

from dashboard.access.rights import ROLES
from engine.discovery import collect
from tests.support.people import callback, signed_in, stranger

EVERYONE = set(ROLES)
OPEN_TO_STRANGERS = {
    "/login",
    "/healthz",
    "/assets/<path:filename>",
    "/_dash-component-suites/<string:package_name>/<path:fingerprinted_path>",
    "/_favicon.ico",
}
OPEN_TO_EVERYONE = {
    *("/", "/<path:path>", "/_dash-layout", "/_dash-dependencies", "/_dash-update-component"),
    *("/v/<view_id>", "/download/<key>.<any(csv, xlsx):kind>", "/templates/<table>.csv"),
    *("/actions/<name>", "/api/v1/", "/api/<path:name>"),
}
OPEN_TO_NOBODY = {"/_reload-hash"}
ACTIONS = {
    "desk supervisor admin": "save-view rename-view remove-view add-token revoke-token "
    "sweep-start sweep-cancel change-password sign-out watch",
    "desk supervisor": "acknowledge-alerts acknowledge-alert escalate-alert comment-alert "
    "assign-alert snooze-alert add-limit remove-limit",
    "supervisor": "close-alert reopen-alert set-alert-rule set-alert-folding retry-notifications",
    "desk": "cover-pool-assume store-deal remove-deal "
    "upload set-reading confirm-upload discard-upload leave-out-file save-profile "
    "delete-profile map-columns unmap-table withdraw merge-issuers set-unit run-now "
    "confirm-quote correct-quote remove-quote",
    "admin": "add-user set-role switch-user reset-password set-setting fetch switch-feed",
}
TABS = {
    "/admin?tab=users": {"admin"},
    "/admin?tab=settings": {"admin"},
    "/admin?tab=audit": {"supervisor"},
}
_SAMPLES = {
    "<any(csv, xlsx):kind>": "csv",
    "<path:filename>": "style.css",
    "<string:package_name>/<path:fingerprinted_path>": "dash/dcc/async-graph.js",
    "/actions/<name>": "/actions/save-view",
}


def each_route(app):
    for rule in app.server.url_map.iter_rules():
        path = rule.rule
        for variable, value in _SAMPLES.items():
            path = path.replace(variable, value)
        yield rule, re.sub("<[^>]+>", "x", path)


def server_callbacks(app):
    return [output for output, entry in app.callback_map.items() if "callback" in entry]


def is_sent_to_sign_in(reply):
    return reply.status_code == 401 or (reply.location or "").startswith("/login")


def test_a_stranger_gets_only_the_sign_in_page_health_and_static_files(app):
    client = stranger(app)
    assert {
        r.rule for r, _ in each_route(app)
    } == OPEN_TO_STRANGERS | OPEN_TO_EVERYONE | OPEN_TO_NOBODY
    for rule, path in each_route(app):
        if rule.rule in OPEN_TO_STRANGERS:
            assert client.get(path).status_code == 200, path
            continue
        for method in ("GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS"):
            assert is_sent_to_sign_in(client.open(path, method=method)), (method, path)
    for output in server_callbacks(app):
        assert client.post("/_dash-update-component", json={"output": output}).status_code == 401
    for path in ("/login/x", "/healthz/x", "/assets", "/spreads/", "/api/v1", "/api/v2/x"):
        assert is_sent_to_sign_in(client.get(path)), path
    assert client.get("/assets/../app.py").status_code == 404


@pytest.mark.parametrize("role", ROLES)
def test_each_role_reaches_the_routes_and_callbacks(app, role):
    client = signed_in(app, role)
    for rule, path in each_route(app):
        method = "GET" if "GET" in rule.methods else "POST"
        bodies = server_callbacks(app) if path == "/_dash-update-component" else [None]
        for output in bodies:
            status = client.open(path, method=method, json={"output": output}).status_code
            assert (status in (401, 403)) == (rule.rule in OPEN_TO_NOBODY), (path, output, status)


def test_what_is_not_marked_is_refused_to_every_role(app):
    app.server.get("/forgotten")(lambda: "secret")
    app.callback(Output("toast", "title"), Input("poll", "n_intervals"))(lambda _: "secret")
    for role in ROLES:
        client = signed_in(app, role)
        assert client.get("/forgotten").status_code == 403
        assert (
            client.post("/_dash-update-component", json={"output": "toast.title"}).status_code
            == 403
        )


def test_each_action_is_for_its_roles_only(app):
    allowed = {name: roles.split() for roles, names in ACTIONS.items() for name in names.split()}
    pages = app.server.extensions["site"].pages
    assert {a.name for page in pages for a in collect(page.package, "ACTIONS")} == set(allowed)
    for role in ROLES:
        client = signed_in(app, role)
        for name in sorted(allowed, key=lambda name: name == "sign-out"):
            elsewhere = {"Origin": "http://a.test"}
            assert client.post(f"/actions/{name}", headers=elsewhere).status_code == 403
            status = client.post(f"/actions/{name}").status_code
            assert status in ((200, 422) if role in allowed[name] else (403,)), (role, name)
    assert {stranger(app).post(f"/actions/{name}").status_code for name in allowed} == {401}


def test_each_tab_with_its_panels_and_exports_is_for_its_roles_only(app):
    site, clients = app.server.extensions["site"], {role: signed_in(app, role) for role in ROLES}
    urls = [f"{page.path}?tab={tab.key}" for page in site.pages for tab in page.tabs]
    assert set(TABS) <= set(urls)
    for url in urls:
        for role, client in clients.items():
            may = role in TABS.get(url, EVERYONE)
            assert ("Not for your role" not in callback(client, "page", url)) == may, (role, url)
            for panel in site.visit(url).panels if url in TABS else ():
                export = client.get(f"/download/{panel.key}.csv", query_string={"view": url})
                assert export.status_code == (200 if may else 403)
                assert (panel.title in callback(client, panel.key, url)) == may
