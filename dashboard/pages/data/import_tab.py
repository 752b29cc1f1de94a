"""The Import tab: drop files, review them, map them if need be, and confirm."""

from collections.abc import Sequence
from typing import Any

from dash import html

from dashboard.components.controls import Control
from dashboard.components.forms import action_form, drop_zone
from dashboard.components.panel import Panel
from dashboard.components.plain import form_panel, plain_table
from dashboard.page import Tab
from dashboard.pages.data import upload_actions
from dashboard.pages.data.mapping import MAPPING_PANELS, mapping_controls
from dashboard.pages.data.pending_uploads import ImportState, read_pending
from dashboard.pages.data.review import review_panels
from dashboard.runtime.environment import read_environment
from dashboard.view import View
from db import uploads
from db.uploads import UNDECIDED, WORKING
from engine.errors import InputError
from engine.intake import limits
from engine.intake.profiles import parse_profile
from engine.intake.tables import INPUT_TABLES

_MAX_WAITING = 20
_STATES = {
    "checking": "being checked",
    "importing": "being imported",
    "ready": "ready to confirm",
    "refused": "needs attention",
    "partial": "imported, but some rows wait",
}


def _zone(_view: View[ImportState]) -> html.Form:
    lines = [
        html.Strong("Drop files here"),
        html.Span(
            f"CSV, Excel or zip, up to {limits.megabytes(limits.FILE_BYTES)}: vendors' exports, "
            "the templates below, or a layout of your own. You see what would change before "
            "anything is stored."
        ),
    ]
    if folder := read_environment().watch_folder:
        lines.append(html.Span(f"The scheduler also imports what is saved in {folder}."))
    return drop_zone(upload_actions.SEND, *lines)


def _waiting(view: View[ImportState]) -> list[Any]:
    store = view.reader.store
    rows = []
    waiting = uploads.in_states(store, [*WORKING, *UNDECIDED])[::-1]
    for pending in filter(None, (read_pending(store, one) for one in waiting[:_MAX_WAITING])):
        held = pending.held
        (first, *others) = pending.files
        name = first.name + (f" and {len(others):,} more" if others else "")
        kind = (
            "is-working"
            if held.state in WORKING
            else "wider"
            if held.state in uploads.WAITING
            else ""
        )
        discard = action_form(upload_actions.DISCARD, "Discard", fixed={"upload": held.id})
        rows.append(
            [
                html.A(name, href=pending.link()),
                "watched folder" if held.origin == "folder" else "this page",
                f"{held.created_at:%Y-%m-%d %H:%M}",
                html.Span(_STATES.get(held.state, held.state), className=kind),
                discard if held.state in UNDECIDED else "",
            ]
        )
    rest = len(waiting) - _MAX_WAITING
    return [
        plain_table(("Files", "From", "Received, UTC", "State", ""), rows),
        html.P(f"And {rest:,} older ones.", className="aside") if rest > 0 else None,
    ]


def _templates(_view: View[ImportState]) -> html.Div:
    rows = [
        [
            html.A(table.name, href=f"/templates/{table.name}.csv", download=f"{table.name}.csv"),
            ", ".join(field.name for field in table.fields if field.required)
            + (f", {' or '.join(table.quotes)}" if table.quotes else ""),
        ]
        for table in INPUT_TABLES.values()
        if table.is_native
    ]
    return plain_table(("Download", "Columns that it needs"), rows, "wrapping")


def _profiles(view: View[ImportState]) -> Any:
    rows = []
    for name, definition in uploads.read_profiles(view.reader.store).items():
        try:
            mappings = parse_profile(name, definition).mappings
            reads = ", ".join(f"{mapping.table} ({mapping.shape})" for mapping in mappings)
        except InputError as error:
            reads = str(error)
        question = f"Delete the profile {name}? What it has imported stays."
        delete = action_form(
            upload_actions.DELETE_PROFILE, "Delete", fixed={"name": name}, confirm=question
        )
        rows.append([name, reads, delete])
    if not rows:
        text = "None yet. Drop a file in a layout of your own, map it once, and save the mapping."
        return html.P(text, className="aside")
    return plain_table(("Name", "Fills", ""), rows, "wrapping")


_DROP = form_panel(
    "drop",
    "Import files",
    "Files that are dropped together are imported together, as one revision that can be withdrawn.",
    _zone,
)
_WAITING = form_panel(
    "waiting",
    "Waiting",
    "Uploads are kept in the store until they are confirmed or discarded.",
    _waiting,
)
_AIDS = (
    form_panel(
        "templates",
        "Templates",
        "Each has all the columns of its table. Those that are not needed can be left out.",
        _templates,
        7,
    ),
    form_panel(
        "profiles",
        "Profiles",
        "A profile is a saved mapping. It is proposed for any dropped file with the same headers. "
        "The command line takes it as --profile NAME, and the watched folder applies it to the "
        "subfolder of its name.",
        _profiles,
        5,
    ),
)


def _is_mapping(view: View[ImportState]) -> bool:
    upload = view.state.upload
    held = uploads.find(view.reader.store, upload) if upload and view.state.step == "map" else None
    return held is not None and held.state in UNDECIDED


def _panels(view: View[ImportState]) -> Sequence[Panel]:
    store = view.reader.store
    if view.state.upload is None:
        is_waiting = uploads.in_states(store, [*WORKING, *UNDECIDED])
        return [_DROP, *([_WAITING] if is_waiting else []), *_AIDS]
    if _is_mapping(view):
        return MAPPING_PANELS
    return review_panels(read_pending(store, view.state.upload), view.state.file)


def _controls(view: View[ImportState]) -> list[Control]:
    return mapping_controls(view) if _is_mapping(view) else []


TABS = [Tab("import", "Import", order=0, state=ImportState, panels=_panels, controls=_controls)]
