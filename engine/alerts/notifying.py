"""Tells the operator's destinations of new alerts, through Apprise and a queue in the store."""

import hashlib
import logging
import os
import re
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from db import notifications, revisions
from db.clock import now
from db.frames import each_row
from db.reading import Reader
from db.schema.alerts import ALERTS
from db.store import Store
from engine.alerts.inbox import MARKET, fold, item_path, read_alerts, with_links
from engine.alerts.rules import all_rules
from engine.alerts.watch import SEVERITIES
from engine.intake.refusals import Refusal

RETRY_MINUTES = (1, 5, 15, 60, 240, 720)
_STILL_NEWS = timedelta(3)
_MOST_LISTED = 5
_log = logging.getLogger(__name__)


def destinations() -> dict[str, str]:
    """NOTIFY_URLS, by a digest that gives none of their secrets away."""
    urls = re.split(r",?\s+|,(?=\w+://)", os.environ.get("NOTIFY_URLS", ""))
    return {hashlib.sha256(url.encode()).hexdigest()[:12]: url for url in urls if url}


def _lowest_grade() -> int:
    if (wanted := os.environ.get("NOTIFY_SEVERITY") or "low") not in SEVERITIES:
        raise Refusal(f"NOTIFY_SEVERITY must be one of {', '.join(SEVERITIES)}.")
    return SEVERITIES.index(wanted)


def _line(text: str) -> str:
    """Names are users' text: one must not start a header, or be a link in a Teams title."""
    return "".join(sign if sign.isprintable() else " " for sign in text).replace("](", "] (")


def _messages(reader: Reader, after_run: int) -> Iterator[dict[str, str]]:
    live = reader.rows(ALERTS, ["date", "raised_in"], historic=False)
    if (new := live[live["raised_in"] > after_run]).empty:
        return
    alerts = with_links(reader.store, read_alerts(reader, date=new["date"].unique()))
    is_news = (alerts["raised_in"] > after_run) & ~alerts["historic"]
    is_news &= alerts["grade"] <= _lowest_grade()
    site = os.environ.get("PUBLIC_URL") or f"http://127.0.0.1:{os.environ.get('PORT') or 8050}"
    site, mark = site.rstrip("/"), " (simulated)" * revisions.holds(reader, simulated=True)
    for item in each_row(fold(alerts)):
        if not is_news.iloc[item.members].any():
            continue
        own = alerts.iloc[item.members].sort_values("size", ascending=False, kind="stable")
        listed = own.drop_duplicates("group")["message"] if item.about == MARKET else own["message"]
        shown = [f"- {text}" for text in listed[:_MOST_LISTED]] if len(own) > 1 else []
        rest = [f"- and {len(own) - len(shown)} more"] * (len(own) > len(shown) > 0)
        lines = [item.message] * (item.about == MARKET or len(own) == 1) + shown + rest
        lines += ["", f"Work on it: {site}{item_path(item.date, item.rule, item.about)}"]
        lines += [f"As it stood: {site}{item.link}"]
        rule = f"{all_rules()[item.rule].label}: " * (item.about != MARKET)
        yield {
            "key": f"{item.date:%Y-%m-%d} {item.rule} {item.about}",
            "title": _line(f"[{item.severity}] {rule}{item.name}, {item.date:%Y-%m-%d}{mark}"),
            "body": "\n".join(map(_line, lines)),
        }


def _enqueue(store: Store, urls: Mapping[str, str]) -> None:
    """Only from published runs, so that a run that dies has told nobody."""
    reader, done = revisions.published(store), notifications.queued_to_run(store)
    if reader.snapshot.run > done:
        after = max(done, notifications.last_run_before(store, now() - _STILL_NEWS))
        rows = [
            message | {"destination": name, "service": url.partition("://")[0] * ("://" in url)}
            for message in _messages(reader, after)
            for name, url in urls.items()
        ]
        notifications.enqueue(store, rows, reader.snapshot.run)


def _send(url: str, title: str, body: str) -> str:
    """Why it failed; empty if it was accepted."""
    import apprise

    logging.getLogger("apprise").setLevel(logging.CRITICAL)  # Its warnings may quote the address.
    sender = apprise.Apprise(asset=apprise.AppriseAsset(async_mode=False, app_id="Spreadwatch"))
    if not sender.add(url):
        return "Apprise cannot read this entry of NOTIFY_URLS."
    if sender.notify(body, title, apprise.NotifyType.WARNING, apprise.NotifyFormat.TEXT):
        return ""
    return "The destination did not accept it, or could not be reached."


def _attempt(store: Store, row: Any, url: str) -> str:
    key, attempts = (row.key, row.destination), row.attempts + 1
    notifications.change(store, *key, state="sending", attempts=attempts)
    cause = _send(url, row.title, row.body)
    state = "sent" if not cause else "failed" if attempts > len(RETRY_MINUTES) else "waiting"
    wait = timedelta(minutes=RETRY_MINUTES[attempts - 1] if state == "waiting" else 0)
    notifications.change(store, *key, state=state, outcome=cause, due_at=now() + wait)
    if cause:
        _log.warning("Notification to %s %s: %s", row.service, row.destination, cause)
    return state


def notify(store: Store, stopping: threading.Event) -> Counter[str]:
    """Queues what is new and sends what is due. Returns how many attempts ended in each state."""
    outcomes: Counter[str] = Counter()
    if not (urls := destinations()):
        return outcomes
    with store.lock("notifications", wait=False) as is_ours:
        if not is_ours:
            return outcomes
        _enqueue(store, urls)
        down: set[str] = set()  # One failure spares the rest of a destination's queue the wait.
        for row in notifications.read_unsettled(store):
            if stopping.is_set():
                break
            key = row.key, row.destination
            if row.state == "sending":  # Its sender died; it may have arrived, so it stays.
                cause = "The sender stopped before it had an answer."
                notifications.change(store, *key, state="unconfirmed", outcome=cause)
            elif row.destination not in urls:
                cause = "This destination is no longer in NOTIFY_URLS."
                notifications.change(store, *key, state="failed", outcome=cause)
            elif row.due_at <= now() and row.destination not in down:
                outcomes[state := _attempt(store, row, urls[row.destination])] += 1
                down |= set() if state == "sent" else {row.destination}
    return outcomes
