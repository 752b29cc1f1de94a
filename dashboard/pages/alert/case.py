"""The item's one tab."""

from datetime import date, timedelta
from typing import Any

import pandas as pd
from dash import html

from dashboard.components import alert_items as items
from dashboard.components.controls import as_options
from dashboard.components.figures import number
from dashboard.components.forecast_band import BAND_METHOD, band, draw_band
from dashboard.components.forms import action_form, select_field, text_field
from dashboard.components.panel import Panel
from dashboard.components.plain import form_panel
from dashboard.page import Tab
from dashboard.pages.alert import steps
from dashboard.pages.alert.issuer_chart import issuer_panel
from dashboard.state import State
from dashboard.view import NoData, View, issuer_link
from db.alerts import read_events, with_cases
from db.frames import each_row
from engine.alerts.inbox import MARKET, item_path, with_links
from engine.alerts.moves import SOURCES, after_merges
from engine.alerts.rules import ISSUER_MOVE, UNUSUAL_MOVE, all_rules
from engine.alerts.workflow import STEPS, Target, members

_SNOOZES = {"1": "a day", "7": "a week", "30": "a month"}
_DONE = {"acknowledge": "acknowledged", "escalate": "escalated", "close": "closed"}
_DONE |= {"reopen": "reopened", "assign": "assigned", "snooze": "snoozed", "comment": "wrote"}
_MAX_LISTED = 100


class CaseState(State, frozen=True):
    rule: str = UNUSUAL_MOVE
    about: str = MARKET


def _target(view: View[CaseState]) -> Target:
    try:
        day = date.fromisoformat(view.path_values["day"])
    except ValueError as error:
        raise NoData("There is no such alert.") from error
    [about] = after_merges(view.reader, [view.state.about])
    return Target(day, view.state.rule.replace("\0", ""), about)


def _alerts(view: View[CaseState]) -> pd.DataFrame:
    target = _target(view)
    if (rows := view.cached(lambda: members(view.reader, [target]), "members", target)).empty:
        raise NoData("This revision has no such alert.")
    rows = rows.assign(historic=items.is_badged_historic(view, rows))
    return with_cases(view.reader.store, with_links(view.reader.store, rows))


def heading(view: View[Any]) -> tuple[str, str]:
    [item] = each_row(items.items_with(_alerts(view)))
    return item.name, f"{items.rule_label(item.rule)} on {item.date:%A %d %B %Y}"


def _forms(view: View[CaseState], item: Any, states: set[str]) -> list[Any]:
    target = _target(view)
    fixed = target._asdict() | {"revision": view.reader.snapshot.revision}

    def text(name: str, hint: str) -> list[Any]:
        scope = f"{target} {item.state} {hint}"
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


def _summary(view: View[CaseState]) -> list[Any]:
    alerts = _alerts(view)
    [item] = each_row(items.items_with(alerts))
    facts = [
        items.severity_mark(item.severity, item.rule),
        html.Span(item.state, className=f"state {item.state}"),
    ]
    notes = {
        "snoozed": f"until {item.snoozed_until}"[:16],
        "closed": f"because: {item.reason}",
    }
    facts += [html.Span(notes[item.state])] if item.state in notes else []
    facts += [html.Span(f"with {item.assignee}")] * isinstance(item.assignee, str)
    links = [html.A("The view behind it, as it stood", href=item.link)]
    if item.is_data and item.view.startswith("/data"):
        links = [html.A("Put it right on the Data page", href=item.view)]
    if item.about == MARKET:
        links = [
            html.A("The overview of that day", href=f"/?{item.link[item.link.rindex('asof=') :]}")
        ]
    elif item.issuer_id:
        links.append(html.A("The issuer", href=issuer_link(item.issuer_id)))
    links.append(html.A("Back to the inbox", href="/alerts"))
    return [
        html.P(item.message, className="sentence"),
        html.Div([*facts, *items.tags(item), *links], className="case-facts"),
        html.Div(_forms(view, item, set(alerts["state"])), className="case-steps"),
    ]


