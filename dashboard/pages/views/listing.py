"""The list of saved views, where their owners rename and remove them."""

from typing import Any, Literal

import pandas as pd
from dash import html

from dashboard.access.rights import Right, current_person
from dashboard.components.controls import Control
from dashboard.components.forms import action_form, text_field
from dashboard.components.panel import Panel
from dashboard.components.plain import buttons, plain_table
from dashboard.page import Tab
from dashboard.pages.views.sharing import ViewName
from dashboard.state import Search, State
from dashboard.view import NoData, View, link
from dashboard.web.actions import Action, Done, Form
from db import saved_views
from db.frames import each_row
from db.saved_views import SavedView
from db.store import Store
from engine.errors import InputError

_MAX_LISTED = 100


class ListState(State, frozen=True):
    search: Search = ""
    whose: Literal["mine", "all"] = "mine"
    rename: str = ""


class OfView(Form, frozen=True):
    view: str


class Renaming(OfView, frozen=True):
    name: ViewName


def _may_change(owner: str) -> bool:
    return current_person().name == owner or current_person().may(Right.ADMINISTER)


def _own(store: Store, form: OfView) -> SavedView:
    if not (view := saved_views.find(store, form.view)):
        raise InputError("That view has been removed.")
    if not _may_change(view.owner):
        raise InputError(f"Only {view.owner}, who saved this view, or an admin may change it.")
    return view


def _rename(store: Store, form: Renaming) -> Done:
    view = _own(store, form)
    saved_views.rename(store, view.id, form.name)
    return Done(
        "Renamed.", link("/views", whose=None if view.owner == current_person().name else "all")
    )


def _remove(store: Store, form: OfView) -> Done:
    saved_views.remove(store, _own(store, form))
    return Done("Removed. Its link no longer opens.")


_RENAME = Action("rename-view", Renaming, _rename, Right.READ)
_REMOVE = Action("remove-view", OfView, _remove, Right.READ)


def _views(view: View[ListState]) -> pd.DataFrame:
    state = view.state
    owner = current_person().name if state.whose == "mine" else None
    if not (found := saved_views.search(view.reader.store, _MAX_LISTED, state.search, owner)):
        what = "No saved view matches." if state.search else "No view has been saved yet."
        raise NoData(f"{what} Share, at the top of every page, saves one.")
    rows = pd.DataFrame(found).astype({"revision": "Int64"})
    return rows.assign(link="/v/" + rows["id"]).rename(columns={"id": "_id"})


def _row(view_id: str, row: Any, state: ListState) -> list[Any]:
    name: Any = html.A(row.name, href=row.link)
    tools = [html.Button("Copy link", className="button", **{"data-copy": row.link})]
    changes: list[Any] = []
    if _may_change(row.owner) and state.rename == view_id:
        field = text_field("name", "Name", row.name, width=320, show_label=False)
        name = action_form(_RENAME, "Save", [field], fixed={"view": view_id}, is_main=True)
        href = link("/views", search=state.search or None, whose=state.whose)
        changes = [html.A("Cancel", href=href, className="button")]
    elif _may_change(row.owner):
        href = link("/views", search=state.search or None, whose=state.whose, rename=view_id)
        question = "Remove this view? Its link will no longer open for anyone."
        changes = [
            html.A("Rename", href=href, className="button"),
            action_form(_REMOVE, "Remove", fixed={"view": view_id}, confirm=question),
        ]
    kind = "live" if pd.isna(row.revision) else f"pinned to revision {row.revision}"
    return [name, kind, row.owner, f"{row.created_at:%Y-%m-%d %H:%M}", buttons(*tools, *changes)]


def _draw(rows: pd.DataFrame, view: View[ListState]) -> html.Div:
    listed = (_row(*pair, view.state) for pair in zip(rows["_id"], each_row(rows), strict=True))
    return plain_table(["Name", "Shows", "Saved by", "Saved, UTC", ""], listed, "managed")


_PANEL = Panel(
    "views",
    "Views",
    units=f"the latest {_MAX_LISTED} that match",
    method=(
        "A live view follows the data. A pinned one keeps the figures that it showed, and says "
        "when they have since been corrected. Only the person who saved a view, or an admin, "
        "changes it."
    ),
    data=_views,
    draw=_draw,
    kind="table",
    is_live=True,
)


def _controls(view: View[ListState]) -> list[Control]:
    return [
        Control(
            "search",
            "Search",
            "text",
            value=view.state.search,
            options={},
            placeholder="name, person or page",
            width=260,
        ),
        Control(
            "whose",
            "Saved by",
            "segments",
            value=view.state.whose,
            options={"mine": "Me", "all": "Anyone"},
        ),
    ]


ACTIONS = [_RENAME, _REMOVE]
TABS = [
    Tab("list", "Views", order=0, state=ListState, panels=lambda view: [_PANEL], controls=_controls)
]
