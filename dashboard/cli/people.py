"""Commands that manage users."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from dashboard.runtime.environment import open_store
from dashboard.runtime.terminal import say
from engine.errors import InputError


class Role(StrEnum):
    desk = "desk"
    supervisor = "supervisor"
    admin = "admin"


FromStdin = Annotated[
    bool, typer.Option("--password-stdin", help="Read the password from standard input.")
]
user = typer.Typer(name="user", help="Add, list and change users.", no_args_is_help=True)


def _password(from_stdin: bool) -> str:
    if from_stdin:
        return sys.stdin.buffer.readline().decode("utf-8-sig", "replace").rstrip("\r\n")
    if not sys.stdin.isatty():
        raise InputError("There is no terminal to ask for the password on. Use --password-stdin.")
    return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))


@user.command()
def add(
    name: str,
    role: Annotated[Role, typer.Option()],
    password_stdin: FromStdin = False,
    no_password: Annotated[
        bool, typer.Option("--no-password", help="They use single sign-on only.")
    ] = False,
) -> None:
    """Add a user. Once there is one, everyone must sign in."""
    from dashboard.access import accounts

    password = None if no_password else _password(password_stdin)
    say(f"Added {accounts.add_user(open_store(), name, role.value, password)}, as {role}.")


@user.command("list")
def list_() -> None:
    """Write the users as CSV to standard output."""
    import pandas as pd

    from db import users
    from engine.export.spreadsheets import to_csv

    rows = pd.DataFrame(users.read(open_store()), columns=list(users.User._fields))
    sys.stdout.write(to_csv(rows.drop(columns="password_hash")))


@user.command("set")
def set_(
    name: str,
    role: Annotated[Role | None, typer.Option()] = None,
    enabled: Annotated[bool | None, typer.Option("--enable/--disable")] = None,
    password: Annotated[bool, typer.Option("--password", help="Ask for a new password.")] = False,
    password_stdin: FromStdin = False,
) -> None:
    """Change a user's role or password, or disable them. It takes effect at once."""
    from dashboard.access import accounts

    if not (role or enabled is not None or password or password_stdin):
        raise InputError("Say what to change: --role, --enable, --disable or --password.")
    store = open_store()
    if password or password_stdin:
        accounts.set_password(store, name, _password(password_stdin))
    if role:
        accounts.set_role(store, name, role.value)
    if enabled is not None:
        accounts.set_enabled(store, name, enabled)
    say(f"Changed {accounts.normal_name(name)}.")


GROUPS = [user]
