"""What people do to alerts. Each step is one transaction, with its entry in the audit trail."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from db import audit
from db.alerts import change_cases, read_cases
from db.reading import Reader
from engine.alerts.inbox import DAY, ITEM_KEY, MARKET, read_alerts
from engine.alerts.rules import UNUSUAL_MOVE
from engine.errors import InputError

STATES = ("escalated", "open", "acknowledged", "closed")  # An item's is the first of its alerts'.
ACTIVE = STATES[:-1]
# Each step: the states that it is for, and the one that it leads to.
STEPS: dict[str, tuple[Sequence[str], str | None]] = {
    "acknowledge": (("open",), "acknowledged"),
    "escalate": (("open", "acknowledged"), "escalated"),
    "close": (ACTIVE, "closed"),
    "reopen": (("closed",), "open"),
    "assign": (ACTIVE, None),
    "snooze": (ACTIVE, None),
    "comment": (STATES, None),
}


class ItemKey(NamedTuple):
    """An item of the inbox, or one issuer's part of a market-wide day."""

    day: date
    rule: str
    about: str


def members(reader: Reader, item_keys: Sequence[ItemKey]) -> pd.DataFrame:
    """The alerts of these items, with `about` as the key has it."""
    rows = read_alerts(
        reader, date={key.day for key in item_keys}, rule={key.rule for key in item_keys}
    )
    wanted = set(item_keys)

    def is_wanted(rule: str, about: str) -> "pd.Series[bool]":
        keys = zip(rows["date"].dt.date, rows[rule], rows[about], strict=True)
        return pd.Series([key in wanted for key in keys], rows.index, bool)

    # A day that has since ceased to count as market-wide still answers to its old link.
    has_ceased = ~rows["date"].isin(rows["date"][(rows["about"] == MARKET) & ~rows["superseded"]])
    rows["whole"] = rows["about"].mask(has_ceased & (rows["rule"] == UNUSUAL_MOVE), MARKET)
    is_whole = is_wanted("item_rule", "whole")
    rows["about"] = rows["group"].mask(is_whole, rows["whole"])
    rows["item_rule"] = rows["rule"].mask(is_whole, rows["item_rule"])
    return rows[is_whole | is_wanted("rule", "group")]


def take_step(
    reader: Reader,
    item_keys: Sequence[ItemKey],
    step: str,
    text: str = "",
    values: Mapping[str, Any] | None = None,
) -> int:
    """On the alerts that the reader sees, so that none is closed unseen. Returns their number."""
    alerts = members(reader, item_keys)
    (states, state) = STEPS[step]
    actor = audit.actor()
    if alerts.empty:
        raise InputError("There is no such alert.")
    changes = dict(values or {})
    if state:
        changes |= {"state": state, "reason": text if state == "closed" else None}
        changes |= {} if state == "acknowledged" else {"snoozed_until": None}
    with reader.store.noting() as connection:
        cases = read_cases(connection, alerts)
        if (fit := cases[cases["state"].isin(states)]).empty:
            found = next(one for one in STATES if one in set(cases["state"]))
            raise InputError(f"It is {found} now. Reload to see who changed it.")
        change_cases(connection, fit, changes, (actor, step, text))
        for (_, rule, about), own in fit.groupby(ITEM_KEY, sort=False):
            subjects = f"{len(own)} alerts" if about in (MARKET, DAY) else ", ".join(own["subject"])
            subject = f"{own['date'].iloc[0]:%Y-%m-%d} {rule}: {subjects}"
            audit.record(connection, actor, f"{step}-alert", subject, text)
    return len(fit)
