"""The Watchlist tab: the names that one person follows, and everyone's limits."""

from typing import Annotated, Any, Literal

import pandas as pd
from dash import html
from pydantic import Field

from dashboard.access.rights import Right, current_person
from dashboard.alert_links import band_url
from dashboard.components.alert_items import table, workflow_version
from dashboard.components.figures import number
from dashboard.components.forecast_band import instruments
from dashboard.components.forms import action_form, select_field, text_field
from dashboard.components.inputs import last_input
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import View, issuer_link, link
from dashboard.web.actions import Action, Done, Form
from db import revisions
from db.frames import each_row
from db.store import Store
from engine.alerts import settings
from engine.alerts.moves import group_of
from engine.alerts.watchlists import (
    is_scored,
    past_year_by_group,
    set_watched,
    watched_groups,
    watchlist_counts,
)
from engine.errors import InputError
from engine.market.instruments import issuer_item, issuer_of, split_item


class WatchForm(Form, frozen=True):
    target: str
    watch: bool = True


class Limit(Form, frozen=True):
    item: str
    side: Literal["above", "below"]
    level_bp: Annotated[float, Field(ge=-1e6, le=1e6)]


class OwnedLimit(Limit, frozen=True):
    owner: str


def _watch(store: Store, form: WatchForm) -> Done:
    set_watched(store, current_person().name, form.target, is_watched=form.watch)
    return Done(f"{'Added to' if form.watch else 'Taken off'} your watchlist.")


def _add_limit(store: Store, form: Limit) -> Done:
    if not is_scored(revisions.at(store), form.item):
        raise InputError("There is no such instrument.")
    made = settings.add_limit(store, form.item, form.side, form.level_bp, current_person().name)
    return Done("The limit is set." if made else "You have that limit already.")


def _remove_limit(store: Store, form: OwnedLimit) -> Done:
    if form.owner != current_person().name and not current_person().may(Right.SUPERVISE):
        raise InputError("Only its owner or a supervisor may remove a limit.")
    settings.remove_limit(store, form.item, form.side, form.level_bp, form.owner)
    return Done("The limit is removed.")


WATCH = Action("watch", WatchForm, _watch, Right.READ)
_ADD_LIMIT = Action("add-limit", Limit, _add_limit, Right.ALERTS)
_REMOVE_LIMIT = Action("remove-limit", OwnedLimit, _remove_limit, Right.ALERTS)


def _targets(view: View[State]) -> dict[str, str]:
    others = instruments(view).query("issuer_id == 0")["name"]
    names = {issuer_item(row.Index): row.issuer for row in each_row(view.issuers[["issuer"]])}
    names |= {group_of(str(item), issuer_id=0): str(name) for item, name in others.items()}
    return dict(sorted(names.items(), key=lambda pair: pair[1]))


def _watchlist(view: View[State]) -> pd.DataFrame:
    groups = list(dict.fromkeys(watched_groups(view.reader, current_person().name)))
    if not groups:
        return pd.DataFrame()
    asof = view.state.asof
    by_group = view.cached(lambda: past_year_by_group(view.reader, asof), "watched year", asof)
    rows = watchlist_counts(view.reader, by_group, groups)
    names = _targets(view)
    rows.insert(0, "name", [names.get(group, split_item(group)[1]) for group in groups])
    return rows.assign(_target=groups).sort_values("name")


def _draw_watchlist(rows: pd.DataFrame, view: View[State]) -> html.Div:
    def cells(row: Any, target: str) -> list[Any]:
        issuer_id = issuer_of(target)
        inbox = link("/alerts", show="all", find=row.name)
        return [
            html.A(row.name, href=issuer_link(issuer_id, tab="alerts") if issuer_id else inbox),
            f"{row.instruments:,}",
            f"{row.moves:,}",
            f"{row.unusual_moves:,}",
            number(row.expected_by_chance),
            f"{row.other_alerts:,}",
            action_form(WATCH, "Remove", fixed={"target": target, "watch": "no"}),
        ]

    field = select_field(
        "target", "Name", _targets(view), None, "Choose a name", width=300, show_label=False
    )
    parts: list[Any] = [html.P("Follow a name here or on its page, to filter the inbox by it.")]
    if len(rows):
        headers = ["Name", ">Instruments", ">Moves scored", ">Unusual moves", ">Expected by chance"]
        body = [cells(*pair) for pair in zip(each_row(rows), rows["_target"], strict=True)]
        expected = f"Expect {number(rows['expected_by_chance'].sum())} alerts a year by chance. "
        inbox = html.A("Show these names' alerts", href=link("/alerts", whose="watchlist"))
        parts = [html.P([expected, inbox]), table([*headers, ">Other alerts", ""], body, "rules")]
    return html.Div([*parts, html.Div(action_form(WATCH, "Add", [field]), className="list-footer")])


def _limits(view: View[State]) -> pd.DataFrame:
    """Including one that is not priced yet."""
    return settings.read_limits(revisions.at(view.reader.store, view.state.revision))


def _draw_limits(rows: pd.DataFrame, view: View[State]) -> html.Div:
    def cells(row: Any) -> list[Any]:
        person = current_person()
        fixed = {name: getattr(row, name) for name in OwnedLimit.model_fields}
        may_remove = row.owner == person.name or person.may(Right.SUPERVISE)
        return [
            html.A(row.instrument, href=band_url(row.item)),
            f"{row.side} {row.level_bp:,g} bp",
            row.owner,
            action_form(_REMOVE_LIMIT, "Remove", fixed=fixed) if may_remove else "",
        ]

    options: Any = instruments(view)["label"].to_dict()
    fields = [
        select_field("item", "Instrument", options, None, "Choose", width=340),
        select_field("side", "Goes", {"above": "above", "below": "below"}, "above", width=90),
        text_field("level_bp", "Level, bp", width=100),
    ]
    body = [cells(row) for row in each_row(rows)]
    shown = table(["Instrument", "Limit", "Set by", ""], body, "rules") if body else html.P("None.")
    form = action_form(_ADD_LIMIT, "Set a limit", fields)
    return html.Div([shown, html.Div(form, className="list-footer")])


_PANELS = (
    Panel(
        "watchlist",
        "My watchlist",
        units="the past year",
        method=(
            "Only you see this list. Chance alerts are the false-alarm rate times the moves scored."
        ),
        data=_watchlist,
        draw=_draw_watchlist,
        kind="figures",
        is_live=True,
        changes_with=workflow_version,
    ),
    Panel(
        "limits",
        "Limits",
        units="everyone's",
        method=(
            "A limit raises one alert when the spread goes beyond it, or at once if it is there "
            "already. It raises another only after the spread has been back for a week."
        ),
        data=_limits,
        draw=_draw_limits,
        kind="figures",
        is_live=True,
        changes_with=last_input,
    ),
)

ACTIONS = [WATCH, _ADD_LIMIT, _REMOVE_LIMIT]
TABS = [Tab("watchlist", "Watchlist", order=40, state=State, panels=lambda view: _PANELS)]
