"""The check that every request passes first. What is not marked with a right is refused."""

from urllib.parse import urlencode, urlsplit

import dash
import flask
from flask.typing import ResponseReturnValue

from dashboard.access import sessions
from dashboard.access.addresses import is_loopback, why_loopback_only
from dashboard.access.rights import LOCAL, STRANGER, Person, Right, lacking
from dashboard.runtime.environment import Environment
from db import credentials, users
from db.store import Store, StoreError

API = "/api/"
CALLBACKS = "/_dash-update-component"
STATIC = (
    "/assets/<path:filename>",
    "/_dash-component-suites/<string:package_name>/<path:fingerprinted_path>",
    "/_favicon.ico",
)
# Dash makes these, so they cannot be marked where they are written.
_DASH_ROUTES = ("/", "/<path:path>", "/_dash-layout", "/_dash-dependencies", CALLBACKS)
_DASH_CALLBACKS = (".._pages_content.children..._pages_store.data..",)
_PROXY_HEADERS = ("X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip", "Forwarded")


def error(status: int, message: str) -> flask.Response:
    """As JSON for scripts and forms, and as text for a person who typed the address."""
    request = flask.request
    if request.method == "GET" and not request.path.startswith(API):
        return flask.Response(message, status, mimetype="text/plain")
    return flask.make_response({"message": message}, status)


def is_from_our_page(request: flask.Request) -> bool:
    """Browsers name the posting page's origin, and no page can forge it."""
    return request.headers.get("Origin", "").partition("://")[2] == request.host


def _is_local(request: flask.Request) -> bool:
    """The Host counts too: another site could point its own name at this machine."""
    return (
        is_loopback(request.remote_addr or "")
        and is_loopback(urlsplit(f"//{request.host}").hostname or "")
        and not any(header in request.headers for header in _PROXY_HEADERS)
    )


class Guard:
    def __init__(self, app: dash.Dash, store: Store, environment: Environment) -> None:
        self._app = app
        self._store = store
        self._environment = environment

    def __call__(self) -> ResponseReturnValue | None:
        request = flask.request
        if request.url_rule and request.url_rule.rule in STATIC:
            return None
        try:
            return self._check(request)
        except StoreError:
            if request.path == "/healthz":
                return None  # It says so in its own way.
            raise

    def _check(self, request: flask.Request) -> ResponseReturnValue | None:
        # A platform asks a new instance for its health before anyone can have been added.
        is_probe = request.path == "/healthz" and self._environment.proxy_count > 0
        if is_probe:
            return None
        person = self._identify(request)
        is_vouched_for = person not in (LOCAL, STRANGER) and self._environment.secret_key
        if not (is_vouched_for or _is_local(request)) and (
            reason := why_loopback_only(self._store, self._environment)
        ):
            return error(400, f"Spreadwatch answers only to localhost, because {reason}")
        flask.g.person = person
        right = self._route_right(request)
        if person == STRANGER and right is not Right.NONE:
            return _ask_to_sign_in(request)
        if request.routing_exception:
            return None
        if (
            "Origin" in request.headers
            and request.method == "POST"
            and not is_from_our_page(request)
        ):
            return error(403, "Changes are taken only from Spreadwatch's own pages.")
        if request.path == CALLBACKS and request.method == "POST":
            right = self._callback_right(request)
        if right is None:
            return error(403, "No role may use this address.")
        return None if person.may(right) else error(403, lacking(right))

    def _identify(self, request: flask.Request) -> Person:
        if request.path.startswith(API) and (given := request.authorization):
            # Excel can send a token only as a password.
            user = credentials.holder(self._store, "token", given.token or given.password or "")
            person = Person(user.name, user.role) if user else STRANGER
        else:
            person = sessions.signed_in_person()
        return LOCAL if person == STRANGER and not users.any_exist(self._store) else person

    def _route_right(self, request: flask.Request) -> Right | None:
        if not (rule := request.url_rule):
            return None
        of_dash = Right.READ if rule.endpoint in _DASH_ROUTES else None
        return getattr(flask.current_app.view_functions[rule.endpoint], "needs", of_dash)

    def _callback_right(self, request: flask.Request) -> Right | None:
        body = request.get_json(silent=True)
        output = str(body.get("output")) if isinstance(body, dict) else ""
        callback = self._app.callback_map.get(output, {}).get("callback")
        return getattr(callback, "needs", Right.READ if output in _DASH_CALLBACKS else None)


def _ask_to_sign_in(request: flask.Request) -> ResponseReturnValue:
    if request.path.startswith(API):
        response = error(401, "Send a personal token, from the Account page, as a bearer token.")
        response.headers["WWW-Authenticate"] = 'Basic realm="Spreadwatch: a token as the password"'
        return response
    if request.method not in ("GET", "HEAD") or request.path.startswith("/_"):
        return error(401, "You are signed out. Reload the page to sign in.")
    parts = urlsplit(request.url)
    wanted = parts.path + (f"?{parts.query}" if parts.query else "")
    return flask.redirect("/login" if wanted == "/" else f"/login?{urlencode({'next': wanted})}")
