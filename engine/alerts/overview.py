"""What is said of one market day, beside its verdict in `summary` and its `movers`."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import pandas as pd

from db import runs
from db.reading import Reader
from db.schema.alerts import ALERTS, DAILY_SUMMARY
from db.schema.market import BOND_QUOTES, CDS_QUOTES, CURVES, SERIES
from engine.alerts.inbox import read_alerts
from engine.alerts.moves import TENOR
from engine.alerts.rules import UNUSUAL_MOVE, data_rules
from engine.alerts.rules.held_data import HELD_QUOTE, REFUSED_FILE
from engine.alerts.rules.stale import STALE_QUOTE
from engine.alerts.summary import read_summary
from engine.analytics.spreads.monitor import all_credit

_FOUR_WEEKS = timedelta(28)
_MAX_HEADLINE_SPREADS = 4
_INPUTS = {"CDS": CDS_QUOTES, "bond quotes": BOND_QUOTES, "curves": CURVES, "series": SERIES}


def was_searched(reader: Reader) -> bool:
    """Whether any run up to this revision has searched for alerts."""
    return runs.last_step(reader, ALERTS.name, succeeded=True) is not None


def has_search_failed(reader: Reader) -> bool:
    """Whether the last search for alerts, or the last summing up of them, ended in an error."""
    for table in (ALERTS, DAILY_SUMMARY):
        last = runs.last_step(reader, table.name, succeeded=False)
        if last and last[0].error:
            return True
    return False


class AgainstChance(NamedTuple):
    raised: int
    expected: float


def unusual_moves_in_four_weeks(reader: Reader, last: date) -> AgainstChance:
    """Those that stand, against the false-alarm rate times the moves that were scored singly."""
    first = last - _FOUR_WEEKS + timedelta(1)
    raised = reader.rows(ALERTS, ["date"], first, last, rule=UNUSUAL_MOVE, superseded=False)
    return AgainstChance(len(raised), read_summary(reader, first, last)["chance_alerts"].sum())


def breadth_of_stress(summaries: pd.DataFrame) -> pd.DataFrame:
    """Of each day's issuers with a scored move, the percent that alerted wider, and tighter."""
    scored = summaries["issuers_scored"].where(summaries["issuers_scored"] > 0)

    def percent(column: str) -> "pd.Series[float]":
        return (100 * summaries[column] / scored).clip(upper=100).fillna(0.0)

    return summaries[["date"]].assign(
        wider_pct=percent("issuers_alerted_wider"),
        tighter_pct=percent("issuers_alerted_tighter"),
    )


def share_wider(summary: Any) -> float | None:
    """Of the issuers that moved on the day of this row of the summary."""
    return summary.issuers_wider / summary.issuers_moved if summary.issuers_moved else None


def share_stressed(summary: Any) -> float | None:
    """Of the issuers with enough history to tell: see `engine.alerts.stress`."""
    return summary.issuers_stressed / summary.issuers_ranked if summary.issuers_ranked else None


def headline_spreads(monitor: pd.DataFrame) -> pd.DataFrame:
    """In place of indices: the first few series and five-year covered curves, usable first."""
    is_benchmark = (monitor["market"] == "curve") & (monitor["detail"] == TENOR)
    rows = monitor[(monitor["market"] == "series") | is_benchmark]
    rows = rows.assign(item=rows["market"] + ":" + rows["subject"], old=rows["left_out"].notna())
    return rows.sort_values(["old", "item"]).head(_MAX_HEADLINE_SPREADS)


def stale_quotes(monitor: pd.DataFrame) -> pd.DataFrame:
    """The most recent silence first: it is the one that may be news."""
    rows = all_credit(monitor)
    return rows[rows["left_out"] == "stale"].sort_values(["weekdays_unchanged", "name", "subject"])


def count_on_old_curves(monitor: pd.DataFrame) -> int:
    """The bond spreads that rest on an earlier day's curve."""
    return int((monitor["left_out"] == "old_curve").sum()) if len(monitor) else 0


def inputs_behind(reader: Reader, market_day: date) -> dict[str, date]:
    """The last day of each kind of input that ends before the market's."""
    ends = {name: reader.last_date(table, market_day) for name, table in _INPUTS.items()}
    return {name: last for name, last in ends.items() if last and last < market_day}


class DataAlerts(NamedTuple):
    """Each has the latest first."""

    waiting_files: pd.DataFrame
    held_quotes: pd.DataFrame  # Of the four weeks before the market day, and since.
    late_feeds: pd.DataFrame  # Noticed after the market day.


def standing_data_alerts(reader: Reader, asof: date | None, market_day: date | None) -> DataAlerts:
    """Stale quotes are not among them: `stale_quotes` has those."""
    rules = [rule for rule in data_rules() if rule != STALE_QUOTE]
    alerts = read_alerts(reader, None, asof, rule=rules, superseded=False)
    since = pd.Timestamp(market_day or date.min + _FOUR_WEEKS)
    is_file = alerts["rule"] == REFUSED_FILE
    is_held = alerts["rule"] == HELD_QUOTE
    return DataAlerts(
        waiting_files=alerts[is_file],
        held_quotes=alerts[is_held & (alerts["date"] >= since - _FOUR_WEEKS)],
        late_feeds=alerts[~is_file & ~is_held & (alerts["date"] > since)],
    )