def _record(view: View[CaseState]) -> list[Any]:
    target, alerts = _target(view), _alerts(view)
    events = read_events(view.reader.store, target.day, target.rule)
    events = events[events["item"].isin(alerts["item"])]
    said = events.groupby(["at", "actor", "action", "text"], sort=False).size()
    lines = [
        html.Li(
            [
                html.Small(f"{at:%Y-%m-%d %H:%M} UTC"),
                html.Strong(actor),
                f" {_DONE[step]}{f' {count} of its alerts' * (count < len(alerts))}",
                f"{'' if step in ('assign', 'snooze') else ':'} {text}" if text else "",
            ]
        )
        for at, actor, step, text, count in said.reset_index().to_numpy().tolist()
    ]
    revision = min(int(link.rpartition("=")[2]) for link in alerts["link"])
    raised = html.Li([html.Small(f"Revision {revision}"), "Raised"])
    fixed = target._asdict() | {"revision": view.reader.snapshot.revision}
    scope = f"{target} {len(lines)}"  # A new one empties the field once the comment is made.
    field = text_field(
        "comment", "Comment", "", "Comment", width=280, show_label=False, scope=scope
    )
    return [
        html.Ul([raised, *lines], className="events"),
        action_form(steps.COMMENT, "Add", [field], fixed=fixed),
    ]


def _charted(alerts: pd.DataFrame) -> pd.DataFrame:
    """Those on one instrument's moves."""
    is_instrument = alerts["item"].str.partition(":")[0].isin(SOURCES)
    return alerts[is_instrument & alerts["view"].str.startswith("/alerts")]


def _band(view: View[CaseState]) -> pd.DataFrame:
    alerts, day = _alerts(view), _target(view).day
    last = min(day + timedelta(7), max(view.state.asof or date.max, day))
    leading = _charted(alerts).sort_values("size", ascending=False, kind="stable")["item"].iloc[0]
    return band(view, leading, day - timedelta(91), last)


def _members(view: View[CaseState]) -> pd.DataFrame:
    columns = ["name", "subject", "severity", "value", "own_score", "message", "state", "status"]
    rows = _alerts(view).sort_values(["superseded", "size"], ascending=[True, False])
    return rows[[*columns, "historic", "corrected", "link", "superseded", "rule"]].assign(
        _group=rows["group"]
    )


def _draw_members(rows: pd.DataFrame, view: View[CaseState]) -> html.Div:
    day, _, about = _target(view)

    def cells(row: Any, group: str) -> list[Any]:
        state = html.Span(row.state, className=f"state {row.state}")
        return [
            items.severity_mark(row.severity, row.rule),
            items.sentence(row, row.link),
            number(row.own_score, signed=True),
            html.A(state, href=item_path(day, row.rule, group)) if about == MARKET else state,
        ]

    shown = rows.head(_MAX_LISTED)
    body = [cells(*pair) for pair in zip(each_row(shown), shown["_group"], strict=True)]
    rest = [html.P(f"The export has all {len(rows):,}.", className="aside")] * (
        len(rows) > len(shown)
    )
    headers = ["Severity", "What happened", ">On its own", "State"]
    return html.Div([items.table(headers, body, "alerts"), *rest])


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
        "bp",
        BAND_METHOD,
        _band,
        lambda rows, view: draw_band("case-band", rows, view, 280),
        columns=7,
    )
    listed = Panel(
        "members",
        "Its alerts",
        "what moved most on its own first",
        "On its own is the score less the median score of its market that day. A sentence leads "
        "to the view as it stood; on a market-wide day, a state leads to that issuer's part.",
        _members,
        _draw_members,
        "figures",
        is_live=True,
    )
    return [
        form_panel("case", "What happened", rule.description if rule else trail, _summary),
        *[chart] * has_band,
        *[issuer_panel(_alerts)] * is_issuers,
        form_panel("record", "Record", trail, _record, 5 if has_band or is_issuers else 12),
        *[listed] * (len(alerts) > 1),
    ]


TABS = [Tab("case", "Alert", 10, CaseState, _panels)]
