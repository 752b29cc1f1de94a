"""The rule on late data. Only the clock can tell, so a periodic task records the delays."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from db import revisions
from db.frames import each_row
from db.reading import Reader
from db.schema.alerts import FEED_DELAYS
from db.schema.base import Versioned
from db.schema.market import BOND_QUOTES, CDS_QUOTES, CURVES, SERIES
from db.store import Store
from engine.alerts.settings import Setting, Threshold, read_settings
from engine.alerts.targets import InputTable, PublicFeed
from engine.alerts.watch import Finding, Rule, Scope
from engine.analytics.quotes.market_days import QUOTE_MARKETS, latest_day
from engine.intake.edits import edit
from engine.intake.feeds import switches
from engine.intake.feeds.sources import FEEDS
from engine.market.arrays import days

_NAME = "late_feed"
_THRESHOLD = Threshold("Weekdays missed", 3, 1, 20)
_FILES = {
    CDS_QUOTES: "CDS quotes",
    BOND_QUOTES: "Bond quotes",
    CURVES: "Curves",
    SERIES: "Series",
}
_ABANDONED = timedelta(45)  # Files that end longer ago are history, not a feed.
_DAILY = 8  # Days with data among a table's last ten weekdays.
_NEVER = date(1900, 1, 1)  # The last day of a feed that has brought nothing.


class Arrival(NamedTuple):
    feed: str
    title: str
    last_day: date | None
    cause: str


def missed_weekdays(last_day: date, today: date) -> int:
    """Today's close is not due yet."""
    return max(int(np.busday_count(last_day + timedelta(1), today)), 0)


def _last_arrival(reader: Reader, table: Versioned, today: date) -> date | None:
    """A stray row is no arrival. Whether a row is one is known once it has been priced."""
    last = reader.last_date(table, today)
    priced = revisions.published(reader.store)
    if table in QUOTE_MARKETS and last == priced.last_date(table, today):
        return latest_day(priced, today, QUOTE_MARKETS[table]) or last
    return last


def _arrivals(reader: Reader, today: date) -> Iterator[Arrival]:
    on = [feed for feed in FEEDS.values() if switches.is_on(reader.store, feed)]
    fetched = {feed.name: feed.last_date(reader) for feed in on}
    for feed in on:
        if attempt := switches.last_attempt(reader.store, feed):
            cause = "" if attempt.succeeded else attempt.message
            if fetched[feed.name] or cause:
                yield Arrival(feed.name, f"The {feed.title} feed", fetched[feed.name], cause)
    for table, title in () if revisions.holds(reader, simulated=True) else _FILES.items():
        last = _last_arrival(reader, table, today)
        is_fetched = table in (CURVES, SERIES) and on
        if last and today - last <= _ABANDONED and not is_fetched:
            weekdays = pd.bdate_range(end=last, periods=10)
            if len(reader.dates_at(table, weekdays)) >= _DAILY:
                yield Arrival(table.name, title, last, "")


def record_delays(store: Store, today: date) -> bool:
    """Once for each silence of a feed that is on, or of a table that was imported daily."""
    is_new = False
    reader = revisions.at(store)
    day = days([today])
    setting = read_settings(reader, {_NAME: _THRESHOLD})[_NAME]
    known = {(row.feed, row.last_day.date()) for row in each_row(reader.rows(FEED_DELAYS))}
    for feed, title, last_day, cause in (
        _arrivals(reader, today) if setting.is_enabled(day)[0] else ()
    ):
        last = last_day or _NEVER
        if missed_weekdays(last, today) >= setting.on(day)[0] and (feed, last) not in known:
            dated = {"last_day": pd.Timestamp(last), "noticed": pd.Timestamp(today)}
            row = pd.DataFrame([{"feed": feed, "title": title, "cause": cause} | dated])
            is_new |= bool(edit(store, FEED_DELAYS, row, f"{title}: late"))
    return is_new


def _late(scope: Scope, fewest: Setting) -> Iterator[Finding]:
    for row in each_row(scope.reader.rows(FEED_DELAYS)):
        day = row.noticed.date()
        last = row.last_day.date()
        missed = np.nan if last == _NEVER else missed_weekdays(last, day)
        if missed < fewest.on(days([day]))[0]:
            continue
        state = (
            "has yet to arrive" if last == _NEVER else f"ends on {last}, {missed} weekdays short"
        )
        cause = f"; the last attempt failed: {row.cause.split('. ')[0]}" if row.cause else ""
        yield Finding(
            date=day,
            item=f"feed:{row.feed}",
            subject=row.title,
            severity="medium",
            value=missed,
            message=f"{row.title}: the data {state}{cause.rstrip('.')}.",
            target=PublicFeed(row.feed) if row.feed in FEEDS else InputTable(row.feed),
        )


RULES = [
    Rule(
        _NAME,
        "Late feed",
        "A public feed that is on, or a table that was imported daily, has missed this many "
        "weekdays before today.",
        reads=(FEED_DELAYS,),
        find=_late,
        threshold=_THRESHOLD,
        was_watched=lambda scope, finding: True,
        is_about_data=True,
        outlasts_its_rule=True,
    )
]
