"""Which alerts need attention. These take alerts with their cases: see `db.alerts.with_cases`."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from engine.alerts.inbox import fold, item_codes, ranked
from engine.alerts.rules import MOVE_RULES
from engine.alerts.rules.held_data import HELD_QUOTE
from engine.alerts.workflow import STATES

RECENT = timedelta(7)  # How long any historic alert is worth a look,
LASTING = timedelta(91)  # and a grave condition, which tends to last.
_LASTING_MOVE_BP = 50  # A widening as large is as lasting.
_SNOOZED_URGENCY = STATES.index("closed") - 0.5  # After every other that is not closed.


def is_snoozed(alerts: pd.DataFrame) -> "pd.Series[bool]":
    return (alerts["snoozed_until"] > pd.Timestamp(date.today())) & (alerts["state"] != "closed")


def needs_attention(alerts: pd.DataFrame, market_day: date | None) -> "pd.Series[bool]":
    """Whether each is someone's to deal with now: not closed, snoozed, superseded or long past.

    One that someone has worked on needs attention until it is closed.
    """
    latest = pd.Timestamp(market_day) if market_day else alerts["date"].max()
    age = latest - alerts["date"]
    is_minor = alerts["rule"].isin(MOVE_RULES) & ~(alerts["change_bp"] >= _LASTING_MOVE_BP)
    is_grave = ((alerts["severity"] == "high") & ~is_minor) | (alerts["rule"] == HELD_QUOTE)
    is_recent = (age < RECENT) | (is_grave & (age < LASTING))
    is_due = (~alerts["historic"] | is_recent) & ~alerts["superseded"]
    return (alerts["state"] != "closed") & (is_due | alerts["is_touched"]) & ~is_snoozed(alerts)


def is_past_history(alerts: pd.DataFrame, market_day: date | None) -> "pd.Series[bool]":
    """Today's alert is today's, although it may have come with a history and told nobody."""
    return alerts["historic"] & (alerts["date"] < pd.Timestamp(market_day or date.max))


def inbox_items(alerts: pd.DataFrame, is_wanted: "pd.Series[bool] | None" = None) -> pd.DataFrame:
    """The items that hold a wanted alert. An item is as far along as its most pressing alert.

    The lower an item's `urgency`, the more pressing it is.
    """
    if is_wanted is not None:
        code = item_codes(alerts)
        alerts = alerts[np.isin(code, code[is_wanted.to_numpy()])]
    items = fold(alerts)
    by_state = pd.Index(STATES).get_indexer(pd.Index(alerts["state"]))
    urgency = np.where(is_snoozed(alerts), _SNOOZED_URGENCY, by_state)
    leading = [rows[urgency[rows].argmin()] for rows in items["members"]]
    case = alerts.iloc[leading].set_axis(items.index)
    return items.assign(
        state=case["state"].mask(is_snoozed(case), "snoozed"),
        assignee=case["assignee"],
        snoozed_until=case["snoozed_until"],
        reason=case["reason"],
        urgency=urgency[leading],
    )


def standing_credit_alerts(alerts: pd.DataFrame) -> pd.DataFrame:
    return alerts[~alerts["is_data"] & ~alerts["superseded"]]


def top_items(alerts: pd.DataFrame, market_day: date) -> pd.DataFrame:
    """The day's credit items, and then those from before that still need attention."""
    alerts = standing_credit_alerts(alerts)
    today = pd.Timestamp(market_day)
    items = inbox_items(alerts, needs_attention(alerts, market_day) | (alerts["date"] >= today))
    items = items.assign(is_today=items["date"] >= today)
    return ranked(items).sort_values("is_today", ascending=False, kind="stable")


def count_by_state(items: pd.DataFrame, state: str) -> tuple[int, int]:
    """The items in that state, and how many of them are credit items of high severity."""
    own = items[items["state"] == state]
    return len(own), int(((own["severity"] == "high") & ~own["is_data"]).sum())
