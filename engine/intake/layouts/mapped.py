"""Any long, wide or transposed sheet, read as a profile says."""

import re
from pathlib import PurePosixPath

import numpy as np

from engine.errors import InputError, quoted
from engine.intake.cells import looks_like_date
from engine.intake.column_mappings import Column, ColumnMapping, melt
from engine.intake.fields import DateField, Field
from engine.intake.grids import Grid, header_key
from engine.intake.layouts.native import SIMULATED_COLUMN, check_shape
from engine.intake.profiles import Mapping, Profile
from engine.intake.tables import INPUT_TABLES

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_DATE_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)")
# Known forms tell where a name of several words ends.
_FORMS = {"tenor": r"\d[\d.,]* ?[a-z]+|o/?n", "years": r"\d[\d.,]*", "currency": "[a-z]{3}"}
_MAX_WILDCARDS = 3  # Each multiplies the time that a heading takes to match.


def said_by_headings(saved: Mapping) -> list[str]:
    if saved.shape == "wide":
        return _PLACEHOLDER.findall(saved.headings.replace("{years}", "{tenor}"))
    return ["date"] if saved.shape == "transposed" else []


def check_mapping(saved: Mapping) -> None:
    """What can be known to be wrong without a file."""
    table = INPUT_TABLES.get(saved.table)
    if not table or not table.is_native:
        raise InputError(f"There is no table {quoted(saved.table)}.")
    said = said_by_headings(saved)
    if saved.shape != "long" and not saved.cells:
        raise InputError("Say what the cells under the headings hold.")
    if saved.shape == "wide" and not 0 < len(said) <= _MAX_WILDCARDS - saved.headings.count("*"):
        raise InputError(
            "Say what the headings give, with one to three columns in braces: {tenor}, or "
            "Spread {tenor} for headings like Spread 5Y."
        )
    if saved.shape == "long" and not saved.columns:
        raise InputError("Choose at least one of the file's columns.")
    given = [*saved.columns, *saved.constants, *said, *filter(None, [saved.cells])]
    names = [field.name for field in table.fields]
    if unknown := [name for name in (*given, *saved.units) if name not in names]:
        raise InputError(f"{table.name} has no column {unknown[0]}. It has {', '.join(names)}.")
    if twice := [name for name in given if given.count(name) > 1]:
        raise InputError(f"{twice[0]} is given twice. Keep one of the two.")
    if table.quotes and not set(given).intersection(table.quotes):
        raise InputError(f"{table.name} needs one of {', '.join(table.quotes)}.")


def _headings(grid: Grid, row: int, saved: Mapping, taken: set[int]) -> dict[int, dict[str, str]]:
    texts = {c: text for c, text in enumerate(grid.texts(row)) if text and c not in taken}
    if saved.shape == "transposed":
        return {c: {"date": t} for c, t in texts.items() if looks_like_date(grid.cells[row, c])}
    literal = re.escape(" ".join(saved.headings.split())).replace(r"\*", ".*")
    groups = re.sub(r"\\\{(\w+)\\\}", lambda m: f"(?P<{m[1]}>{_FORMS.get(m[1], '.+?')})", literal)
    pattern = re.compile(groups, re.IGNORECASE)
    matches = {c: pattern.fullmatch(text) for c, text in texts.items() if len(text) <= 200}
    headings = {column: match.groupdict() for column, match in matches.items() if match}
    for said in headings.values():
        if "years" in said:  # A tenor written as a bare number.
            said["tenor"] = f"{said.pop('years')}Y"
    return headings


def _origins(keys: list[str], saved: Mapping) -> dict[str, int] | None:
    origins = {}
    for name, source in saved.columns.items():
        if isinstance(source, int) and 0 < source <= len(keys):
            origins[name] = source - 1
        elif isinstance(source, str) and header_key(source) in keys:
            origins[name] = keys.index(header_key(source))
        else:
            return None
    return origins


