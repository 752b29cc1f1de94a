"""The `spreadwatch` command. Each module here lists its commands in COMMANDS, or GROUPS.

Commands import what they need when they run, so that starting one is quick.
"""

import io
import sys

import typer

from dashboard.runtime.terminal import say
from db import audit
from db.store import StoreError
from engine.discovery import collect
from engine.errors import InputError
from engine.tuning import tune_process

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


def main() -> None:
    tune_process()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        with audit.acting_as(audit.local_user("command line")):
            app()
    except (InputError, StoreError) as error:
        say(str(error))
        sys.exit(1)
