"""Mapping a file's columns and units to a table."""

from dataclasses import dataclass
from typing import Any

from dash import html

from dashboard.access.rights import Right
from dashboard.components.controls import Control, as_options
from dashboard.components.forms import action_form, select_field, text_field
from dashboard.components.plain import buttons, form_panel, plain_table
from dashboard.pages.data.advice import ON_THE_PAGE
from dashboard.pages.data.pending_uploads import (
    NATIVE_TABLES,
    ImportState,
    Pending,
    pending_of,
)
from dashboard.pages.data.upload_actions import OfFile, check_again, undecided
from dashboard.view import NoData, View
from dashboard.web.actions import Action, Done
from db import uploads
from db.store import Store
from engine.errors import InputError, column_letters, in_words
from engine.intake import guessing
from engine.intake.cells import looks_like_date
from engine.intake.fields import DateField, Field, Number, TextField
from engine.intake.grids import HEADER_SEARCH_ROWS, header_key
from engine.intake.layouts.mapped import check_mapping, said_by_headings
from engine.intake.opening import open_file
from engine.intake.profiles import Mapping, Profile, Shape
from engine.intake.reviews import UNIT_NAMES
from engine.intake.tables import INPUT_TABLES

_MAX_COLUMNS = 300
_SHOWN_COLUMNS = 40
_SHOWN_ROWS = 5
_SHAPES = {"long": "Long", "wide": "Wide", "transposed": "Transposed"}
_SHAPE_MEANINGS = {
    "long": "Long: each row is one record.",
    "wide": "Wide: there is a column of values for each tenor, name or bond.",
    "transposed": "Transposed: there is a column of values for each date.",
}


@dataclass(frozen=True)
class _Subject:
    pending: Pending
    position: int
    sheets: list[str]
    sheet: str
    rows: list[list[str]]  # The top of the sheet.
    header: int
    mapping: Mapping  # The file's own for the table, or a guess.


def _tops(store: Store, upload: int, position: int, name: str, encoding: str | None) -> Any:
    try:
        grids = next(open_file(name, uploads.content(store, upload, position), encoding))
    except InputError as error:
        raise NoData(in_words(error.problems, ON_THE_PAGE)) from error
    most_rows = HEADER_SEARCH_ROWS + _SHOWN_ROWS
    return {
        grid.sheet: [grid.texts(r)[:_MAX_COLUMNS] for r in range(min(len(grid.cells), most_rows))]
        for grid in grids
    }


def _subject(view: View[ImportState]) -> _Subject:
    pending = pending_of(view)
    state = view.state
    position = pending.chosen_file(state.file)
    file = pending.files[position]
    choices = pending.choices(position)
    encoding = choices.encoding or (choices.profile.encoding if choices.profile else None)
    tops = view.cached(
        lambda: _tops(view.reader.store, pending.held.id, position, file.name, encoding),
        "top of file",
        file.sha256,
        encoding,
    )
    own = {one.table: one for one in (choices.profile.mappings if choices.profile else ())}
    table = state.table if state.table in NATIVE_TABLES else next(iter(own), None)
    before = own.get(table or "")
    wanted = (state.sheet, before.sheet if before else "")
    sheet = next((name for name in wanted if name in tops), next(iter(tops)))
    rows = tops[sheet]
    searched = rows[:HEADER_SEARCH_ROWS]
    known = (i for i, row in enumerate(searched) if before and _headers(row) == before.headers)
    header = next(known, guessing.guess_header(searched))
    if state.header and state.header <= len(searched):
        header = state.header - 1
    shape = state.shape or (before.shape if before else guessing.guess_shape(rows[header]))
    if not before or before.shape != shape:
        table = table or guessing.guess_table(rows[header:], shape)
        before = guessing.guess_mapping(rows[header:], table, shape)
    return _Subject(
        pending, position, sheets=list(tops), sheet=sheet, rows=rows, header=header, mapping=before
    )


