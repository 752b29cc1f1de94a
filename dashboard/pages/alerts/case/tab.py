"""The item's one tab."""

from datetime import date
from typing import Any

import pandas as pd
from dash import html

from dashboard.alert_links import LINKS, item_url, view_url
from dashboard.components import alert_items as items
from dashboard.components.controls import as_options
from dashboard.components.figures import number
from dashboard.components.forecast_band import BAND_METHOD, band, draw_band
from dashboard.components.forms import action_form, select_field, text_field
from dashboard.components.panel import Panel
from dashboard.components.plain import form_panel
from dashboard.page import Tab
from dashboard.pages.alerts.case import steps
from dashboard.pages.alerts.case.issuer_chart import issuer_panel, span_around
from dashboard.state import State
from dashboard.view import NoData, View, issuer_link, link
from db.alerts import read_events, with_cases
from db.frames import each_row
from engine.alerts.attention import inbox_items, is_past_history
from engine.alerts.inbox import MARKET, with_links
from engine.alerts.moves import after_merges
from engine.alerts.rules import ISSUER_MOVE, UNUSUAL_MOVE, all_rules
from engine.alerts.workflow import STEPS, ItemKey, members

_SNOOZES = {"1": "a day", "7": "a week", "30": "a month"}
_DONE = {"acknowledge": "acknowledged", "escalate": "escalated", "close": "closed"}
_DONE |= {"reopen": "reopened", "assign": "assigned", "snooze": "snoozed", "comment": "wrote"}
_MAX_LISTED = 100


class CaseState(State, frozen=True):
    rule: str = UNUSUAL_MOVE
    about: str = MARKET


def _item_key(view: View[CaseState]) -> ItemKey:
    try:
        day = date.fromisoformat(view.path_values["day"])
    except ValueError as error:
        raise NoData("There is no such alert.") from error
    [about] = after_merges(view.reader, [view.state.about])
    return ItemKey(day, view.state.rule.replace("\0", ""), about)


def _alerts(view: View[CaseState]) -> pd.DataFrame:
    key = _item_key(view)
    if (rows := view.cached(lambda: members(view.reader, [key]), "members", key)).empty:
        raise NoData("This revision has no such alert.")
    rows = rows.assign(historic=is_past_history(rows, view.market_day()))
    return with_cases(view.reader.store, with_links(view.reader.store, rows, LINKS))


def heading(view: View[Any]) -> tuple[str, str]:
    [item] = each_row(inbox_items(_alerts(view)))
    return item.name, f"{items.rule_label(item.rule)} on {item.date:%A %d %B %Y}"


def _forms(view: View[CaseState], item: Any, states: set[str]) -> list[Any]:
    key = _item_key(view)
    fixed = key._asdict() | {"revision": view.reader.snapshot.revision}

    def text(name: str, hint: str) -> list[Any]:
        scope = f"{key} {item.state} {hint}"
        return [text_field(name, hint, "", hint, width=175, show_label=False, scope=scope)]

    people = as_options(steps.assignees(view.reader.store))
    who = select_field(
        "assignee", "Assignee", people, item.assignee, "Nobody", width=120, show_label=False
    )
    how_long = [select_field("days", "Snooze for", _SNOOZES, "7", width=100, show_label=False)]
    is_snoozed = item.state == "snoozed"
    forms = {
        "acknowledge": action_form(steps.ACKNOWLEDGE, "Acknowledge", fixed=fixed, is_main=True),
        "escalate": action_form(
            steps.ESCALATE, "Escalate", text("note", "Why (optional)"), fixed=fixed
        ),
        "close": action_form(
            steps.CLOSE, "Close", text("reason", "Reason for closing"), fixed=fixed
        ),
        "reopen": action_form(steps.REOPEN, "Reopen", text("note", "Why (optional)"), fixed=fixed),
        "assign": action_form(steps.ASSIGN, "Assign", [who], fixed=fixed),
        "snooze": action_form(steps.SNOOZE, "Wake", fixed=fixed | {"days": 0})
        if is_snoozed
        else action_form(steps.SNOOZE, "Snooze", how_long, fixed=fixed),
    }
    # Keyed, or what was typed into one form would pass to the next that takes its place.
    return [
        html.Div(form, key=f"{step} {item.state}")
        for step, form in forms.items()
        if states & {*STEPS[step][0]}
    ]


def _main_link(item: Any) -> html.A:
    if item.about == MARKET:
        overview = link("/", asof=item.date, revision=item.revision)
        return html.A("The overview of that day", href=overview)
    url = view_url(item.view)
    if item.is_data and url.startswith("/data"):
        return html.A("Put it right on the Data page", href=url)
    return html.A("The view behind it, as it stood", href=item.link)


