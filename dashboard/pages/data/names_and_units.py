"""The Names and units tab: merge two spellings of an issuer, and say what unit a series is in."""

from itertools import islice
from typing import Annotated, Any

import pandas as pd
from dash import html
from pydantic import Field

from dashboard.access.rights import Right
from dashboard.components.controls import as_options
from dashboard.components.forms import action_form, select_field, text_field
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.plain import buttons, form_panel, plain_table
from dashboard.page import Tab
from dashboard.pages.data.pending_uploads import latest_inputs
from dashboard.state import Id, State
from dashboard.view import NoData, View
from dashboard.web.actions import Action, Done, Form, stored_as
from db import revisions
from db.store import Store
from engine.analytics.quotes.names import issuer_names, series_units, series_without_unit
from engine.errors import InputError
from engine.intake import edits
from engine.intake.merging import merge_issuers, similar_names

_MAX_PAIRS = 15
_EVERY_UNKNOWN = "\u2217"  # Stands for every series without a unit.
_WARNING = "A merge cannot be undone, though earlier revisions still show both."


class Merge(Form, frozen=True):
    merged: Id
    kept: Id


class Unit(Form, frozen=True):
    series: str
    unit: Annotated[str, Field(max_length=40)]


def _merge(store: Store, form: Merge) -> Done:
    revision, moved, overruled = merge_issuers(store, form.merged, form.kept)
    clash = (
        f" Both had {overruled:,} more, and the kept issuer's values stand." if overruled else ""
    )
    return Done(f"Stored as revision {revision}. Rows moved: {moved:,}.{clash}")


def _set_unit(store: Store, form: Unit) -> Done:
    names = [form.series]
    if form.series == _EVERY_UNKNOWN:
        names = series_without_unit(revisions.at(store))
        if not names:
            raise InputError("Every series has a unit.")
    return stored_as(edits.set_unit(store, names, form.unit))


def _merging(view: View[State]) -> list[Any]:
    reader = latest_inputs(view)
    names = issuer_names(reader)
    if len(names) < 2:
        raise NoData("There are not two issuers to merge.")
    options = {str(key): name for key, name in names.items()}
    fields = [
        select_field("merged", "Merge this spelling", options, None, "Choose", width=280),
        select_field("kept", "Into the one to keep", options, None, "Choose", width=280),
    ]
    form = action_form(MERGE, "Merge", fields, confirm=f"Merge these issuers? {_WARNING}")

    def keep(kept: int, merged: int) -> html.Form:
        question = f"Merge {names[merged]} into {names[kept]}? {_WARNING}"
        fixed = {"merged": merged, "kept": kept}
        return action_form(MERGE, f"Keep {names[kept]}", fixed=fixed, confirm=question)

    pairs = view.cached(
        lambda: list(islice(similar_names(names), _MAX_PAIRS)), "alike", reader.snapshot.inputs
    )
    rows = [(f"{names[a]}  /  {names[b]}", buttons(keep(a, b), keep(b, a))) for a, b in pairs]
    if not rows:
        return [form, html.P("No two names look alike.", className="aside")]
    return [form, html.P(), plain_table(("Names that look alike", "If they are one issuer"), rows)]


def _series(view: View[State]) -> pd.DataFrame:
    info = series_units(latest_inputs(view))
    if info.empty:
        raise view.nothing("series", "series")
    return info


def _draw_series(info: pd.DataFrame, _view: View[State]) -> html.Div:
    unknown = int(info["unit"].isna().sum())
    options = {_EVERY_UNKNOWN: f"All {unknown:,} without a unit"} if unknown > 1 else {}
    fields = [
        select_field(
            "series", "Series", options | as_options(info["name"]), None, "Choose", width=360
        ),
        text_field("unit", "Its values are in", "", "bp, pct, points…"),
    ]
    columns = (Column("name", "Series", width=400), Column("unit", "Unit"), Column("role", "Role"))
    table = grid("series-units", info, columns, visible_rows=10)
    return html.Div([action_form(SET_UNIT, "Set the unit", fields), table])


_PANELS = (
    form_panel(
        "merge",
        "Two spellings of one issuer",
        "The quotes, bonds and ratings move to the issuer that is kept, and are priced again. "
        "Where both have a row for the same day and contract, the kept one's stands. The other "
        f"name becomes an alias, and its links still work. {_WARNING}",
        _merging,
    ),
    Panel(
        "series-units",
        "Units of series",
        units="those without one first",
        method=(
            "Setting a unit says what the stored values are in; it does not convert them. A series "
            "in bp is monitored as a spread."
        ),
        data=_series,
        draw=_draw_series,
        kind="table",
        is_live=True,
    ),
)

MERGE = Action("merge-issuers", Merge, _merge, Right.DATA)
SET_UNIT = Action("set-unit", Unit, _set_unit, Right.DATA)
ACTIONS = [MERGE, SET_UNIT]
TABS = [Tab("names", "Names and units", order=16, state=State, panels=lambda view: _PANELS)]