def _find_header(grid: Grid, saved: Mapping) -> tuple[int, dict[str, int]] | None:
    """Of the rows that have the mapping's columns, the one most like the row it was made on."""
    if saved.sheet and grid.sheet and saved.sheet != grid.sheet:
        return None
    known = set(map(header_key, saved.headers)) - {""}
    is_named = any(isinstance(source, str) for source in saved.columns.values())
    best, most = None, 0
    for row, keys in grid.headers():
        if (origins := _origins(keys, saved)) is None:
            continue
        score = len(known.intersection(keys)) + is_named
        if saved.shape != "long":
            headings = _headings(grid, row, saved, set(origins.values()))
            if headings and saved.shape == "transposed" and (is_named or len(headings) > 1):
                return row, origins  # Not the most dates: values can look like Excel's serials.
            score *= bool(headings)
        if score > most:
            best = (row, origins)
            most = score
    return best


def fits(grid: Grid, saved: Mapping) -> bool:
    """Whether the sheet has every header of the one on which the mapping was made."""
    found = _find_header(grid, saved)
    keys = set(map(header_key, grid.texts(found[0]))) if found else set()
    return found is not None and set(map(header_key, saved.headers)) - {""} <= keys


def _constant(grid: Grid, field: Field, text: str) -> str:
    for mark, name in (("{file}", PurePosixPath(grid.file).stem), ("{sheet}", grid.sheet)):
        if mark in text and isinstance(field.kind, DateField):
            if not (found := _DATE_IN_NAME.search(name)):
                raise InputError(f"{grid.place}: {quoted(name)} has no date like 2024-01-31 in it.")
            name = "-".join(found.groups())
        text = text.replace(mark, name)
    return text


def _read(grid: Grid, saved: Mapping, row: int, origins: dict[str, int]) -> ColumnMapping:
    layout = f"mapped, {saved.shape}"
    rows = grid.body(row)
    texts = grid.texts(row)
    used = set(origins.values())
    if saved.shape == "long":
        mapping = ColumnMapping(saved.table, layout, grid, rows)
    else:
        headings = _headings(grid, row, saved, used)
        mapping = melt(saved.table, layout, grid, rows, name=saved.cells, headings=headings)
        used |= set(headings)
        if saved.shape == "transposed":  # As written dates, they show the file's date order.
            under = mapping.columns[saved.cells].origin
            mapping.columns["date"] = Column(grid.cells[row][np.asarray(under)], under)
        if left := [text for column, text in enumerate(texts) if text and column not in used]:
            mapping.notes.append(f"columns not used: {', '.join(map(quoted, left[:20]))}")
    positional = {n: c for n, c in origins.items() if isinstance(saved.columns[n], int)}
    mapping.take(**{name: column for name, column in origins.items() if name not in positional})
    if max(positional.values(), default=0) < max(c for c, text in enumerate(texts) if text):
        check_shape(mapping, row)
    mapping.take(**positional)
    fields = {field.name: field for field in INPUT_TABLES[saved.table].fields}
    mapping.fill(**{n: _constant(grid, fields[n], text) for n, text in saved.constants.items()})
    mapping.units = saved.units
    mapping.is_simulated = SIMULATED_COLUMN in map(header_key, texts)
    return mapping


def read_mapped(grids: list[Grid], profile: Profile) -> list[list[ColumnMapping]]:
    """The column mappings of each grid. Each saved one must find a sheet."""
    mappings: list[list[ColumnMapping]] = [[] for _ in grids]
    for saved in profile.mappings:
        check_mapping(saved)
        headers = [_find_header(grid, saved) for grid in grids]
        if not any(headers):
            wanted = [quoted(text) for text in saved.columns.values() if isinstance(text, str)]
            like = {"wide": quoted(saved.headings), "transposed": "dates"}.get(saved.shape)
            wanted += [f"headings like {like}"] if like else []
            sheet = f" on the sheet {saved.sheet}" if saved.sheet else ""
            raise InputError(
                f"{grids[0].file}: the mapping to {saved.table} does not fit. It needs a "
                f"header row{sheet} with {', '.join(wanted) or 'the headers it was made on'}."
            )
        for grid, header, own in zip(grids, headers, mappings, strict=True):
            if header:
                own.append(_read(grid, saved, *header))
    return mappings