def _summary(view: View[CaseState]) -> list[Any]:
    alerts = _alerts(view)
    [item] = each_row(inbox_items(alerts))
    facts = [
        items.severity_mark(item.severity, item.rule),
        html.Span(item.state, className=f"state {item.state}"),
    ]
    notes = {
        "snoozed": f"until {item.snoozed_until}"[:16],
        "closed": f"because: {item.reason}",
    }
    if item.state in notes:
        facts.append(html.Span(notes[item.state]))
    if isinstance(item.assignee, str):
        facts.append(html.Span(f"with {item.assignee}"))
    links = [_main_link(item)]
    if item.issuer_id and item.about != MARKET:
        links.append(html.A("The issuer", href=issuer_link(item.issuer_id)))
    links.append(html.A("Back to the inbox", href="/alerts"))
    return [
        html.P(item.message, className="sentence"),
        html.Div([*facts, *items.tags(item), *links], className="case-facts"),
        html.Div(_forms(view, item, set(alerts["state"])), className="case-steps"),
    ]


def _record(view: View[CaseState]) -> list[Any]:
    key = _item_key(view)
    alerts = _alerts(view)
    events = read_events(view.reader.store, key.day, key.rule)
    events = events[events["item"].isin(alerts["item"])]
    said = events.groupby(["at", "actor", "action", "text"], sort=False).size()
    lines = [
        html.Li(
            [
                html.Small(f"{at:%Y-%m-%d %H:%M} UTC"),
                html.Strong(actor),
                f" {_DONE[step]}" + (f" {count} of its alerts" if count < len(alerts) else ""),
                f"{'' if step in ('assign', 'snooze') else ':'} {text}" if text else "",
            ]
        )
        for at, actor, step, text, count in said.reset_index().to_numpy().tolist()
    ]
    revision = alerts["revision"].min()
    raised = html.Li([html.Small(f"Revision {revision}"), "Raised"])
    fixed = key._asdict() | {"revision": view.reader.snapshot.revision}
    scope = f"{key} {len(lines)}"  # A new one empties the field once the comment is made.
    field = text_field(
        "comment", "Comment", "", "Comment", width=280, show_label=False, scope=scope
    )
    return [
        html.Ul([raised, *lines], className="events"),
        action_form(steps.COMMENT, "Add", [field], fixed=fixed),
    ]


def _charted(alerts: pd.DataFrame) -> pd.DataFrame:
    """Those on one instrument's moves."""
    is_charted = [view_url(view).startswith("/alerts") for view in alerts["view"]]
    return alerts[is_charted]


def _band(view: View[CaseState]) -> pd.DataFrame:
    largest_first = _charted(_alerts(view)).sort_values("size", ascending=False, kind="stable")
    first, last = span_around(view, _item_key(view).day)
    return band(view, largest_first["item"].iloc[0], first, last)


def _members(view: View[CaseState]) -> pd.DataFrame:
    columns = ["name", "subject", "severity", "value", "own_score", "message", "state", "status"]
    rows = _alerts(view).sort_values(["superseded", "size"], ascending=[True, False])
    return rows[[*columns, "historic", "corrected", "link", "superseded", "rule"]].assign(
        _group=rows["group"]
    )


def _draw_members(rows: pd.DataFrame, view: View[CaseState]) -> html.Div:
    day, _, about = _item_key(view)

    def cells(row: Any, group: str) -> list[Any]:
        state = html.Span(row.state, className=f"state {row.state}")
        return [
            items.severity_mark(row.severity, row.rule),
            items.sentence(row, row.link),
            number(row.own_score, signed=True),
            html.A(state, href=item_url(day, row.rule, group)) if about == MARKET else state,
        ]

    shown = rows.head(_MAX_LISTED)
    body = [cells(*pair) for pair in zip(each_row(shown), shown["_group"], strict=True)]
    headers = ["Severity", "What happened", ">On its own", "State"]
    parts: list[Any] = [items.table(headers, body, "alerts")]
    if len(rows) > len(shown):
        parts.append(html.P(f"The export has all {len(rows):,}.", className="aside"))
    return html.Div(parts)


def _panels(view: View[CaseState]) -> list[Panel]:
    try:
        alerts = _alerts(view)
    except NoData:
        return []
    rule = all_rules().get(view.state.rule)
    has_band = len(_charted(alerts)) > 0
    is_issuers = set(alerts["rule"]) == {ISSUER_MOVE}
    trail = "Every step is also in the audit trail. Only a supervisor closes or reopens an alert."
    chart = Panel(
        "case-band",
        "Spread and forecast band",
        units="bp",
        method=BAND_METHOD,
        data=_band,
        draw=lambda rows, view: draw_band("case-band", rows, view, 280),
        columns=7,
    )
    listed = Panel(
        "members",
        "Its alerts",
        units="what moved most on its own first",
        method=(
            "On its own is the score less the median score of its market that day. A sentence "
            "leads to the view as it stood; on a market-wide day, a state leads to that issuer's "
            "part."
        ),
        data=_members,
        draw=_draw_members,
        kind="figures",
        is_live=True,
    )
    panels = [form_panel("case", "What happened", rule.description if rule else trail, _summary)]
    if has_band:
        panels.append(chart)
    if is_issuers:
        panels.append(issuer_panel(_alerts))
    panels.append(
        form_panel("record", "Record", trail, _record, 5 if has_band or is_issuers else 12)
    )
    if len(alerts) > 1:
        panels.append(listed)
    return panels


TABS = [Tab("case", "Alert", order=10, state=CaseState, panels=_panels)]
