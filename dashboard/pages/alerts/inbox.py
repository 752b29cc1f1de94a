"""The Inbox tab."""

from datetime import date
from typing import Annotated, Any, Literal

import orjson
import pandas as pd
from dash import html
from pydantic import Field, Json

from dashboard.access.rights import Right, current_person
from dashboard.components import alert_items as items
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.forms import action_form
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import Id, State
from dashboard.view import NoData, View, link
from dashboard.web.actions import Action, Done, Form
from db import revisions
from db.alerts import closed_days
from db.store import Store
from engine.alerts.attention import count_by_state, inbox_items, is_snoozed, needs_attention
from engine.alerts.inbox import plural, ranked
from engine.alerts.overview import unusual_moves_in_four_weeks
from engine.alerts.rules import all_rules
from engine.alerts.watch import SEVERITIES
from engine.alerts.watchlists import watched_groups
from engine.alerts.workflow import ItemKey, take_step

_PAGE_SIZE = 50
_SHOWN = {"active": "Needs attention", "snoozed": "Snoozed", "closed": "Closed", "all": "All"}
_COUNTED = {
    "active": ("escalated", "open", "acknowledged"),
    "snoozed": ("snoozed",),
    "closed": ("closed",),
    "all": ("escalated", "open", "acknowledged", "snoozed", "closed"),
}


class InboxState(State, frozen=True):
    show: Literal["active", "snoozed", "closed", "all"] = "active"
    whose: Literal["all", "watchlist", "mine"] = "all"
    rule: tuple[str, ...] = ()
    severity: tuple[Literal["high", "medium", "low"], ...] = ()
    find: str = ""
    skip: Id = 0


class AcknowledgeForm(Form, frozen=True):
    targets: Json[Annotated[list[ItemKey], Field(min_length=1, max_length=_PAGE_SIZE)]]
    revision: Id


def _acknowledge(store: Store, form: AcknowledgeForm) -> Done:
    count = take_step(revisions.published(store, form.revision), form.targets, "acknowledge")
    return Done(f"Acknowledged {plural(count, 'alert')}.")


_ACKNOWLEDGE = Action("acknowledge-alerts", AcknowledgeForm, _acknowledge, Right.ALERTS)


def _controls(view: View[InboxState]) -> list[Control]:
    state = view.state
    rules = {name: rule.label for name, rule in all_rules().items()}
    whose = {"all": "Everyone's", "watchlist": "My watchlist", "mine": "Assigned to me"}
    return [
        Control("show", "Show", "segments", value=state.show, options=_SHOWN),
        Control("whose", "Whose", "segments", value=state.whose, options=whose),
        Control("rule", "Rule", "multi", state.rule, options=rules, placeholder="All", width=130),
        Control(
            name="severity",
            label="Severity",
            kind="multi",
            value=state.severity,
            options={severity: severity for severity in SEVERITIES},
            placeholder="All",
            width=100,
        ),
        Control("find", "Name or ISIN", "text", state.find),
    ]


def _matches_filters(view: View[InboxState], alerts: pd.DataFrame) -> "pd.Series[bool]":
    state = view.state
    matches = pd.Series(True, alerts.index)
    if state.rule:
        matches &= alerts["rule"].isin(state.rule)
    if state.severity:
        matches &= alerts["severity"].isin(state.severity)
    if text := state.find.strip():
        names = (alerts["name"] + " " + alerts["subject"]).astype(str)
        matches &= names.str.contains(text, case=False, regex=False)
    if state.whose == "watchlist":
        matches &= alerts["group"].isin(watched_groups(view.reader, current_person().name))
    if state.whose == "mine":
        matches &= alerts["assignee"] == current_person().name
    return matches


def _headline(view: View[InboxState]) -> pd.DataFrame:
    found = _items(view)
    figures = []
    for state in _COUNTED[view.state.show]:
        count, high = count_by_state(found, state)
        figures.append(Figure(state.title(), f"{count:,}", f"{high} high"))
    if last := view.market_day():
        figures.append(_against_chance(view, last))
    return figure_table(figures)


