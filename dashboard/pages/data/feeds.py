"""The Feeds tab: turning public sources on and off, and fetching them now."""

import threading
from concurrent.futures import Future
from contextvars import copy_context
from typing import Any

import pandas as pd
from dash import html

from dashboard.access.rights import Right
from dashboard.components.forms import action_form
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import View
from dashboard.web.actions import Action, Done, Form
from db import revisions
from db.frames import each_row
from db.store import Store
from engine.errors import InputError
from engine.intake.feeds import switches
from engine.intake.feeds.sources import FEEDS, Feed, find_feed
from engine.intake.feeds.switches import Attempt

_PATIENCE_SECONDS = 20  # Under a platform's limit for one request.


class FeedForm(Form, frozen=True):
    feed: str


class SwitchForm(FeedForm, frozen=True):
    on: bool


def _fetch(store: Store, form: FeedForm) -> Done:
    from engine.intake.feeds import fetching

    feed = find_feed(form.feed)
    outcome = Future[Attempt]()
    if switches.is_fetching(store, feed):
        return Done(f"{feed.title} is being fetched already.")

    def work() -> None:
        try:
            outcome.set_result(fetching.fetch(store, feed))
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=copy_context().run, args=(work,), daemon=True).start()
    try:
        attempt = outcome.result(_PATIENCE_SECONDS)
    except TimeoutError:
        return Done(f"{feed.title} is still being fetched. Its outcome will be on this tab.")
    return Done(f"{feed.title}{'' if attempt.succeeded else ' failed'}: {attempt.message}")


def _switch(store: Store, form: SwitchForm) -> Done:
    feed = find_feed(form.feed)
    switches.switch(store, feed, on=form.on)
    if not form.on:
        return Done(f"{feed.title} is off. What it brought stays.")
    try:
        return _fetch(store, form)
    except InputError as error:
        return Done(f"{feed.title} is on. {error}")


_FETCH = Action("fetch", FeedForm, _fetch, Right.ADMINISTER)
_SWITCH = Action("switch-feed", SwitchForm, _switch, Right.ADMINISTER)


def _row(store: Store, feed: Feed) -> dict[str, Any]:
    is_on = switches.is_on(store, feed)
    last = switches.last_attempt(store, feed)
    state = "failed" if last and not last.succeeded else "on"
    return {
        "feed": feed.name,
        "state": "off" if not is_on else "fetching" if switches.is_fetching(store, feed) else state,
        "data_until": str(feed.last_date(revisions.at(store)) or ""),
        "last_attempt_utc": f"{last.at:%Y-%m-%d %H:%M}" if last else "",
        "outcome": last.message if last else "",
        "next_attempt_utc": f"{last.next_due:%Y-%m-%d %H:%M}" if last and is_on else "",
        "terms": feed.terms,
    }


def _feeds(view: View[State]) -> pd.DataFrame:
    return pd.DataFrame([_row(view.reader.store, feed) for feed in FEEDS.values()])


def _card(row: Any) -> html.Div:
    feed = FEEDS[row.feed]
    is_on = row.state != "off"
    times = {
        "Data until {}": row.data_until,
        "last asked {} UTC": row.last_attempt_utc,
        "next {} UTC": row.next_attempt_utc,
    }
    when = ", ".join(text.format(value) for text, value in times.items() if value)
    buttons = [action_form(_FETCH, "Fetch now", fixed={"feed": feed.name})] if is_on else []
    buttons.append(
        action_form(
            _SWITCH,
            "Turn off" if is_on else "Turn on",
            fixed={"feed": feed.name, "on": "no" if is_on else "yes"},
            is_main=not is_on,
        )
    )
    title = [html.Strong(feed.title), html.Span(row.state, className=f"feed-state {row.state}")]
    return html.Div(
        [
            html.Div([html.Div(title), html.Div(feed.gives), html.Small(feed.terms)]),
            html.Div([html.Div(row.outcome), html.Small(when[:1].upper() + when[1:])]),
            html.Div(buttons, className="feed-buttons"),
        ],
        className=f"feed feed-{feed.name}",
    )


_PANEL = Panel(
    "feeds",
    "Free public data",
    units="nothing is asked of a source until its feed is on",
    method=(
        "A feed that is on is fetched every six hours, or an hour after a failure, while a "
        "scheduler runs. It asks from 30 days before its last stored day, so revised values are "
        "picked up as a new revision. An empty reply, an error page or a changed layout stores "
        "nothing. Each fetch is an import, and can be withdrawn like one."
    ),
    data=_feeds,
    draw=lambda rows, view: html.Div([_card(row) for row in each_row(rows)]),
    kind="table",
    is_live=True,
)

ACTIONS = [_FETCH, _SWITCH]
TABS = [Tab("feeds", "Feeds", order=25, state=State, panels=lambda view: [_PANEL])]
