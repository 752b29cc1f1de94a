"""An upload's review: what was recognised, its units, and what it would change."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
from dash import html

from dashboard.components.controls import as_options
from dashboard.components.figures import Figure, draw_figures, figure_table
from dashboard.components.forms import action_form, select_field, text_field
from dashboard.components.panel import Panel
from dashboard.components.plain import buttons, form_panel, plain_table
from dashboard.pages.data import upload_actions
from dashboard.pages.data.advice import (
    BY_CONSTANT,
    BY_MAPPING,
    BY_UNIT,
    ON_THE_PAGE,
    advised_columns,
    refusal_text,
)
from dashboard.pages.data.pending_uploads import (
    NATIVE_TABLES,
    ImportState,
    Pending,
    pending_of,
)
from dashboard.view import View, link
from db import uploads
from db.uploads import UNDECIDED, WORKING
from engine.intake.reviews import MAX_ALTERED, UNIT_NAMES, FileReview, Part
from engine.jobs.uploads import process_now
from engine.problems import Problem, note_text

_MAX_PARTS = 12
_MAX_ISSUERS = 40
_COUNTS = ("added", "changed", "unchanged", "skipped")


def _total(parts: Iterable[Part]) -> Counter[str]:
    return sum((Counter(part.counts) for part in parts), Counter())


def _progress(view: View[ImportState]) -> html.Div:
    store = view.reader.store
    pending = pending_of(view)
    is_next = uploads.in_states(store, WORKING)[:1] == [pending.held.id]
    activity = uploads.progress(store) if is_next else None
    if is_next:
        process_now(store, pending.held.id)  # Whoever had it may have stopped.
    message, fraction = activity or ("Starting" if is_next else "Waiting for another upload", 0.0)
    bar = dmc.Progress(value=100 * fraction, animated=True, flex=1, **{"aria-label": message})
    line = html.Div([html.Span(f"{message}…"), bar, f"{fraction:.0%}"], className="progress")
    note = html.P("You can leave this page: the work goes on.", className="aside")
    return html.Div([line, note], role="status")


def _verdict(pending: Pending, total: Counter[str]) -> list[Any]:
    held = pending.held
    fixed = {"upload": pending.held.id}
    discard = action_form(upload_actions.DISCARD, "Discard", fixed=fixed)
    more = html.A("Import more files", href="/data", className="button")
    later = html.A("Decide later", href="/data")
    if held.state == "discarded":
        stored = "The rest is stored." if held.revision else "Nothing was imported."
        return [html.Strong(f"Discarded. {stored}"), more]
    if held.state == "mended":
        return [html.Strong("A later import has mended this file."), more]
    if held.state == "partial":
        said = "The good rows are stored, and the bad ones wait. Save a mended file to clear them."
        give_up = action_form(upload_actions.DISCARD, "Do without them", fixed=fixed)
        return [html.Strong(said), give_up, later]
    if held.state == "imported":
        said = f"Stored as revision {held.revision}." if held.revision else "Nothing was new."
        history = html.A("History", href=link("/data", tab="activity"), className="button")
        return [html.Strong(said), more, history]
    if held.state == "refused":
        refused = sum(bool(file.error) for file in pending.review.files)
        which = f"{refused} of these files" if refused and pending.files[1:] else "This upload"
        return [html.Strong(f"{which} cannot be imported yet. Nothing is stored."), discard, later]
    if not total["added"] + total["changed"]:
        return [html.Strong("This would change nothing in the store."), discard]
    confirm = action_form(upload_actions.CONFIRM, "Confirm the import", fixed=fixed, is_main=True)
    return [html.Strong("Ready. Nothing is stored until you confirm."), confirm, discard, later]


def _summary(view: View[ImportState]) -> list[Any]:
    pending = pending_of(view)
    review = pending.review
    state = pending.held.state
    total = _total(part for file in review.files for part in file.parts)
    shown: list[Any] = [buttons(*_verdict(pending, total))]
    if review.error and state == "refused":
        shown.append(html.P(refusal_text(review), className="refusal"))
    if state in ("ready", "imported", "partial"):
        notes = (
            "not stored before",
            "replace stored values",
            "stored already",
            "bad, and left out",
        )
        figures = [
            Figure(f"Rows {name}", f"{total[name]:,}", note)
            for name, note in zip(_COUNTS, notes, strict=True)
        ]
        shown.append(draw_figures(figure_table(figures), view))
        if new := review.new_issuers:
            rest = f"; and {len(new) - _MAX_ISSUERS:,} more" if new[_MAX_ISSUERS:] else ""
            names = "; ".join(new[:_MAX_ISSUERS]) + rest
            shown.append(html.P([html.B(f"New issuers ({len(new):,}): "), names]))
    if len(review.files) > 1:
        rows = (_file_row(pending, i, file) for i, file in enumerate(review.files))
        shown.append(plain_table(("File", "Recognised as", *map(str.title, _COUNTS)), rows))
    return shown


def _file_row(pending: Pending, position: int, file: FileReview) -> list[Any]:
    found = dict.fromkeys(f"{part.table} ({part.layout})" for part in file.parts)
    total = _total(file.parts)
    is_compared = pending.held.state in ("ready", "imported")
    return [
        html.A(pending.files[position].name, href=pending.link(file=position)),
        html.Span("needs attention", className="wider") if file.error else ", ".join(found),
        *(f"{total[name]:,}" if is_compared else "" for name in _COUNTS),
    ]


def _part(part: Part, file: str) -> html.Div:
    place = part.place.removeprefix(file).lstrip(",/ ")
    facts = (part.layout, place, f"{part.counts['rows']:,} rows", part.dates)
    lines = [*part.units, *(note_text(note, ON_THE_PAGE) for note in part.notes)]
    rows = [list(row.values()) for row in part.preview]
    return html.Div(
        [
            html.H3([part.table, html.Span(" · ".join(filter(None, facts)), className="aside")]),
            html.Ul([html.Li(line) for line in lines]),
            plain_table(list(part.preview[0]), rows) if rows else None,
        ],
        className="part",
    )


def _file(view: View[ImportState]) -> list[Any]:
    pending = pending_of(view)
    position = pending.chosen_file(view.state.file)
    file = pending.file_review(position)
    name = pending.files[position].name
    choices = pending.choices(position)
    fixed = {"upload": pending.held.id, "file": position}
    tools: list[Any] = []
    if pending.held.state in UNDECIDED:
        label = "Change the mapping, or add a table" if choices.profile else "Map its columns"
        is_main = bool(advised_columns(file.problems, BY_MAPPING))
        href = pending.link(file=position, step="map")
        tools.append(html.A(label, href=href, className="button main" if is_main else "button"))
        if pending.files[1:]:
            tools.append(action_form(upload_actions.LEAVE_OUT, "Leave this file out", fixed=fixed))
    if choices.profile_name:
        tools.append(html.Span(f"Read with the profile {choices.profile_name}.", className="aside"))
    elif choices.profile and not file.error:
        field = text_field("name", "Profile name", "", "Name this layout", show_label=False)
        tools.append(
            action_form(upload_actions.SAVE_PROFILE, "Save as a profile", [field], fixed=fixed)
        )
    rest = len(file.parts) - _MAX_PARTS
    return [
        html.P(refusal_text(file), className="refusal") if file.error else None,
        buttons(*tools),
        *(_part(part, name) for part in file.parts[:_MAX_PARTS]),
        html.P(f"And {rest:,} more sheets or tables.", className="aside") if rest > 0 else None,
    ]


def _settings(view: View[ImportState]) -> html.Form:
    pending = pending_of(view)
    position = pending.chosen_file(view.state.file)
    choices = pending.choices(position)
    file = pending.file_review(position)
    notes = [note for part in file.parts for note in part.notes if isinstance(note, Problem)]
    problems = [*file.problems, *pending.review.problems, *notes]
    profiles = {name: name for name in uploads.read_profiles(view.reader.store)}
    profile = choices.profile_name
    if choices.profile and profile not in profiles:
        profile = upload_actions.OWN_MAPPING
        profiles = {upload_actions.OWN_MAPPING: "As mapped"} | profiles
    orders = {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"}
    marks = {".": "Point: 1,234.5", ",": "Comma: 1.234,5"}
    bad = {"false": "Refuse the file", "true": "Leave them out"}
    fields = [
        select_field("profile", "Profile", profiles, profile, "None", width=140),
        select_field(
            "table", "Table", as_options(NATIVE_TABLES), choices.table, "Detect", width=140
        ),
        select_field("decimal", "Decimal mark", marks, choices.decimal, "Detect", width=140),
        select_field("date_order", "Date order", orders, choices.date_order, "Detect", width=120),
        text_field("encoding", "Code page", choices.encoding or "", "Detect", width=90),
        select_field("skip_bad", "Bad rows", bad, str(choices.skip_bad).lower(), width=130),
    ]
    for name in dict.fromkeys([*choices.constants, *advised_columns(problems, BY_CONSTANT)]):
        label = f"{name} of every row"
        fields.append(text_field(f"constants.{name}", label, choices.constants.get(name, "")))
    for name in dict.fromkeys([*choices.units, *advised_columns(problems, BY_UNIT)]):
        unit = choices.units.get(name)
        fields.append(select_field(f"units.{name}", f"Unit of {name}", UNIT_NAMES, unit, "Its own"))
    if pending.files[1:]:
        scopes = {"false": "This file", "true": "Every file"}
        fields.append(select_field("every_file", "Apply to", scopes, "false", width=110))
    fixed = {"upload": pending.held.id, "file": position}
    return action_form(upload_actions.SET, "Check again", fields, fixed=fixed)


def _altered(view: View[ImportState]) -> html.Div:
    rows = [list(row.values()) for row in pending_of(view).review.altered]
    return plain_table(("Table", "Row", "Column", "Stored", "In the file"), rows, "scrolling")


def review_panels(pending: Pending | None, wanted: int | None) -> list[Panel]:
    method = (
        "The files are read in full and compared with the store, exactly as the import does it. "
        "They are imported together, as one revision, or not at all."
    )
    names = [file.name for file in pending.files] if pending else ["Upload"]
    title = f"{len(names):,} files" if names[1:] else names[0]
    if pending and pending.held.state in WORKING:
        return [form_panel("working", title, method, _progress)]
    panels = [form_panel("upload", title, method, _summary)]
    if not pending or pending.held.state == "discarded":
        return panels
    name = names[pending.chosen_file(wanted)]
    method = "The first rows as they would be stored, and the range of each number in its unit."
    panels.append(form_panel("file", name if names[1:] else "What was read", method, _file))
    if pending.review.altered and pending.held.state != "refused":
        method = f"Up to {MAX_ALTERED} rows of each table. Earlier revisions keep the old values."
        panels.append(form_panel("altered", "Stored values that it replaces", method, _altered))
    if pending.held.state in UNDECIDED:
        method = "Needed only where the file itself leaves a doubt, such as 01/02/2024 or 1,234."
        panels.append(form_panel("reading", "How to read it", method, _settings))
    return panels
