"""An import: any number of files, one transaction, one revision."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from db import revisions
from db.store import Connection, Store
from db.writing import Counts
from engine.errors import InputError
from engine.intake import limits
from engine.intake.checking import Checked, check_file
from engine.intake.column_mappings import Options
from engine.intake.issuer_resolver import IssuerResolver
from engine.intake.tables.base import Writer
from engine.problems import Code, Problem, Remedy, note_text
from engine.progress import Progress, Tally, silent


class Upload(NamedTuple):
    name: str
    content: bytes


@dataclass(frozen=True)
class Imported:
    """What one sheet gave to one table."""

    file: str
    layout: str
    table: str
    counts: Counts
    skipped: int
    notes: list[str]


@dataclass(frozen=True)
class Report:
    revision: int | None  # None if the store did not change.
    parts: list[Imported]
    new_issuers: list[str]


def read_upload(path: Path) -> Upload:
    """A file within the size limit, or standard input for `-`."""
    try:
        if str(path) == "-":
            content = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        else:
            limits.check_size(path.name, path.stat().st_size)
            with path.open("rb") as file:  # A pipe has no size.
                content = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from error
    limits.check_size(path.name, len(content))
    return Upload(path.name.encode(errors="replace").decode(), content)


def import_files(
    store: Store,
    uploads: Sequence[Upload],
    options: Options,
    progress: Progress = silent,
    *,
    simulated: bool = False,
) -> Report:
    """Raises InputError and leaves the store as it was, unless every file can be taken."""
    checked = _check_all(uploads, options, progress)
    description = ", ".join(name for name, _ in uploads)
    return store_checked(
        store, checked, description, progress, dry_run=options.dry_run, simulated=simulated
    )


def store_checked(
    store: Store,
    checked: Sequence[Checked],
    description: str,
    progress: Progress = silent,
    *,
    dry_run: bool = False,
    simulated: bool = False,
    inspect: Callable[[Connection, int, Sequence[Imported]], None] | None = None,
) -> Report:
    """`inspect` sees the new revision before it is committed or rolled back."""
    tally = Tally(progress, "Storing", sum(len(one.frame) for one in checked), 0.35, 1.0)
    with store.writing() as connection:
        revision = revisions.begin(connection, "import", description)
        resolver = IssuerResolver(connection, revision)
        parts = [
            _store(Writer(connection, revision, resolver, one.mapping, tally.add), one, simulated)
            for one in sorted(checked, key=lambda one: one.table.order)
        ]
        if inspect:
            inspect(connection, revision, parts)
        is_new = not dry_run and any(p.counts.added or p.counts.changed for p in parts)
        if not is_new:
            connection.rollback()
    return Report(revision if is_new else None, parts, resolver.created)


def _check_all(uploads: Sequence[Upload], options: Options, progress: Progress) -> list[Checked]:
    checked: list[Checked] = []
    refusals: list[tuple[Problem, ...]] = []
    for index, (name, content) in enumerate(uploads):
        progress(f"Reading {name}", 0.35 * index / len(uploads))
        try:
            checked += check_file(name, content, options)
        except InputError as error:
            refusals.append(error.problems)
    if refusals:
        raise InputError(*chain.from_iterable(dict.fromkeys(refusals)))
    columns = [field.name for one in checked for field in one.table.fields]
    given = {Remedy.CORRECT_CONSTANT: options.constants, Remedy.CORRECT_UNIT: options.units}
    for remedy, names in given.items():
        if unknown := [name for name in names if name not in columns]:
            cause = f"there is no such column. Choose from {', '.join(dict.fromkeys(columns))}"
            raise InputError(Problem(Code.BAD_OPTION, cause).advise(remedy, unknown[0]))
    return checked


def _store(writer: Writer, checked: Checked, simulated: bool) -> Imported:
    table = checked.table
    mapping = checked.mapping
    source = _add_source(writer.connection, writer.revision, checked, simulated)
    frame = checked.frame.assign(source_id=source)
    if frame.empty:
        counts = Counts()
    else:
        counts = table.write(writer, frame) if table.write else writer.upsert(table.target, frame)
    revisions.count_source(writer.connection, source, counts)
    return Imported(
        file=mapping.grid.file,
        layout=mapping.layout,
        table=table.target.name,
        counts=counts,
        skipped=checked.skipped,
        notes=[note_text(note) for note in mapping.notes],
    )


def _add_source(connection: Connection, revision: int, checked: Checked, simulated: bool) -> int:
    return revisions.add_source(
        connection,
        revision,
        file=checked.mapping.grid.file,
        sheet=checked.mapping.grid.sheet,
        sha256=checked.sha256,
        layout=checked.mapping.layout,
        table_name=checked.table.target.name,
        simulated=simulated or checked.mapping.is_simulated,
        skipped=checked.skipped,
    )
