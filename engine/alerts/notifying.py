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

import pandas as pd

from db import notifications, revisions
from db.clock import now
from db.frames import each_row
from db.reading import Reader
from db.schema.alerts import ALERTS
from db.store import Store
from engine.alerts.inbox import ITEM_KEY, MARKET, fold, read_alerts, with_links
from engine.alerts.rules import MARKET_MOVE, all_rules
from engine.alerts.rules.held_data import HELD_QUOTE
from engine.alerts.targets import Links
from engine.alerts.watch import SEVERITIES
from engine.errors import InputError
from engine.market.instruments import issuer_part, split_item

RETRY_MINUTES = (1, 5, 15, 60, 240, 720)
_STILL_NEWS = timedelta(3)
_MAX_LISTED = 5
_log = logging.getLogger(__name__)


def destinations() -> dict[str, str]:
    """NOTIFY_URLS, by a digest that gives none of their secrets away."""
    urls = re.split(r",?\s+|,(?=\w+://)", os.environ.get("NOTIFY_URLS", ""))
    return {hashlib.sha256(url.encode()).hexdigest()[:12]: url for url in urls if url}


def _lowest_grade() -> int:
    if (wanted := os.environ.get("NOTIFY_SEVERITY") or "low") not in SEVERITIES:
        raise InputError(f"NOTIFY_SEVERITY must be one of {', '.join(SEVERITIES)}.")
    return SEVERITIES.index(wanted)


def _line(text: str) -> str:
    """Names are users' text: one must not start a header, or be a link in a Teams title."""
    return "".join(sign if sign.isprintable() else " " for sign in text).replace("](", "] (")


def _family(item: str) -> str:
    """An issuer's bonds and CDS are sent apart, so that their files' order changes nothing."""
    kind, _ = split_item(item)
    if kind == "issuer":
        return "cds" if issuer_part(item) == "cds" else "bond"
    return kind


def _key(item: Any, family: str, record: pd.DataFrame) -> str:
    """Each is sent once. So another severity is sent, and so is a successor that is no repeat."""
    if item.about == MARKET:
        return f"{item.date:%Y-%m-%d} {item.rule} {MARKET}"
    fresh = record[~record["is_repeat"]]
    edition = fresh["raised_in" if item.rule == HELD_QUOTE else "sequence"].max()
    return f"{item.date:%Y-%m-%d} {item.rule} {item.about} {family} {item.severity} {edition}"


def _message(item: Any, own: pd.DataFrame, links: Links, *, is_simulated: bool) -> dict[str, str]:
    site = os.environ.get("PUBLIC_URL") or f"http://127.0.0.1:{os.environ.get('PORT') or 8050}"
    own = own[own["rule"] != MARKET_MOVE].sort_values("size", ascending=False, kind="stable")
    is_wide = item.about == MARKET
    lines = [item.message] if is_wide or len(own) == 1 else []
    if is_wide or len(own) > 1:
        listed = (own.drop_duplicates("group") if is_wide else own)["message"][:_MAX_LISTED]
        lines += [f"- {text}" for text in listed]
        if len(own) > len(listed):
            lines.append(f"- and {len(own) - len(listed)} more")
    if item.sequence and not is_wide:
        lines.append("This replaces an earlier alert of the same day.")
    lines += [
        "",
        f"Work on it: {site.rstrip('/')}{links.to_item(item.date, item.rule, item.about)}",
    ]
    lines += [f"As it stood: {site.rstrip('/')}{item.link}"]

    rule = "" if is_wide else f"{all_rules()[item.rule].label}: "
    title = f"[{'data' if item.is_data else item.severity}] {rule}{item.name}, {item.date:%Y-%m-%d}"
    return {
        "title": _line(f"{title} (simulated)" if is_simulated else title),
        "body": "\n".join(map(_line, lines)),
    }


def _messages(reader: Reader, after_run: int, links: Links) -> Iterator[dict[str, str]]:
    live = reader.rows(ALERTS, ["date", "raised_in"], historic=False)
    if (new := live[live["raised_in"] > after_run]).empty:
        return
    alerts = with_links(reader.store, read_alerts(reader, date=new["date"].unique()), links)
    is_news = (alerts["raised_in"] > after_run) & ~alerts["historic"] & ~alerts["superseded"]
    alerts["is_news"] = is_news & (alerts["grade"] <= _lowest_grade())
    family = alerts["item"].map(_family).mask(alerts["about"] == MARKET, MARKET)
    is_simulated = revisions.holds(reader, simulated=True)
    for name, rows in alerts.groupby(family):
        for item in each_row(fold(rows)):
            own = rows.iloc[item.members]
            if own["is_news"].any():
                is_record = (rows[ITEM_KEY] == [item.date, item.rule, item.about]).all(axis=1)
                key = _key(item, str(name), rows[is_record])
                yield {"key": key, **_message(item, own, links, is_simulated=is_simulated)}


def _service(url: str) -> str:
    """The scheme. An entry without one may be all secret."""
    scheme, separator, _ = url.partition("://")
    return scheme if separator else ""


def _enqueue(store: Store, urls: Mapping[str, str], links: Links) -> None:
    """Only from published runs, so that a run that dies has told nobody."""
    reader = revisions.published(store)
    done = notifications.queued_to_run(store)
    if reader.snapshot.run > done:
        after = max(done, notifications.last_run_before(store, now() - _STILL_NEWS))
        rows = [
            message | {"destination": name, "service": _service(url)}
            for message in _messages(reader, after, links)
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
    key = (row.key, row.destination)
    attempts = row.attempts + 1
    notifications.change(store, *key, state="sending", attempts=attempts)
    cause = _send(url, row.title, row.body)
    if not cause:
        state = "sent"
    elif attempts > len(RETRY_MINUTES):
        state = "failed"
    else:
        state = "waiting"
    wait = timedelta(minutes=RETRY_MINUTES[attempts - 1] if state == "waiting" else 0)
    notifications.change(store, *key, state=state, outcome=cause, due_at=now() + wait)
    if cause:
        _log.warning("Notification to %s %s: %s", row.service, row.destination, cause)
    return state


def notify(store: Store, stopping: threading.Event, links: Links) -> Counter[str]:
    """Queues what is new and sends what is due. Returns how many attempts ended in each state."""
    outcomes: Counter[str] = Counter()
    if not (urls := destinations()):
        return outcomes
    with store.lock("notifications", wait=False) as is_ours:
        if not is_ours:
            return outcomes
        _enqueue(store, urls, links)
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
                state = _attempt(store, row, urls[row.destination])
                outcomes[state] += 1
                if state != "sent":
                    down.add(row.destination)
    return outcomes
