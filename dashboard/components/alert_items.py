"""Folded alerts with their state of today, and the list that shows them."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
from dash import html

from dashboard.access.rights import current_person
from dashboard.view import NoData, View
from db import runs
from db.alerts import last_event, read_watchlist, unfinished_days, with_cases
from db.frames import each_row
from db.schema.alerts import ALERTS
from engine.alerts.inbox import (
    MARKET,
    fold,
    item_codes,
    item_path,
    read_alerts,
    with_links,
)
from engine.alerts.rules import MOVE_RULES, UNUSUAL_MOVE, all_rules, all_settings, data_rules
from engine.alerts.rules.held_data import HELD_QUOTE
from engine.alerts.settings import Setting
from engine.alerts.workflow import STATES

INPUTS = ("cds_quotes", "bonds", "bond_quotes", "curves", "series")
FOLDING_METHOD = (
    "An issuer's alerts of one day and rule are one item. So are the moves in a market that moved "
    "as a whole, and a day's stale or held quotes. The largest widening comes first, and alerts "
    "about the data last. States are today's, whatever the as-of date or revision."
)
# How long a historic alert is worth a look: any, and a grave condition, which tends to last.
_RECENT, LASTING = timedelta(7), timedelta(91)
_LASTING_MOVE_BP = 50  # A widening as large is as lasting.
_EXPORTED = [
    *("date", "name", "rule", "severity", "message", "alerts", "state", "assignee"),
    *("snoozed_until", "historic", "corrected", "link", "superseded"),
]


def rule_label(name: str) -> str:
    return all_rules()[name].label if name in all_rules() else name


def latest_if_any(view: View[Any]) -> date | None:
    return view.market_day()


def latest(view: View[Any]) -> date:
    if not (day := latest_if_any(view)):
        raise view.nothing("spreads", *INPUTS)
    return day


def rate_pct(view: View[Any]) -> Setting:
    return all_settings(view.reader)[UNUSUAL_MOVE]


def require_search(view: View[Any]) -> None:
    if not view.cached(lambda: runs.last_step(view.reader, ALERTS.name, succeeded=True), "search"):
        latest(view)
        raise NoData(
            "This revision has not been searched for alerts. That happens in the next pricing "
            "run, and in the demo once its whole history is loaded."
        )


def work_so_far(view: View[Any]) -> object:
    """All that a list of alerts depends on, besides the revision."""
    store, person = view.reader.store, current_person().name
    return last_event(store), date.today(), person, sorted(read_watchlist(store, person))


def alerts_up_to(view: View[Any], first: date | None = None, **where: Any) -> pd.DataFrame:
    """Up to the as-of date, with their cases."""
    reader, last = view.reader, view.state.asof
    rows = view.cached(
        lambda: read_alerts(reader, first, last, **where), "alerts", first, last, where
    )
    return with_cases(reader.store, rows)


def unfinished_alerts(view: View[Any]) -> pd.DataFrame:
    """Those of every day that may have a current one: an item never spans two days."""
    if not (last := latest_if_any(view)):
        return alerts_up_to(view)
    first = last - LASTING
    recent, event = alerts_up_to(view, first), last_event(view.reader.store)
    older = view.cached(
        lambda: sorted(unfinished_days(view.reader, first - timedelta(1))),
        *("unfinished days", first, event),
    )
    parts = [recent, alerts_up_to(view, date=older)] if older else [recent]
    return pd.concat(parts, ignore_index=True)


def is_snoozed(rows: pd.DataFrame) -> "pd.Series[bool]":
    return (rows["snoozed_until"] > pd.Timestamp(date.today())) & (rows["state"] != "closed")


def is_current(view: View[Any], alerts: pd.DataFrame) -> "pd.Series[bool]":
    """Whether it is still someone's to deal with."""
    last = latest_if_any(view)
    age = (pd.Timestamp(last) if last else alerts["date"].max()) - alerts["date"]
    is_minor = alerts["rule"].isin(MOVE_RULES) & ~(alerts["change_bp"] >= _LASTING_MOVE_BP)
    is_grave = ((alerts["severity"] == "high") & ~is_minor) | (alerts["rule"] == HELD_QUOTE)
    is_recent = (age < _RECENT) | (is_grave & (age < LASTING))
    is_due = (~alerts["historic"] | is_recent) & ~alerts["superseded"]
    return (alerts["state"] != "closed") & (is_due | alerts["is_touched"])


