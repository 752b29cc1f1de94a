"""The Users tab."""

from typing import Any

from dash import html
from pydantic import SecretStr

from dashboard.access import accounts
from dashboard.access.rights import LOCAL, ROLES, Right, current_person
from dashboard.components.controls import as_options
from dashboard.components.forms import action_form, password_field, select_field, text_field
from dashboard.components.plain import form_panel, plain_table
from dashboard.page import Tab
from dashboard.runtime.environment import read_environment
from dashboard.state import State
from dashboard.view import View
from dashboard.web.actions import Action, Done, Form
from db import users
from db.store import Store
from db.users import User
from engine.errors import InputError


class OfUser(Form, frozen=True, str_strip_whitespace=False):
    name: str


class WithRole(OfUser, frozen=True):
    role: str


class NewUser(WithRole, frozen=True):
    password: SecretStr | None = None


class NewPassword(OfUser, frozen=True):
    password: SecretStr


class Switch(OfUser, frozen=True):
    enabled: bool


def _add(store: Store, form: NewUser) -> Done:
    if current_person() == LOCAL and form.role != "admin":
        raise InputError("Make the first user an admin, who can then add the others.")
    if form.password is None and not read_environment().oidc_issuer:
        raise InputError("Password: a value is needed.")
    password = form.password.get_secret_value() if form.password else None
    return Done(f"Added {accounts.add_user(store, form.name, form.role, password)}.")


def _other(form: OfUser) -> str:
    """So that there is always an admin left."""
    if accounts.normal_name(form.name) == current_person().name:
        raise InputError("Another admin must make this change to your own account.")
    return form.name


def _set_role(store: Store, form: WithRole) -> Done:
    accounts.set_role(store, _other(form), form.role)
    return Done(f"{form.name} now has the {form.role} role.")


def _switch(store: Store, form: Switch) -> Done:
    accounts.set_enabled(store, _other(form), form.enabled)
    return Done(f"{form.name} is {'enabled' if form.enabled else 'disabled, and signed out'}.")


def _reset(store: Store, form: NewPassword) -> Done:
    accounts.set_password(store, _other(form), form.password.get_secret_value())
    return Done(f"{form.name} has a new password, and is signed out.")


_ADD = Action("add-user", NewUser, _add, Right.ADMINISTER)
_SET_ROLE = Action("set-role", WithRole, _set_role, Right.ADMINISTER)
_SWITCH = Action("switch-user", Switch, _switch, Right.ADMINISTER)
_RESET = Action("reset-password", NewPassword, _reset, Right.ADMINISTER)


def _row(user: User) -> list[Any]:
    seen = f"{user.signed_in_at:%Y-%m-%d %H:%M}" if user.signed_in_at else "never"
    state = "enabled" if user.is_enabled else html.Span("disabled", className="status failure")
    if user.name == current_person().name:
        return [user.name, state, seen, user.role, html.A("On your account", href="/account"), ""]
    own = {"name": user.name}
    role = select_field("role", "Role", as_options(ROLES), user.role, width=110, show_label=False)
    switch = "Disable" if user.is_enabled else "Enable"
    return [
        user.name,
        state,
        seen,
        action_form(_SET_ROLE, "Change", [role], fixed=own),
        action_form(
            _RESET, "Set", [password_field("password", "New password", show_label=False)], fixed=own
        ),
        action_form(_SWITCH, switch, fixed=own | {"enabled": not user.is_enabled}),
    ]


def _users(view: View[State]) -> html.Div | html.P:
    if not (found := users.read(view.reader.store)):
        return html.P(
            "There are none, so Spreadwatch answers only on this machine and asks for no sign-in. "
            "Once you add the first admin, everyone must sign in.",
            className="aside",
        )
    headers = ["Name", "State", "Last sign-in, UTC", "Role", "Password", ""]
    return plain_table(headers, map(_row, found), "managed")


def _adding(_view: View[State]) -> html.Form:
    role = "admin" if current_person() == LOCAL else "desk"
    fields = [
        text_field("name", "Name or email address", width=240),
        select_field("role", "Role", as_options(ROLES), role, width=120),
        password_field("password", "Password"),
    ]
    return action_form(_ADD, "Add", fields, is_main=True)


_PANELS = (
    form_panel(
        "users",
        "Users",
        "Everyone reads and saves views. The desk also changes market data and works on alerts. A "
        "supervisor works on and closes alerts, sets rules and reads the audit trail. An admin "
        "manages users, feeds and settings. Disabling a user ends their sessions and tokens.",
        _users,
    ),
    form_panel(
        "add-user",
        "Add a user",
        f"A password has at least {accounts.SHORTEST_PASSWORD} characters. For single sign-on, "
        "give the email address that the provider knows, and leave the password blank.",
        _adding,
    ),
)

ACTIONS = [_ADD, _SET_ROLE, _SWITCH, _RESET]
TABS = [
    Tab("users", "Users", order=0, state=State, panels=lambda view: _PANELS, needs=Right.ADMINISTER)
]
