"""Commands that take files in and give tables out."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dashboard.runtime.environment import open_store
from dashboard.runtime.terminal import progress_bar, say
from engine.errors import InputError

if TYPE_CHECKING:
    from engine.intake.importing import Report


class DecimalMark(StrEnum):
    point = "point"
    comma = "comma"


class DateOrder(StrEnum):
    dmy = "dmy"
    mdy = "mdy"
    ymd = "ymd"


_MARKS = {DecimalMark.point: ".", DecimalMark.comma: ",", None: None}
_GIVES = {"--set": "VALUE", "--map": "HEADER", "--unit": "UNIT"}
Decimal = Annotated[
    DecimalMark | None, typer.Option(help="The decimal mark, if the file leaves it open.")
]
Order = Annotated[
    DateOrder | None, typer.Option(help="How to read 01/02/2024, if the file leaves it open.")
]
Encoding = Annotated[str | None, typer.Option(help="The code page of a file that is not Unicode.")]


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option} {text}: write it as COLUMN={_GIVES[option]}.")
        pairs[name.strip().lower()] = value
    return pairs


def import_(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...")],
    table: Annotated[
        str | None, typer.Option("--as", metavar="TABLE", help="The table they hold.")
    ] = None,
    constants: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="COLUMN=VALUE", help="One value for every row."),
    ] = None,
    headers: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="COLUMN=HEADER", help="The header of a column."),
    ] = None,
    units: Annotated[
        list[str] | None,
        typer.Option("--unit", metavar="COLUMN=UNIT", help="bp, %, decimal or million."),
    ] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="A mapping saved on the Data page.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Report, but store nothing.")] = False,
    skip_bad: Annotated[bool, typer.Option("--skip-bad", help="Leave out bad rows.")] = False,
    decimal: Decimal = None,
    date_order: Order = None,
    encoding: Encoding = None,
) -> None:
    """Import CSV, Excel or zip files, all or none, as one revision."""
    from engine.intake.column_mappings import Options
    from engine.intake.importing import import_files, read_upload
    from engine.intake.profiles import load_profile

    store = open_store()
    options = Options(
        table,
        _pairs("--set", constants),
        _pairs("--map", headers),
        _MARKS[decimal],
        date_order,
        encoding,
        skip_bad,
        dry_run,
        _pairs("--unit", units),
        None if profile is None else load_profile(store, profile),
    )
    uploads = [read_upload(path) for path in files]
    try:
        with progress_bar() as progress:
            report = import_files(store, uploads, options, progress)
    except InputError as error:
        raise InputError(f"{error}\nNothing was imported.") from error
    _tell(report)
    if report.revision:
        say(f"Stored as revision {report.revision}.")
    else:
        say("Dry run: nothing was stored." if dry_run else "The store already held all of this.")


def _tell(report: "Report") -> None:
    from db.writing import Counts

    for file, layout, table in dict.fromkeys((p.file, p.layout, p.table) for p in report.parts):
        parts = [p for p in report.parts if (p.file, p.layout, p.table) == (file, layout, table)]
        counts = sum((p.counts for p in parts), Counts())
        skipped = sum(p.skipped for p in parts)
        say(
            f"{file} ({layout}) to {table}: {counts.added} added, {counts.changed} changed, "
            f"{counts.unchanged} unchanged{f', {skipped} skipped' if skipped else ''}"
        )
        for note in (note for part in parts for note in part.notes):
            say("  " + note.replace("\n", "\n    "))
    if new := report.new_issuers:
        say(
            f"New issuers: {'; '.join(new[:25])}{f'; and {len(new) - 25} more' if new[25:] else ''}"
        )


def export(
    table: str,
    revision: Annotated[int | None, typer.Option(help="By default, the latest.")] = None,
) -> None:
    """Write an input or result table as CSV to standard output."""
    from dashboard.alert_links import LINKS
    from db import revisions
    from engine.export.spreadsheets import marked, to_csv
    from engine.export.tables import export_table

    reader = revisions.at(open_store(), revision)
    simulated = revisions.holds(reader, simulated=True)
    for index, rows in enumerate(export_table(reader, table, links=LINKS)):
        sys.stdout.write(to_csv(marked(rows, simulated), header=index == 0))


def calc(
    model: str,
    file: Path,
    decimal: Decimal = None,
    date_order: Order = None,
    encoding: Encoding = None,
) -> None:
    """Apply a model to each row of a file (- for standard input), and write CSV."""
    from engine.calculators import find_calculator
    from engine.calculators.base import calculate_file
    from engine.export.spreadsheets import to_csv
    from engine.intake.column_mappings import Options
    from engine.intake.importing import read_upload
    from engine.intake.opening import open_file

    calculator = find_calculator(model)
    grid = next(open_file(*read_upload(file), encoding))[0]
    options = Options(decimal=_MARKS[decimal], date_order=date_order)
    with progress_bar() as progress:
        progress("Calculating", 0.0)
        results, problems = calculate_file(calculator, grid, options)
    sys.stdout.write(to_csv(results))
    if problems:
        say(problems)


COMMANDS = [import_, export, calc]