def _against_chance(view: View[InboxState], last: date) -> Figure:
    moves = view.cached(lambda: unusual_moves_in_four_weeks(view.reader, last), "by chance", last)
    return Figure(
        label="Unusual moves in four weeks",
        value=f"{moves.raised:,}",
        note=f"{number(moves.expected)} expected by chance",
        href=link("/alerts", tab="backtest"),
    )


def _candidates(view: View[InboxState]) -> pd.DataFrame:
    """The alerts of the days that may have one to show."""
    state = view.state
    if state.show in ("active", "snoozed"):
        return items.unfinished_alerts(view)
    where: dict[str, Any] = {"rule": state.rule or None}
    if state.show == "closed":
        where["date"] = sorted(closed_days(view.reader.store, state.asof or date.max))
    return items.alerts_up_to(view, **where)


def _items(view: View[InboxState]) -> pd.DataFrame:
    """The rows and their counts both come from these."""
    items.require_search(view)
    alerts = _candidates(view)
    is_wanted = _matches_filters(view, alerts)
    match view.state.show:
        case "active":
            is_wanted &= needs_attention(alerts, view.market_day())
        case "snoozed":
            is_wanted &= is_snoozed(alerts)
        case "closed":
            is_wanted &= alerts["state"] == "closed"
    return inbox_items(alerts, is_wanted)


def _inbox(view: View[InboxState]) -> pd.DataFrame:
    show = view.state.show
    found = _items(view)
    if found.empty:
        state = view.state
        is_filtered = any((state.rule, state.severity, state.find.strip(), state.whose != "all"))
        none = "Nothing needs attention" if show == "active" else "There are no such alerts"
        raise NoData(f"{none}, with these filters." if is_filtered else f"{none}.")
    if show == "active":
        found = ranked(found).sort_values("urgency", kind="stable")
    return items.listing(view, found)


def _draw(rows: pd.DataFrame, view: View[InboxState]) -> html.Div:
    state = view.state
    skip = state.skip if state.skip < len(rows) else 0
    shown = rows.iloc[skip : skip + _PAGE_SIZE]
    kept = state.model_dump(exclude_defaults=True, exclude={"skip"})
    footer: list[Any] = [html.Span(f"{skip + 1:,} to {skip + len(shown):,} of {len(rows):,}")]
    if skip:
        footer.append(
            html.A("Previous", href=link("/alerts", **kept, skip=max(skip - _PAGE_SIZE, 0)))
        )
    if skip + _PAGE_SIZE < len(rows):
        footer.append(html.A("Next", href=link("/alerts", **kept, skip=skip + _PAGE_SIZE)))
    if len(unread := shown[shown["state"] == "open"]):
        targets = list(zip(unread["date"].dt.date, unread["rule"], unread["_about"], strict=True))
        fixed = {
            "targets": orjson.dumps(targets).decode(),
            "revision": view.reader.snapshot.revision,
        }
        label = f"Acknowledge the {len(unread)} open here"
        footer.append(action_form(_ACKNOWLEDGE, label, fixed=fixed, confirm=f"{label}?"))
    return html.Div([items.draw_items(shown), html.Div(footer, className="list-footer")])


_PANELS = (
    Panel(
        "inbox-counts",
        "Items in the list below",
        units="",
        method=(
            "Counts follow the filters. Chance alerts are the false-alarm rate times the moves "
            "that were scored singly, for everything that is watched."
        ),
        data=_headline,
        draw=draw_figures,
        kind="figures",
        is_live=True,
        changes_with=items.workflow_version,
    ),
    Panel(
        "inbox",
        "Inbox",
        units="click an item to work on it",
        method=(
            f"{items.FOLDING_METHOD} Alerts found while loading history need attention only in the "
            "week up to the latest day (grave ones for three months), or once someone has worked "
            "on them; All has the rest."
        ),
        data=_inbox,
        draw=_draw,
        kind="figures",
        is_live=True,
        changes_with=items.workflow_version,
    ),
)

ACTIONS = [_ACKNOWLEDGE]
TABS = [
    Tab(
        "inbox",
        "Inbox",
        order=10,
        state=InboxState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
