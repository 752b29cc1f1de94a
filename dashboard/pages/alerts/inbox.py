"""The Inbox tab."""

from datetime import date, timedelta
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
from dashboard.pages.alerts.watchlist import watched
from dashboard.state import Id, State
from dashboard.view import NoData, View, link
from dashboard.web.actions import Action, Done, Form
from db import revisions
from db.alerts import closed_days
from db.schema.alerts import ALERTS
from db.store import Store
from engine.alerts.inbox import ranked
from engine.alerts.rules import UNUSUAL_MOVE, all_rules
from engine.alerts.summary import read_summary
from engine.alerts.watch import SEVERITIES
from engine.alerts.workflow import Target, take_step

_PAGE = 50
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


class Seen(Form, frozen=True):
    targets: Json[Annotated[list[Target], Field(min_length=1, max_length=_PAGE)]]
    revision: Id


def _acknowledge(store: Store, form: Seen) -> Done:
    count = take_step(revisions.published(store, form.revision), form.targets, "acknowledge")
    return Done(f"Acknowledged {count:,} alert{'s' * (count > 1)}.")


_ACKNOWLEDGE = Action("acknowledge-alerts", Seen, _acknowledge, Right.ALERTS)


def _controls(view: View[InboxState]) -> list[Control]:
    state, rules = view.state, {name: rule.label for name, rule in all_rules().items()}
    whose = {"all": "Everyone's", "watchlist": "My watchlist", "mine": "Assigned to me"}
    return [
        Control("show", "Show", "segments", state.show, _SHOWN),
        Control("whose", "Whose", "segments", state.whose, whose),
        Control("rule", "Rule", "multi", state.rule, rules, "All", 130),
        Control(
            "severity", "Severity", "multi", state.severity, {s: s for s in SEVERITIES}, "All", 100
        ),
        Control("find", "Name or ISIN", "text", state.find),
    ]


def _is_admitted(view: View[InboxState], alerts: pd.DataFrame) -> "pd.Series[bool]":
    state, admitted = view.state, pd.Series(True, alerts.index)
    for name in ("rule", "severity"):
        if wanted := getattr(state, name):
            admitted &= alerts[name].isin(wanted)
    if text := state.find.strip():
        names = (alerts["name"] + " " + alerts["subject"]).astype(str)
        admitted &= names.str.contains(text, case=False, regex=False)
    if state.whose == "watchlist":
        admitted &= alerts["group"].isin(watched(view.reader))
    return admitted & (
        alerts["assignee"] == current_person().name if state.whose == "mine" else True
    )


def _headline(view: View[InboxState]) -> pd.DataFrame:
    found = _items(view)
    grave = found[(found["severity"] == "high") & ~found["is_data"]]["state"].value_counts()
    figures = [
        Figure(state.title(), f"{(found['state'] == state).sum():,}", f"{grave.get(state, 0)} high")
        for state in _COUNTED[view.state.show]
    ]
    if last := items.latest_if_any(view):
        figures.append(view.cached(lambda: _against_chance(view, last), "by chance", last))
    return figure_table(figures)


def _against_chance(view: View[InboxState], last: date) -> Figure:
    first = last - timedelta(27)
    expected = read_summary(view.reader, first, last)["chance_alerts"].sum()
    raised = view.reader.rows(ALERTS, ["date"], first, last, rule=UNUSUAL_MOVE, superseded=False)
    note, more = f"{number(expected)} expected by chance", link("/alerts", tab="backtest")
    return Figure("Unusual moves in four weeks", f"{len(raised):,}", note, more)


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
    show, alerts = view.state.show, _candidates(view)
    is_shown = {
        "active": items.is_current(view, alerts) & ~items.is_snoozed(alerts),
        "snoozed": items.is_snoozed(alerts),
        "closed": alerts["state"] == "closed",
    }.get(show, True)
    return items.items_with(alerts, _is_admitted(view, alerts) & is_shown)


def _inbox(view: View[InboxState]) -> pd.DataFrame:
    show, found = view.state.show, _items(view)
    if found.empty:
        state = view.state
        is_filtered = any((state.rule, state.severity, state.find.strip(), state.whose != "all"))
        none = "Nothing needs attention" if show == "active" else "There are no such alerts"
        raise NoData(f"{none}{', with these filters' * is_filtered}.")
    if show == "active":
        found = ranked(found).sort_values("urgency", kind="stable")
    return items.listing(view, found)


def _draw(rows: pd.DataFrame, view: View[InboxState]) -> html.Div:
    state = view.state
    skip = state.skip if state.skip < len(rows) else 0
    shown = rows.iloc[skip : skip + _PAGE]
    kept = state.model_dump(exclude_defaults=True, exclude={"skip"})
    footer: list[Any] = [html.Span(f"{skip + 1:,} to {skip + len(shown):,} of {len(rows):,}")]
    if skip:
        footer.append(html.A("Previous", href=link("/alerts", **kept, skip=max(skip - _PAGE, 0))))
    if skip + _PAGE < len(rows):
        footer.append(html.A("Next", href=link("/alerts", **kept, skip=skip + _PAGE)))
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
        "",
        "Counts follow the filters. Chance alerts are the false-alarm rate times the moves that "
        "were scored singly, for everything that is watched.",
        _headline,
        draw_figures,
        "figures",
        is_live=True,
        changes_with=items.work_so_far,
    ),
    Panel(
        "inbox",
        "Inbox",
        "click an item to work on it",
        f"{items.FOLDING_METHOD} Alerts found while loading history need attention only in the "
        "week up to the latest day (grave ones for three months), or once someone has "
        "worked on them; All has the rest.",
        _inbox,
        _draw,
        "figures",
        is_live=True,
        changes_with=items.work_so_far,
    ),
)

ACTIONS = [_ACKNOWLEDGE]
TABS = [Tab("inbox", "Inbox", 10, InboxState, lambda view: _PANELS, _controls)]
