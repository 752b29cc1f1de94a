"""What the rules raised in the past year, and what they would have raised at another threshold."""

from datetime import date, timedelta

import pandas as pd

from db.frames import DATE
from db.reading import Reader
from db.schema.alerts import ALERTS
from engine.alerts.settings import Setting
from engine.alerts.watch import Finding, Key, Rule, Scope
from engine.analytics.quotes.market_days import latest_day

WEEKS = 52
FIFTY_TWO_WEEKS = timedelta(weeks=WEEKS)


def _past_year(reader: Reader, asof: date | None) -> tuple[date, date]:
    last = latest_day(reader, asof) or asof or date.today()
    return last - FIFTY_TWO_WEEKS, last


def past_year_by_rule(reader: Reader, asof: date | None) -> "pd.Series[int]":
    """How many alerts stand, for each rule that has any."""
    counts = reader.counts(ALERTS, ["rule"], *_past_year(reader, asof), superseded=False)
    return counts.set_index("rule")["rows"]


def compare_thresholds(
    reader: Reader, asof: date | None, rule: Rule, *, current: float, trial: float
) -> pd.DataFrame:
    """A rule's findings in the past year at either threshold, with their targets.

    The trial threshold's `effect` on each is "added" or "dropped", or it is found at "both".
    """
    scope = Scope(reader, *_past_year(reader, asof))

    def findings(threshold: float) -> dict[Key, Finding]:
        return {one.key: one for one in rule.findings(scope, Setting.fixed(threshold))}

    at_trial = findings(trial)
    at_current = findings(current)

    def effect(key: Key) -> str:
        if key not in at_trial:
            return "dropped"
        return "both" if key in at_current else "added"

    rows = [
        (one.date, effect(key), one.severity, one.message, one.target)
        for key, one in (at_current | at_trial).items()
    ]
    columns = ["date", "effect", "severity", "message", "target"]
    return pd.DataFrame(rows, columns=columns).astype({"date": DATE})