def items_with(alerts: pd.DataFrame, is_wanted: Any = True) -> pd.DataFrame:
    """The items that hold a wanted alert. An item is as far along as its most pressing alert."""
    code = item_codes(alerts)
    alerts = alerts[np.isin(code, code[np.broadcast_to(is_wanted, len(code))])]
    items = fold(alerts)
    urgency = pd.Index(STATES).get_indexer(pd.Index(alerts["state"]))
    urgency = urgency + (len(STATES) - 1.5 - urgency) * is_snoozed(alerts).to_numpy()
    leading = [rows[urgency[rows].argmin()] for rows in items["members"]]
    case = alerts[["state", "assignee", "snoozed_until", "reason"]].iloc[leading]
    case = case.set_axis(items.index).assign(urgency=urgency[leading])
    case["state"] = case["state"].mask(is_snoozed(case), "snoozed")
    return items.assign(**dict(case.items()))  # type: ignore[arg-type]


def listing(view: View[Any], items: pd.DataFrame) -> pd.DataFrame:
    """A panel's data."""
    rows = with_links(view.reader.store, items)[_EXPORTED]
    return rows.assign(historic=is_badged_historic(view, rows), _about=items["about"])


def is_badged_historic(view: View[Any], alerts: pd.DataFrame) -> "pd.Series[bool]":
    """Today's alert is today's, although it may have come with a history and told nobody."""
    return alerts["historic"] & (alerts["date"] < pd.Timestamp(latest_if_any(view) or date.max))


def tags(row: Any) -> list[html.Span]:
    marks = {
        "historic": (row.historic, "Found while loading history; nobody was notified"),
        "superseded": (row.superseded, "Later or corrected data no longer gives this alert"),
    }
    return [html.Span(name, title=why, className="tag") for name, (on, why) in marks.items() if on]


def severity_mark(severity: str, rule: str) -> html.Span:
    if rule in data_rules():
        return html.Span("data", className="severity data", title="About the data: no credit event")
    return html.Span(severity, className=f"severity {severity}")


def table(headers: Sequence[str], rows: Sequence[Sequence[Any]], kind: str = "") -> html.Table:
    """Unlike a grid, it wraps sentences and prints. A header after > is over numbers."""
    sides = ["right" if header.startswith(">") else "" for header in headers]
    head = [html.Th(h.lstrip(">"), className=side) for h, side in zip(headers, sides, strict=True)]
    body = [
        html.Tr([html.Td(cell, className=side) for cell, side in zip(row, sides, strict=True)])
        for row in rows
    ]
    return html.Table([html.Thead(html.Tr(head)), html.Tbody(body)], className=f"sentences {kind}")


def sentence(row: Any, href: str) -> list[Any]:
    """With the name in bold, for the eye to run down."""
    head = row.name if row.message.startswith(row.name) else ""
    words = [html.Strong(head), row.message[len(head) :]]
    return [html.A(words, href=href, className="item"), *tags(row)]


def draw_items(rows: pd.DataFrame) -> html.Table:
    def cells(row: Any, about: str) -> list[Any]:
        who = f"{row.assignee} " if isinstance(row.assignee, str) else ""
        state = html.Span(row.state, className=f"state {row.state}")
        said = sentence(row, item_path(row.date, row.rule, about))
        return [
            [severity_mark(row.severity, row.rule), html.Small(f"{row.date:%Y-%m-%d}")],
            [html.Strong(f"{row.name}: "), *said] if about == MARKET else said,
            [who, state, html.Small(rule_label(row.rule))],
        ]

    body = [cells(row, about) for row, about in zip(each_row(rows), rows["_about"], strict=True)]
    return table(["Severity", "What happened", ">State"], body, "alerts")
