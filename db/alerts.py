"""What people did about alerts: states, events and watchlists. None of it has a revision."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from db.clock import now
from db.frames import fetch, insert, records
from db.reading import Reader, conditions
from db.schema.alerts import ALERTS, alert_cases, alert_events, watchlists
from db.schema.ledger import runs
from db.store import Connection, Store

KEY = list(ALERTS.key)
_UNTOUCHED: dict[str, Any] = {
    "state": "open",
    "reason": np.nan,
    "assignee": np.nan,
    "snoozed_until": np.datetime64("NaT", "s"),
}


def run_revisions(store: Store, first_run: int) -> dict[int, int]:
    query = sa.select(runs.c.id, runs.c.revision).where(runs.c.id >= first_run)
    with store.reading() as connection:
        return {row.id: row.revision for row in connection.execute(query)}


def last_event(store: Store) -> int:
    """No case changes without an event."""
    with store.reading() as connection:
        return connection.scalar(sa.select(sa.func.max(alert_events.c.id))) or 0


def unfinished_days(reader: Reader, last: date) -> list[date]:
    """Those with an alert that is not closed, and was raised live or has been worked on."""
    alert = ALERTS.table.c
    case = alert_cases.c
    seen = conditions(
        ALERTS, reader.snapshot.run, None, last, {"historic": False, "superseded": False}
    )
    is_touched = sa.exists().where(*(case[name] == alert[name] for name in KEY))
    waiting = sa.select(alert.date).where(*seen, ~is_touched)
    begun = sa.select(case.date).where(case.state != "closed", case.date <= last)
    with reader.store.reading() as connection:
        return list(connection.scalars(sa.union(waiting, begun)))


def closed_days(store: Store, last: date) -> list[date]:
    query = sa.select(alert_cases.c.date).filter_by(state="closed").distinct()
    with store.reading() as connection:
        return list(connection.scalars(query.where(alert_cases.c.date <= last)))


def read_cases(connection: Connection, alerts: pd.DataFrame) -> pd.DataFrame:
    """The alerts with their state, reason, assignee and snoozed_until, and `is_touched`."""
    span = [alerts["date"].min().date(), alerts["date"].max().date()] if len(alerts) else None
    during = alert_cases.c.date.between(*span) if span else sa.false()
    cases = fetch(connection, sa.select(alert_cases).where(during))
    row = np.full(len(alerts), -1)
    if len(cases):
        is_near = alerts["date"].isin(cases["date"]).to_numpy()
        keys = pd.MultiIndex.from_frame(alerts.loc[is_near, KEY])
        row[is_near] = pd.MultiIndex.from_frame(cases[KEY]).get_indexer(keys)
    found = {
        name: pd.Series(np.append(cases[name], blank)[row], alerts.index, cases[name].dtype)
        for name, blank in _UNTOUCHED.items()
    }
    return alerts.assign(**found, is_touched=row >= 0)


def with_cases(store: Store, alerts: pd.DataFrame) -> pd.DataFrame:
    with store.reading() as connection:
        return read_cases(connection, alerts)


def change_cases(
    connection: Connection, cases: pd.DataFrame, values: Mapping[str, Any], event: Sequence[str]
) -> None:
    """For rows from read_cases. The event is its actor, action and text."""
    keys = records(cases[KEY], alert_cases)
    insert(connection, alert_cases, cases.loc[~cases["is_touched"], KEY].assign(state="open"))
    if values:
        matches = [alert_cases.c[name] == sa.bindparam(f"old_{name}") for name in KEY]
        old = [{f"old_{name}": value for name, value in key.items()} for key in keys]
        connection.execute(alert_cases.update().where(*matches).values(**values), old)
    entry = dict(zip(("actor", "action", "text"), event, strict=True), at=now())
    connection.execute(alert_events.insert(), [key | entry for key in keys])


def read_events(store: Store, day: date, rule: str) -> pd.DataFrame:
    query = sa.select(alert_events).filter_by(date=day, rule=rule).order_by(alert_events.c.id)
    with store.reading() as connection:
        return fetch(connection, query)


def read_watchlist(store: Store, person: str) -> list[str]:
    query = sa.select(watchlists.c.target).filter_by(person=person)
    with store.reading() as connection:
        return list(connection.scalars(query))


def change_watchlist(store: Store, person: str, remove: Sequence[str], add: Sequence[str]) -> None:
    own = watchlists.delete().filter_by(person=person)
    with store.noting() as connection:
        connection.execute(own.where(watchlists.c.target.in_([*remove, *add])))
        for target in dict.fromkeys(add):
            connection.execute(watchlists.insert().values(person=person, target=target))
