"""The `spreadwatch` command. Each module here lists its commands in COMMANDS.

Commands import what they need when they run, so that starting one is quick.
"""

import io
import sys

import typer

from dashboard.terminal import say
from db.store import StoreError
from engine.discovery import collect
from engine.intake.refusals import Refusal

app = typer.Typer(
    help="Credit-market surveillance in the browser.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in collect(__name__, "COMMANDS"):
    app.command(_command.__name__.rstrip("_").replace("_", "-"))(_command)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        app()
    except (Refusal, StoreError) as refusal:
        say(str(refusal))
        sys.exit(1)
