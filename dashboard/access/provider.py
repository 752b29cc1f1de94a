"""Sign-in through an OpenID Connect provider, for people whom an admin has added."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import flask
from werkzeug import Response

from dashboard.access import accounts
from dashboard.access.rights import Person
from dashboard.runtime.environment import Environment
from db import audit, users
from db.store import Store
from db.users import User
from engine.errors import InputError, quoted

_log = logging.getLogger(__name__)


@contextmanager
def _asking() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # Authlib, its JOSE library and requests share no base class.
        _log.warning("Single sign-on failed: %s: %s", type(error).__name__, error)
        raise InputError("Single sign-on failed. The server's log has the cause.") from error


class Provider:
    def __init__(self, server: flask.Flask, environment: Environment) -> None:
        from authlib.integrations.flask_client import OAuth

        self._environment = environment
        secret = environment.oidc_client_secret
        issuer = str(environment.oidc_issuer).rstrip("/")
        self._client = OAuth(server).register(
            "provider",
            client_id=environment.oidc_client_id,
            client_secret=secret and secret.get_secret_value(),
            server_metadata_url=f"{issuer}/.well-known/openid-configuration",
            client_kwargs={
                "scope": "openid email profile",
                "code_challenge_method": "S256",
                "default_timeout": 10,
            },
        )

    def leave(self) -> Response:
        here = (self._environment.public_url or flask.request.host_url).rstrip("/")
        with _asking():
            response: Response = self._client.authorize_redirect(f"{here}/login")
        return response

    def returning_person(self, store: Store) -> Person:
        with _asking():
            claims = self._client.authorize_access_token()["userinfo"]
        identity = f"{claims['iss']} {claims['sub']}"
        user = next(iter(users.read(store, identity=identity)), None)
        user = user or self._link(store, claims, identity)
        if not user.is_enabled:
            raise InputError(f"The account {user.name} is disabled.")
        return Person(user.name, user.role)

    def _link(self, store: Store, claims: Mapping[str, Any], identity: str) -> User:
        """By name the first time only: a provider may later give that name to someone else."""
        claim = self._environment.oidc_name_claim
        name = str(claims.get(claim, ""))
        if claim == "email" and claims.get("email_verified") is not True:
            raise InputError("The provider has not verified your email address.")
        if not (user := accounts.find_user(store, name)):
            raise InputError(f"There is no account for {quoted(name)}. Ask an admin to add one.")
        if user.identity and user.identity.startswith(f"{claims['iss']} "):
            raise InputError(f"The account {user.name} belongs to another person at the provider.")
        with audit.acting_as(user.name):
            users.change(store, user.name, f"Linked to {identity}", identity=identity)
        return user
