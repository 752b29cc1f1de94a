"""The History tab: every import and edit, and the way to take an import back."""

import pandas as pd
from dash import html

from dashboard.access.rights import Right
from dashboard.components.forms import action_form, select_field
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.plain import form_panel
from dashboard.page import Tab
from dashboard.state import Id, State
from dashboard.view import NoData, View
from dashboard.web.actions import Action, Form, stored_as
from db import revisions
from db.corrections import read_revisions
from engine.intake.tables import INPUT_TABLES

_MAX_IMPORTS = 1000


def _imports(view: View[State]) -> pd.DataFrame:
    """Including those that are not priced yet."""
    sources = revisions.read_sources(revisions.at(view.reader.store, view.state.revision))
    if sources.empty:
        raise view.nothing(
            "imports", *(table.name for table in INPUT_TABLES.values() if table.is_native)
        )
    same_file = ["revision", "created_at", "file", "layout", "table_name", "withdrawn_in"]
    files = (
        sources.groupby(same_file, dropna=False)[["added", "changed", "unchanged", "skipped"]]
        .sum()
        .reset_index()
    )
    files = files.assign(created_at=files["created_at"].dt.strftime("%Y-%m-%d %H:%M"))
    return files.sort_values("revision", ascending=False, kind="stable").head(_MAX_IMPORTS)


def _edits(view: View[State]) -> pd.DataFrame:
    reader = revisions.at(view.reader.store, view.state.revision)
    if (rows := read_revisions(reader, ("edit", "withdrawal"), _MAX_IMPORTS)).empty:
        raise NoData("Nothing has been edited or withdrawn.")
    rows = rows.assign(created_at=rows["created_at"].dt.strftime("%Y-%m-%d %H:%M"))
    return rows[[column.field for column in _EDIT_COLUMNS]]


def _withdrawal(view: View[State]) -> html.Form | html.P:
    rows = read_revisions(revisions.at(view.reader.store), ("import",), _MAX_IMPORTS)
    standing = rows.loc[rows["withdrawn_in"].isna(), ["revision", "description"]].to_numpy()
    if not len(standing):
        return html.P("There is no import to withdraw.", className="aside")
    options = {str(revision): f"{revision}: {files[:80]}" for revision, files in standing}
    field = select_field("revision", "Import", options, None, "Choose", width=420, show_label=False)
    question = "Withdraw this import? Its rows give way to the ones that they replaced."
    return action_form(WITHDRAW, "Withdraw", [field], confirm=question)


class Withdrawal(Form, frozen=True):
    revision: Id


_EDIT_COLUMNS = (
    Column("revision", "Revision", "number", digits=0, width=68),
    Column("created_at", "Made, UTC", width=126),
    Column("description", "What", width=760),
)
_IMPORT_COLUMNS = (
    Column("revision", "Revision", "number", digits=0, width=68),
    Column("created_at", "Imported, UTC", width=130),
    Column("file", "File", width=210),
    Column("layout", "Layout", width=126),
    Column("table_name", "Table", width=124),
    *(
        Column(name, name.title(), "number", digits=0, width=max(7 * len(name) + 22, 72))
        for name in ("added", "changed", "unchanged", "skipped")
    ),
    Column("withdrawn_in", "Withdrawn in", "number", digits=0, width=96),
)
_PANELS = (
    Panel(
        "imports",
        "Imports",
        units="rows",
        method=(
            f"The latest {_MAX_IMPORTS:,} files and tables. Files imported together make one "
            "revision."
        ),
        data=_imports,
        draw=lambda rows, view: grid("imports", rows, _IMPORT_COLUMNS),
        kind="table",
        is_live=True,
    ),
    form_panel(
        "withdraw",
        "Withdraw an import",
        "A withdrawal is a new revision, so links pinned to earlier ones still show the import. "
        "Rows that a later import has replaced stay as they are.",
        _withdrawal,
    ),
    Panel(
        "edits",
        "Edits and withdrawals",
        units="",
        method=(
            "Quotes, issuers, units and settings that were changed, and imports that were "
            "withdrawn."
        ),
        data=_edits,
        draw=lambda rows, view: grid("edits", rows, _EDIT_COLUMNS, visible_rows=8),
        kind="table",
        is_live=True,
    ),
)

WITHDRAW = Action(
    "withdraw",
    Withdrawal,
    lambda store, form: stored_as(revisions.withdraw(store, form.revision)),
    Right.DATA,
)
ACTIONS = [WITHDRAW]
TABS = [Tab("activity", "History", order=10, state=State, panels=lambda view: _PANELS)]
