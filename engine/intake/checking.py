"""From a file's bytes to checked tables, without touching the store."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.errors import InputError, in_words, quoted
from engine.intake.cells import is_gap
from engine.intake.column_mappings import ColumnMapping, Options, Parsed, missing_column
from engine.intake.fields import Number
from engine.intake.grids import Grid
from engine.intake.layouts import recognise, recognise_whole
from engine.intake.layouts.mapped import read_mapped
from engine.intake.opening import open_file
from engine.intake.tables import INPUT_TABLES
from engine.intake.tables.base import InputTable
from engine.problems import Code, Problem, Remedy


@dataclass(frozen=True)
class Checked:
    table: InputTable
    mapping: ColumnMapping
    frame: pd.DataFrame  # The table's fields, with source_row and source_column.
    skipped: int
    sha256: str
    bad_rows: pd.DataFrame  # The key of each skipped row, as far as it could be read.
    problems: str  # Of the skipped rows.


def check_file(name: str, content: bytes, options: Options) -> list[Checked]:
    native = [table.name for table in INPUT_TABLES.values() if table.is_native]
    if options.table and options.table not in native:
        cause = f"there is no table {options.table}. Choose from {', '.join(native)}"
        raise InputError(Problem(Code.BAD_OPTION, cause).advise(Remedy.CORRECT_TABLE))
    if profile := options.profile:
        if options.table or options.headers:
            problem = Problem(Code.BAD_OPTION, "A profile names the table and its columns")
            raise InputError(problem.advise(Remedy.DROP_TABLE))
        options = replace(
            options,
            decimal=options.decimal or profile.decimal,
            date_order=options.date_order or profile.date_order,
            encoding=options.encoding or profile.encoding,
        )
    sha256 = hashlib.sha256(content).hexdigest()
    files = open_file(name, content, options.encoding)
    return [one for grids in files for one in _check_grids(grids, options, native, sha256)]


def _check_grids(
    grids: list[Grid], options: Options, native: list[str], sha256: str
) -> list[Checked]:
    name = grids[0].file
    if options.profile:
        found = read_mapped(grids, options.profile)
    elif whole := recognise_whole(grids, options):
        found = [whole]
        grids = grids[:1]
    else:
        found = [recognise(grid, options) for grid in grids]
    if not (mappings := [mapping for mappings in found for mapping in mappings]):
        top = next(
            (texts for row, _ in grids[0].headers() if any(texts := grids[0].texts(row))), []
        )
        cause = f"the layout is not recognised. It begins: {', '.join(map(quoted, top[:8]))}"
        problem = Problem(Code.UNKNOWN_LAYOUT, cause, place=name)
        raise InputError(problem.advise(Remedy.NAME_TABLE, value=", ".join(native)))
    targets = {INPUT_TABLES[mapping.table].target.name for mapping in mappings}
    if options.table and options.table not in targets:
        raise InputError(
            f"{name}: the layout is {mappings[0].layout}, which holds no {options.table}."
        )
    if unread := [grid.sheet for grid, mappings in zip(grids, found, strict=True) if not mappings]:
        mappings[-1].notes.append(f"sheets not recognised, and left out: {', '.join(unread)}")
    mappings[-1].notes += grids[0].notes

    checked = [_check(mapping, options, sha256) for mapping in mappings]
    if not any(len(one.frame) or one.skipped for one in checked if not one.mapping.is_incidental):
        raise InputError(f"{name}: there are headers, but no rows with values.")
    return checked


def _check(mapping: ColumnMapping, options: Options, sha256: str) -> Checked:
    table = INPUT_TABLES[mapping.table]
    names = [field.name for field in table.fields]
    mapping.fill(
        **{n: v for n, v in options.constants.items() if n in names and n not in mapping.settled}
    )
    if absent := [f.name for f in table.fields if f.required and f.name not in mapping.columns]:
        raise InputError(missing_column(mapping.grid, absent[0]))
    _apply_units(mapping, table, {**mapping.units, **options.units})
    mapping.vouched = tuple(options.units)
    parsed = Parsed(mapping, table.fields, options)
    table.check(parsed)
    is_kept = ~_find_gaps(parsed, table)
    if not mapping.is_incidental:
        is_kept &= ~_find_repeats(parsed, table, is_kept)
    problems = ""
    if skipped := int(parsed.is_bad.sum()):
        if not options.skip_bad or parsed.file_problem():
            raise InputError(*parsed.problems())
        problems = in_words(parsed.problems())
        mapping.notes.append(f"skipped:\n{problems}")
    # Only a wide sheet has its quotes in differing columns.
    quoted_in = (mapping.columns[name].origin for name in table.quotes if name in mapping.columns)
    origins = next((origin for origin in quoted_in if isinstance(origin, np.ndarray)), np.nan)
    frame = parsed.frame.assign(source_row=mapping.rows + 1, source_column=origins)
    if not (is_taken := is_kept & ~parsed.is_bad).all():
        frame = frame[is_taken]
    if mapping.is_incidental:  # The newest description comes first, and so prevails.
        frame = frame.iloc[::-1].drop_duplicates(names)
    bad_rows = parsed.frame.loc[parsed.is_bad, list(table.key)]
    return Checked(
        table,
        mapping,
        frame=frame.reset_index(drop=True),
        skipped=skipped,
        sha256=sha256,
        bad_rows=bad_rows,
        problems=problems,
    )


def _apply_units(mapping: ColumnMapping, table: InputTable, units: dict[str, str]) -> None:
    for field in table.fields:
        if (unit := units.get(field.name)) and field.name in mapping.columns:
            choices = field.kind.bare_units if isinstance(field.kind, Number) else ()
            if unit not in choices:
                advice = f"Choose from {', '.join(choices)}" if choices else "It takes none"
                problem = Problem(Code.BAD_OPTION, f"it cannot be in {quoted(unit)}. {advice}")
                raise InputError(problem.advise(Remedy.CORRECT_UNIT, field.name))
            mapping.columns[field.name] = mapping.columns[field.name]._replace(bare_unit=unit)


def _find_gaps(parsed: Parsed, table: InputTable) -> np.ndarray:
    """Rows without a quote: a gap if marked as one, otherwise a mistake."""
    is_empty = np.zeros(len(parsed.frame), bool)
    if table.quotes:
        is_empty = parsed.frame[list(table.quotes)].isna().all(axis=1).to_numpy() & ~parsed.is_bad
    present = [name for name in table.quotes if name in parsed.mapping.columns]
    if is_empty.any() and not table.blank_is_gap:
        is_unmarked = is_empty.copy()
        for name in present:
            is_unmarked[is_empty] &= [
                not is_gap(c) for c in parsed.mapping.columns[name].cells[is_empty]
            ]
        parsed.reject(is_unmarked, present[0], "the row has no quote")
    if gaps := int((is_empty & ~parsed.is_bad).sum()):
        parsed.mapping.notes.append(f"no value in {gaps:,} of the rows")
    return is_empty


def _find_repeats(parsed: Parsed, table: InputTable, is_kept: np.ndarray) -> np.ndarray:
    """Rows that say again what an earlier one said. One that contradicts it is a mistake."""
    key = list(table.key)
    rows = parsed.frame[is_kept & ~parsed.is_bad & _may_repeat(parsed.frame, key)]
    rows = rows[rows.duplicated(key, keep=False)]
    is_repeat = np.zeros(len(is_kept), bool)
    causes = np.full(len(is_kept), None)
    if len(rows):
        is_repeat[rows.index[rows.duplicated()]] = True
        first = (
            rows.assign(row=parsed.mapping.rows[rows.index] + 1)
            .groupby(key)["row"]
            .transform("first")
        )
        clashes = first[rows.duplicated(key) & ~rows.duplicated()]
        causes[clashes.index] = [
            f"row {row} has the same {', '.join(key)} but other values" for row in clashes
        ]
        present = [name for name in (*table.quotes, *key) if name in parsed.mapping.columns]
        parsed.reject(pd.notna(causes), present[0], causes)
        if is_repeat.any():
            parsed.mapping.notes.append(f"exact repeats, read once: {is_repeat.sum():,}")
    return is_repeat


def _may_repeat(frame: pd.DataFrame, key: list[str]) -> np.ndarray:
    """True wherever the key repeats. It takes a third of the memory of pandas' `duplicated`."""
    mixed = np.zeros(len(frame), np.int64)
    for name in key:
        codes, distinct = pd.factorize(frame[name].to_numpy())
        mixed *= 2 * len(distinct) + 1  # An overflow only adds rows to look at.
        mixed += codes
    ordered = np.sort(mixed)
    return np.isin(mixed, ordered[1:][ordered[1:] == ordered[:-1]])
