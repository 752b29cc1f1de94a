"""The product's own tables: one header row, one record to a row."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.errors import InputError, quoted
from engine.intake.column_mappings import ColumnMapping, Options, has_value
from engine.intake.fields import Field
from engine.intake.grids import Grid, header_key
from engine.intake.tables import INPUT_TABLES
from engine.intake.tables.base import InputTable
from engine.problems import Code, Problem, Remedy

SIMULATED_COLUMN = "simulated"


class _Match(NamedTuple):
    table: InputTable
    row: int
    keys: list[str]
    origins: dict[str, int]
    missing: list[str]


def match_headers(
    keys: Sequence[str], fields: Sequence[Field], mapped: Mapping[str, str]
) -> dict[str, int]:
    taken = {header_key(header) for header in mapped.values()}
    origins = {}
    for field in fields:
        own = [key for key in field.header_keys if key not in taken]
        wanted = [header_key(mapped[field.name])] if field.name in mapped else own
        if found := [keys.index(key) for key in wanted if key in keys]:
            origins[field.name] = found[0]
    return origins


def _match(table: InputTable, row: int, keys: list[str], options: Options) -> _Match:
    origins = match_headers(keys, table.fields, options.headers)
    given = {*origins, *options.constants}
    missing = [field.name for field in table.fields if field.required and field.name not in given]
    if table.quotes and not given.intersection(table.quotes):
        missing.append(" or ".join(table.quotes))
    return _Match(table, row, keys, origins, missing)


def _is_plausible(match: _Match) -> bool:
    if match.table.name == "issuers":  # One column suffices, so most should be its own.
        return 2 * len(match.origins) > sum(map(bool, match.keys)) and "date" not in match.keys
    return len(match.origins) >= max(2, len(match.missing))


def read_native(grid: Grid, options: Options) -> list[ColumnMapping]:
    tables = [t for t in INPUT_TABLES.values() if t.is_native and options.table in (None, t.name)]
    known = {key for table in tables for field in table.fields for key in field.header_keys}
    known |= {header_key(header) for header in options.headers.values()}
    rows = [(row, keys) for row, keys in grid.headers() if not known.isdisjoint(keys)]
    matches = [_match(table, row, keys, options) for row, keys in rows for table in tables]
    matches = [m for m in matches if m.origins and (options.table or _is_plausible(m))]
    if not matches:
        return []
    table, row, keys, origins, missing = max(
        matches, key=lambda m: (len(m.origins), -len(m.missing))
    )
    headers = grid.texts(row)
    found = f"Its headers are: {', '.join(quoted(text) for text in headers[:30] if text)}"
    for name, header in options.headers.items():
        if header_key(header) not in keys:
            raise InputError(
                f"{grid.at(row)}: no header {quoted(header)} for --map {name}. {found}."
            )
        if name not in origins:
            raise InputError(f"--map {name}: the {table.name} table has no such column.")
    if missing:
        cause = f"this looks like {table.name}, but it has no column for {', '.join(missing)}"
        problem = Problem(Code.MISSING_COLUMN, f"{cause}. {found}", grid.at(row))
        raise InputError(problem.advise(Remedy.MAP_COLUMNS))
    mapping = ColumnMapping(table.name, "native table", grid, grid.body(row)).take(**origins)
    check_shape(mapping, row)
    mapping.is_simulated = SIMULATED_COLUMN in keys
    used = {keys[origin] for origin in origins.values()} | {SIMULATED_COLUMN, "held", ""}
    if ignored := [text for text, key in zip(headers, keys, strict=True) if key not in used]:
        mapping.notes.append(f"columns not used: {', '.join(map(quoted, ignored))}")
    return [mapping]


def check_shape(mapping: ColumnMapping, header: int) -> None:
    """Refuse a header that stands twice, and cells that have slid past the last header."""
    grid = mapping.grid
    headers = mapping.grid.texts(header)
    keys = [header_key(text) for text in headers]
    for column in mapping.columns.values():
        if isinstance(column.origin, int) and keys.count(keys[column.origin]) > 1:
            raise InputError(
                f"{grid.at(header)}: two columns are headed {quoted(headers[column.origin])}."
            )
    width = max(index for index, text in enumerate(headers) if text) + 1
    if grid.delimiter and len(beyond := np.argwhere(has_value(grid.cells[mapping.rows, width:]))):
        row = mapping.rows[beyond[0, 0]]
        column = width + beyond[0, 1]
        raise InputError(
            f"{grid.at(row, column)}: {quoted(grid.cells[row, column])} has no header. "
            f"A value that contains {grid.delimiter!r} must be in quotation marks."
        )