def _headers(row: list[str]) -> tuple[str, ...]:
    return tuple(text for text in row if text and not looks_like_date(text))


def mapping_controls(view: View[ImportState]) -> list[Control]:
    try:
        subject = _subject(view)
    except NoData:
        return []
    numbers = as_options(str(n + 1) for n in range(min(len(subject.rows), HEADER_SEARCH_ROWS)))
    sheets = Control(
        "sheet", "Sheet", "select", value=subject.sheet, options=as_options(subject.sheets)
    )
    return [
        Control(
            "table",
            "Table",
            "select",
            value=subject.mapping.table,
            options=as_options(NATIVE_TABLES),
            width=170,
        ),
        Control("shape", "Shape", "segments", value=subject.mapping.shape, options=_SHAPES),
        *([sheets] if subject.sheets[1:] else []),
        Control(
            "header", "Header row", "select", value=subject.header + 1, options=numbers, width=90
        ),
    ]


def _raw(view: View[ImportState]) -> html.Div:
    subject = _subject(view)
    rows = subject.rows[subject.header : subject.header + _SHOWN_ROWS]
    letters = map(column_letters, range(min(len(rows[0]), _SHOWN_COLUMNS)))
    body = (
        [subject.header + 1 + index, *(text[:40] for text in row[:_SHOWN_COLUMNS])]
        for index, row in enumerate(rows)
    )
    return plain_table(["", *letters], body, "raw")


def _source_key(source: str | int | None) -> str | None:
    return None if source is None else f"#{source}" if isinstance(source, int) else f"={source}"


def _field_row(field: Field, mapping: Mapping, sources: dict[str, str], scope: str) -> list[Any]:
    name = field.name
    unlabelled: dict[str, Any] = {"show_label": False, "scope": scope}
    chosen = _source_key(mapping.columns.get(name))
    if chosen and chosen not in sources:  # The same header, spelled a little differently.
        chosen = next((key for key in sources if header_key(key) == header_key(chosen)), None)
    units = field.kind.bare_units if isinstance(field.kind, Number) else ()
    unit_names = {unit: UNIT_NAMES[unit] for unit in units}
    example = "2024-01-31, or {file}" if isinstance(field.kind, DateField) else ""
    unit = select_field(
        f"units.{name}",
        f"Unit of {name}",
        unit_names,
        mapping.units.get(name, units[0] if units[1:] else None),
        "" if units[1:] else "as written",
        width=130,
        **unlabelled,
    )
    constant = mapping.constants.get(name, "")
    return [
        html.B(f"{name} *") if field.required else name,
        select_field(
            f"columns.{name}",
            f"Column for {name}",
            sources,
            chosen,
            "none",
            width=240,
            **unlabelled,
        ),
        text_field(f"constants.{name}", f"Value of {name}", constant, example, **unlabelled),
        unit if units else "",
        html.Span(field.kind.hint if isinstance(field.kind, TextField) else "", className="aside"),
    ]


