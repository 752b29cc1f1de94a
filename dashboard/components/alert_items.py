"""Folded alerts with their state of today, and the list that shows them."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import pandas as pd
from dash import html

from dashboard.access.rights import current_person
from dashboard.alert_links import LINKS, item_url
from dashboard.components.spread_board import latest_date
from dashboard.view import NoData, View
from db.alerts import last_event, read_watchlist, unfinished_days, with_cases
from db.frames import each_row
from engine.alerts.attention import LASTING, is_past_history
from engine.alerts.inbox import (
    MARKET,
    read_alerts,
    with_links,
)
from engine.alerts.overview import was_searched
from engine.alerts.rules import all_rules, data_rules

FOLDING_METHOD = (
    "An issuer's alerts of one day and rule are one item. So are the moves in a market that moved "
    "as a whole, and a day's stale or held quotes. The largest widening comes first, and alerts "
    "about the data last. States are today's, whatever the as-of date or revision."
)
_EXPORTED = [
    "date",
    "name",
    "rule",
    "severity",
    "message",
    "alerts",
    "state",
    "assignee",
    "snoozed_until",
    "historic",
    "corrected",
    "link",
    "superseded",
]


def rule_label(name: str) -> str:
    return all_rules()[name].label if name in all_rules() else name


def require_search(view: View[Any]) -> None:
    """Raises NoData unless this revision has been searched for alerts."""
    if not view.cached(lambda: was_searched(view.reader), "search"):
        latest_date(view)  # Without any spread, that is the better thing to say.
        raise NoData(
            "This revision has not been searched for alerts. That happens in the next pricing "
            "run, and in the demo once its whole history is loaded."
        )


def workflow_version(view: View[Any]) -> object:
    """All that a list of alerts depends on, besides the revision."""
    store = view.reader.store
    person = current_person().name
    return last_event(store), date.today(), person, sorted(read_watchlist(store, person))


def alerts_up_to(view: View[Any], first: date | None = None, **where: Any) -> pd.DataFrame:
    """Up to the as-of date, with their cases."""
    reader = view.reader
    last = view.state.asof
    rows = view.cached(
        lambda: read_alerts(reader, first, last, **where), "alerts", first, last, where
    )
    return with_cases(reader.store, rows)


def unfinished_alerts(view: View[Any]) -> pd.DataFrame:
    """Those of every day that may have a current one: an item never spans two days."""
    last = view.market_day()
    if last is None:
        return alerts_up_to(view)
    first = last - LASTING
    recent = alerts_up_to(view, first)
    older = view.cached(
        lambda: sorted(unfinished_days(view.reader, first - timedelta(1))),
        "unfinished days",
        first,
        last_event(view.reader.store),
    )
    parts = [recent, alerts_up_to(view, date=older)] if older else [recent]
    return pd.concat(parts, ignore_index=True)


def listing(view: View[Any], items: pd.DataFrame) -> pd.DataFrame:
    """Items of the inbox as a panel's data."""
    rows = with_links(view.reader.store, items, LINKS)[_EXPORTED]
    return rows.assign(historic=is_past_history(rows, view.market_day()), _about=items["about"])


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
        said = sentence(row, item_url(row.date, row.rule, about))
        return [
            [severity_mark(row.severity, row.rule), html.Small(f"{row.date:%Y-%m-%d}")],
            [html.Strong(f"{row.name}: "), *said] if about == MARKET else said,
            [who, state, html.Small(rule_label(row.rule))],
        ]

    body = [cells(row, about) for row, about in zip(each_row(rows), rows["_about"], strict=True)]
    return table(["Severity", "What happened", ">State"], body, "alerts")
