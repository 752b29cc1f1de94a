"""The `spreadwatch` command. Each module here lists its commands in COMMANDS, or GROUPS.

Commands import what they need when they run, so that starting one is quick.
"""

import getpass
import io
import sys

import typer

from dashboard.runtime.terminal import say
from db import audit
from db.store import StoreError
from engine.discovery import collect
from engine.errors import InputError

app = typer.Typer(
    help="Credit-market surveillance in the browser.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in collect(__name__, "COMMANDS"):
    app.command(_command.__name__.rstrip("_").replace("_", "-"))(_command)
for _group in collect(__name__, "GROUPS"):
    app.add_typer(_group)


def _operator() -> str:
    try:
        return f"(command line: {getpass.getuser()})"
    except (KeyError, OSError):  # A container's user may have no name.
        return "(command line)"


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with audit.acting_as(_operator()):
            app()
    except (InputError, StoreError) as error:
        say(str(error))
        sys.exit(1)
