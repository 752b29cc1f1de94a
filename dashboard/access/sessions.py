"""A browser's cookie names a session in the store, so that signing out really ends it."""

import secrets
from datetime import timedelta
from typing import Any

import flask
import flask_login
from flask.sessions import SecureCookieSessionInterface

from dashboard.access.rights import STRANGER, Person
from dashboard.runtime.environment import Environment
from db import credentials
from db.store import Store

_LIFE = timedelta(hours=12)


class _SignedIn(flask_login.UserMixin):  # type: ignore[misc]
    def __init__(self, secret: str, person: Person) -> None:
        self.id = secret
        self.person = person


class _Cookies(SecureCookieSessionInterface):
    def get_cookie_secure(self, app: flask.Flask) -> bool:
        return flask.request.is_secure

    def get_cookie_name(self, app: flask.Flask) -> str:
        # With this prefix, a neighbouring subdomain cannot set the cookie.
        return "__Host-spreadwatch" if flask.request.is_secure else "spreadwatch"


def register(server: flask.Flask, store: Store, environment: Environment) -> None:
    key = environment.secret_key
    # Without a key it serves on loopback only, and a restart signs everyone out.
    server.secret_key = key.get_secret_value() if key else secrets.token_hex()
    server.config["SESSION_COOKIE_SAMESITE"] = "Lax"
    server.session_interface = _Cookies()
    manager = flask_login.LoginManager(server, add_context_processor=False)
    manager.session_protection = None  # It ties a session to an address, which laptops change.

    def load(secret: str) -> Any:
        user = credentials.holder(store, "session", secret)
        return user and _SignedIn(secret, Person(user.name, user.role))

    manager.user_loader(load)


def signed_in_person() -> Person:
    return getattr(flask_login.current_user, "person", STRANGER)


def sign_in(store: Store, person: Person) -> None:
    secret = credentials.open_session(store, person.name, flask.request.remote_addr or "", _LIFE)
    flask.session.clear()
    flask_login.login_user(_SignedIn(secret, person))


def sign_out(store: Store) -> None:
    if secret := flask_login.current_user.get_id():
        credentials.close_session(store, secret)
    flask.session.clear()
