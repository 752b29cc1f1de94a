"""Commands that look after the store."""

from pathlib import Path
from typing import Annotated

import typer

from dashboard.runtime.environment import open_store
from dashboard.runtime.terminal import progress_bar, say


def _tell(revision: int | None) -> None:
    say(f"Stored as revision {revision}." if revision else "That changes nothing.")


def withdraw(revision: int) -> None:
    """Undo the import with this revision number. Earlier revisions still show it."""
    from db import revisions

    _tell(revisions.withdraw(open_store(), revision))


def set_unit(unit: str, names: Annotated[list[str], typer.Argument(metavar="SERIES...")]) -> None:
    """Say what unit some series are in. Those in bp are monitored as spreads."""
    from engine.intake import edits

    _tell(edits.set_unit(open_store(), names, unit))


def setting(
    name: Annotated[str | None, typer.Argument()] = None,
    value: Annotated[str | None, typer.Argument()] = None,
) -> None:
    """Show the pricing settings, or change one."""
    from db import revisions
    from engine.analytics.assumptions import change_assumption, check_name, read_assumptions

    store = open_store()
    if name is not None and value is not None:
        _tell(change_assumption(store, name, value))
        return
    if name is not None:
        check_name(name)
    for known, current in read_assumptions(revisions.at(store)):
        if name in (None, known):
            print(f"{known}={current}")


def migrate() -> None:
    """Create the store, or bring it up to date."""
    say(f"The store at {open_store().url} is up to date.")


def backup(file: Path) -> None:
    """Write the whole store, as it is at one moment, to a file. It may be in use meanwhile."""
    from db import audit, backups

    store = open_store()
    with progress_bar() as progress:
        backups.back_up(store, file, progress)
    audit.note(store, "back-up", file.name.encode(errors="replace").decode())
    say(f"Backed up to {file}. It holds password hashes, so keep it private.")


def restore(
    file: Path,
    replace: Annotated[
        bool, typer.Option("--replace", help="Give up whatever the store holds now.")
    ] = False,
) -> None:
    """Fill the store from a backup, which may be of a store on the other kind of database."""
    from db import backups, revisions

    store = open_store()
    with progress_bar() as progress:
        backups.restore(store, file, progress, replace=replace)
    say(f"Restored, up to revision {revisions.at(store).snapshot.revision}.")


COMMANDS = [withdraw, set_unit, setting, migrate, backup, restore]
