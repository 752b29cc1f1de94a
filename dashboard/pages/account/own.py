"""The one tab of the Account page."""

from datetime import timedelta
from typing import Annotated, Any

import flask
from dash import html
from pydantic import Field, SecretStr

from dashboard.access import accounts, sessions
from dashboard.access.rights import LOCAL, Right, current_person
from dashboard.components.forms import action_form, password_field, select_field, text_field
from dashboard.components.panel import Panel
from dashboard.components.plain import form_panel, plain_table
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import View
from dashboard.web.actions import Action, Done, Form
from db import credentials
from db.store import Store
from engine.errors import InputError

_LIVES = {"30": "30 days", "365": "A year", "0": "Until revoked"}
_MAX_TOKENS = 20


class NewToken(Form, frozen=True):
    label: Annotated[str, Field(max_length=100)]
    days: Annotated[int, Field(ge=0, le=3650)] = 365


class OfToken(Form, frozen=True):
    digest: str


class PasswordChange(Form, frozen=True, str_strip_whitespace=False):
    current_password: SecretStr
    new_password: SecretStr


def _user_name() -> str:
    if current_person() == LOCAL:
        raise InputError("This store has no users, so it needs no password or token.")
    return current_person().name


def _add_token(store: Store, form: NewToken) -> Done:
    if len(credentials.tokens(store, _user_name())) >= _MAX_TOKENS:
        raise InputError(f"You have {_MAX_TOKENS} tokens. Revoke one first.")
    secret = credentials.add_token(store, _user_name(), form.label, timedelta(form.days) or None)
    return Done("Keep this token now: it is not shown again.", to_copy=secret)


def _revoke(store: Store, form: OfToken) -> Done:
    if not credentials.revoke_token(store, _user_name(), form.digest):
        raise InputError("You have no such token.")
    return Done("Revoked.")


def _change_password(store: Store, form: PasswordChange) -> Done:
    name = _user_name()
    if not credentials.may_attempt(store, name, flask.request.remote_addr or ""):
        raise InputError("Too many attempts. Try again later.")
    user = accounts.find_user(store, name)
    if not accounts.has_password(user, form.current_password.get_secret_value()):
        raise InputError("That is not your current password.")
    accounts.set_password(store, name, form.new_password.get_secret_value())
    sessions.sign_in(store, current_person())
    return Done("Changed. You are signed out everywhere else.")


def _sign_out(store: Store, _form: Form) -> Done:
    sessions.sign_out(store)
    return Done("", "/login")


_ADD_TOKEN = Action("add-token", NewToken, _add_token, Right.READ)
_REVOKE = Action("revoke-token", OfToken, _revoke, Right.READ)
_CHANGE_PASSWORD = Action("change-password", PasswordChange, _change_password, Right.READ)
_SIGN_OUT = Action("sign-out", Form, _sign_out, Right.READ, is_audited=False)


def _tokens(view: View[State]) -> list[Any]:
    rows = [
        [
            token.label,
            f"{token.created_at:%Y-%m-%d}",
            f"{token.expires_at:%Y-%m-%d}" if token.expires_at else "when revoked",
            action_form(_REVOKE, "Revoke", fixed={"digest": token.digest}),
        ]
        for token in credentials.tokens(view.reader.store, current_person().name)
    ]
    fields = [
        text_field("label", "What it is for", placeholder="Morning workbook", width=240),
        select_field("days", "Lasts", _LIVES, "365", width=130),
    ]
    listed = [plain_table(["Token", "Made", "Ends", ""], rows, "managed")] if rows else []
    return [*listed, action_form(_ADD_TOKEN, "Make a token", fields, is_main=True)]


def _password(view: View[State]) -> html.Form | html.P:
    user = accounts.find_user(view.reader.store, current_person().name)
    if not (user and user.password_hash):
        return html.P("You sign in through single sign-on.", className="aside")
    fields = [
        password_field("current_password", "Current password"),
        password_field("new_password", "New password"),
    ]
    return action_form(_CHANGE_PASSWORD, "Change", fields)


def _pulling(_view: View[State]) -> html.Dl:
    site = flask.request.host_url if flask.has_request_context() else "/"
    address = f"{site}api/v1/cds_hazards.csv?tenor=5Y"
    is_local = current_person() == LOCAL
    header = "" if is_local else ', storage_options={"Authorization": "Bearer TOKEN"}'
    asked = "" if is_local else ". When asked, choose Basic, and give the token as the password"
    ways: dict[str, Any] = {
        "Tables": html.A(f"{site}api/v1/", href="/api/v1/", target="_blank"),
        "Excel": ["Data, From Web, ", html.Code(address), asked],
        "pandas": html.Code(f'pd.read_csv("{address}"{header})'),
    }
    return html.Dl(
        [part for way, how in ways.items() for part in (html.Dt(way), html.Dd(how))],
        className="facts",
    )


_PULLING = form_panel(
    "pulling",
    "Pull a table into Excel or pandas",
    "Any column is a filter. from and to bound the dates, and revision pins the data.",
    _pulling,
)
_OWN = (
    form_panel(
        "tokens",
        "API tokens",
        "A token reads tables through the API, and does nothing else.",
        _tokens,
    ),
    _PULLING,
    form_panel(
        "password", "Password", f"At least {accounts.SHORTEST_PASSWORD} characters.", _password
    ),
)


def _panels(_view: View[State]) -> tuple[Panel, ...]:
    return (_PULLING,) if current_person() == LOCAL else _OWN


ACTIONS = [_ADD_TOKEN, _REVOKE, _CHANGE_PASSWORD, _SIGN_OUT]
TABS = [Tab("account", "Account", order=0, state=State, panels=_panels)]