def _form(view: View[ImportState]) -> list[Any]:
    subject = _subject(view)
    mapping = subject.mapping
    headers = subject.rows[subject.header]
    pending = subject.pending
    table = INPUT_TABLES[mapping.table]
    sources = {
        str(_source_key(guessing.source_of(headers, c))): f"{column_letters(c)}: {text or '(none)'}"
        for c, text in enumerate(headers)
        if not (mapping.shape == "transposed" and looks_like_date(text))
    }
    scope = f"{pending.held.id}-{subject.position}-{table.name}-{mapping.shape}-{subject.header}"
    fields: list[Any] = []
    if mapping.shape == "wide":
        label = "The headings read, as in Spread {tenor}"
        fields.append(text_field("headings", label, mapping.headings, width=260, scope=scope))
    if mapping.shape != "long":
        names = as_options(table.quotes or (field.name for field in table.fields))
        fields.append(select_field("cells", "The cells hold", names, mapping.cells, scope=scope))
    if subject.sheets[1:]:
        sheets = {"false": f"Only {subject.sheet}", "true": "Every sheet with these headers"}
        fields.append(select_field("every_sheet", "Read", sheets, "false", width=230, scope=scope))
    dated = said_by_headings(mapping) if mapping.shape == "transposed" else []
    rows = [_field_row(f, mapping, sources, scope) for f in table.fields if f.name not in dated]
    titles = ("Column (* needed)", "From the file", "Or one value for all rows", "Written in", "")
    of_file = {"upload": pending.held.id, "file": subject.position}
    fixed = of_file | {
        "table": table.name,
        "shape": mapping.shape,
        "sheet": subject.sheet if subject.sheets[1:] else "",
        "headers": _headers(headers),
    }
    profile = pending.choices(subject.position).profile
    removals = [
        action_form(UNMAP, f"Remove the mapping to {m.table}", fixed=of_file | {"table": m.table})
        for m in (profile.mappings if profile else ())
    ]
    needs = f" {table.name} needs one of {', '.join(table.quotes)}." if table.quotes[1:] else ""
    back = html.A(
        "Back to the review", href=pending.link(file=subject.position), className="button"
    )
    return [
        html.P(_SHAPE_MEANINGS[mapping.shape] + needs, className="aside"),
        action_form(
            MAP,
            "Check this mapping",
            [*fields, plain_table(titles, rows, "fields")],
            fixed=fixed,
            is_main=True,
        ),
        buttons(back, *removals),
    ]


class OfTable(OfFile, frozen=True):
    table: str


class Mapped(OfTable, frozen=True):
    shape: Shape = "long"
    sheet: str = ""
    every_sheet: bool = False
    headers: tuple[str, ...] = ()
    columns: dict[str, str]  # "=header", or "#position"
    constants: dict[str, str]
    units: dict[str, str]
    headings: str = ""
    cells: str = ""


def _replace(store: Store, form: OfTable, new: list[Mapping]) -> Done:
    choices = undecided(store, form).choices(form.file)
    before = choices.profile or Profile(mappings=())
    mappings = (*(one for one in before.mappings if one.table != form.table), *new)
    profile = before.model_copy(update={"mappings": mappings}) if mappings else None
    changed = choices.model_copy(update={"profile": profile, "profile_name": "", "table": None})
    return check_again(store, form, {form.file: changed})


def _map(store: Store, form: Mapped) -> Done:
    said = {name: value for name, value in form if name in Mapping.model_fields}
    said["sheet"] = "" if form.every_sheet else form.sheet
    said["columns"] = {
        name: int(key[1:6]) if key[0] == "#" and key[1:].isdecimal() else key[1:]
        for name, key in form.columns.items()
    }
    given = {*form.columns, *form.constants, form.cells}
    said["units"] = {name: unit for name, unit in form.units.items() if name in given}
    check_mapping(mapping := Mapping(**said))
    given.update(said_by_headings(mapping))
    fields = INPUT_TABLES[form.table].fields
    if absent := [field.name for field in fields if field.required and field.name not in given]:
        raise InputError(f"Choose a column, or give one value, for {', '.join(absent)}.")
    return _replace(store, form, [mapping])


MAP = Action("map-columns", Mapped, _map, Right.DATA)
UNMAP = Action("unmap-table", OfTable, lambda store, form: _replace(store, form, []), Right.DATA)
ACTIONS = [MAP, UNMAP]
MAPPING_PANELS = (
    form_panel("raw", "The file", "Its cells as they are, from the header row down.", _raw),
    form_panel(
        "mapping",
        "What its columns hold",
        "The choices shown at first are guesses. A sheet can fill several tables: map one, then "
        "come back and choose another. In a value, {file} and {sheet} stand for their names, or "
        "for the date in them. In the headings, {years} is a bare tenor and * any text; a "
        "column whose heading does not fit is left out.",
        _form,
    ),
)
