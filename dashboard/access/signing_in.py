"""The sign-in page."""

import hmac
import re
import secrets

import flask
from flask.typing import ResponseReturnValue

from dashboard.access import accounts, sessions
from dashboard.access.provider import Provider
from dashboard.access.rights import STRANGER, Person, Right, current_person, needs
from dashboard.runtime.environment import Environment
from db import audit, credentials
from db.store import Store
from engine.errors import InputError

_FORM_BYTES = 20_000


def own_address(wanted: str) -> str:
    """A path on this site. Browsers read //, /\\ and some control characters as another host."""
    return wanted if re.fullmatch(r"/(?![/\\])[^\x00-\x1f\x7f\\]*", wanted) else "/"


def register(server: flask.Flask, store: Store, environment: Environment) -> None:
    provider = Provider(server, environment) if environment.oidc_issuer else None

    def form(wanted: str, message: str = "", status: int = 200) -> ResponseReturnValue:
        page = flask.render_template(
            "login.html",
            token=flask.session.setdefault("csrf", secrets.token_urlsafe()),
            wanted=wanted,
            name=flask.request.form.get("username", ""),
            message=message,
            has_provider=provider is not None,
        )
        return page, status

    def with_password(wanted: str) -> ResponseReturnValue:
        given = flask.request.form
        address = flask.request.remote_addr or ""
        expected = flask.session.get("csrf", secrets.token_urlsafe())
        if not hmac.compare_digest(given.get("csrf_token", "").encode(), expected.encode()):
            return form(wanted, "The form had expired. Allow cookies, and try again.", 400)
        name = accounts.normal_name(given.get("username", ""))
        if not credentials.may_attempt(store, name, address):
            minutes = credentials.ATTEMPT_MEMORY.seconds // 60
            return form(wanted, f"Too many attempts. Try again in {minutes} minutes.", 429)
        user = accounts.find_user(store, name)
        if accounts.has_password(user, given.get("password", "")) and user:
            sessions.sign_in(store, Person(user.name, user.role))
            return flask.redirect(wanted, 303)
        if user:
            with audit.acting_as("(stranger)"):
                audit.note(store, "fail-sign-in", user.name, f"From {address}")
        return form(wanted, "That name and password do not match an enabled account.", 401)

    @server.route("/login", methods=["GET", "POST"])
    @needs(Right.NONE)
    def login() -> ResponseReturnValue:
        request = flask.request
        request.max_content_length = _FORM_BYTES
        wanted = own_address(request.values.get("next", ""))
        if request.method == "POST":
            return with_password(wanted)
        try:
            if provider and "state" in request.args:
                wanted = flask.session.pop("next", "/")
                sessions.sign_in(store, provider.returning_person(store))
                return flask.redirect(wanted)
            if provider and "provider" in request.args:
                flask.session["next"] = wanted
                return provider.leave()
        except InputError as error:
            return form(wanted, str(error), 401)
        return form(wanted) if current_person() == STRANGER else flask.redirect(wanted)
