"""Each market day's verdict, and the counts behind it."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from db import runs
from db.frames import DATE, each_row
from db.reading import Reader
from db.schema.alerts import ALERT_SETTINGS, ALERTS, DAILY_SUMMARY, MOVE_SCORES
from db.schema.spreads import MARKET_DAYS
from engine.alerts.group_moves import is_pooled
from engine.alerts.inbox import MARKET, market_sentence, plural, read_alerts
from engine.alerts.moves import Moves, read_moves
from engine.alerts.rules import ISSUER_MOVE, MOVE_RULES, UNUSUAL_MOVE, all_settings
from engine.alerts.settings import ALWAYS
from engine.alerts.stress import ALL, Stress, stressed_issuers
from engine.alerts.watch import END_OF_TIME, market_words, move_spans
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.quotes.market_days import market_days
from engine.market.arrays import Ints, dates, days
from engine.models.surveillance.groups import median_moves

VERDICTS = ("market_wide", "stressed", "busy", "look", "normal", "not_judged")
YEAR = timedelta(365)
_BUSY_QUANTILE = 0.95
_MIN_FOR_BUSY = 3
_MIN_FOR_STRESS = 3  # Issuers, for one market among several.


def _move_counts(reader: Reader, moves: Moves) -> pd.DataFrame:
    """For each day with an entry."""
    calendar, place = moves.calendar
    is_scored = ~np.isnan(moves["score"])
    has_moved = ~np.isnan(moves["change_bp"])
    rate = all_settings(reader)[UNUSUAL_MOVE].on(moves.day) / 100
    group = pd.factorize(moves.instruments["group"])[0][moves.instrument]
    issuers = median_moves(group[has_moved], moves.day[has_moved], moves["change_bp"][has_moved])
    wider = np.searchsorted(calendar, issuers.day[issuers.median > 0])
    counts = {
        "moves_scored": np.bincount(place[is_scored], minlength=len(calendar)),
        "chance_alerts": np.bincount(place, rate * (is_scored & ~is_pooled(moves))).round(6),
        "issuers_moved": moves.issuers_per_day(has_moved),
        "issuers_wider": np.bincount(wider, minlength=len(calendar)),
        "issuers_scored": moves.issuers_per_day(is_scored),
    }
    return pd.DataFrame(counts, pd.Index(dates(calendar).astype(DATE)))


def _with_alert_counts(rows: pd.DataFrame, alerts: pd.DataFrame) -> pd.DataFrame:
    moves = alerts[alerts["rule"].isin([UNUSUAL_MOVE, ISSUER_MOVE])]
    rows = rows.assign(
        credit_alerts=alerts.groupby("date").size(),
        issuers_alerted=moves.groupby("date")["group"].nunique(),
        issuers_alerted_wider=moves[moves["value"] > 0].groupby("date")["group"].nunique(),
        issuers_alerted_tighter=moves[moves["value"] < 0].groupby("date")["group"].nunique(),
    ).fillna(0)
    share = rows["issuers_alerted"] / rows["issuers_scored"].where(rows["issuers_scored"] > 0)
    usual = share.rolling(YEAR, closed="left").quantile(_BUSY_QUANTILE)
    return rows.assign(is_busy=(share > usual) & (rows["issuers_alerted"] >= _MIN_FOR_BUSY))


def _alerts_sentence(day: Any, alerts: list[Any]) -> str:
    singles = sum(alert.rule == UNUSUAL_MOVE for alert in alerts)
    said = f"{plural(singles, 'unusual move').capitalize()} among {day.moves_scored:,.0f} scored"
    said += (
        f", where chance alone gives {day.chance_alerts:,.1f}."
        if day.chance_alerts >= 0.05
        else "."
    )
    if issuers := sum(alert.rule == ISSUER_MOVE for alert in alerts):
        said += f" The bonds of {plural(issuers, 'issuer')} moved as one."
    return said


def _others_sentence(alerts: list[Any]) -> str:
    if not (others := [alert for alert in alerts if alert.rule not in MOVE_RULES]):
        return ""
    grave = sum(alert.severity == "high" for alert in others)
    how_grave = f", {grave} of high severity" if grave else ""
    return f" Other rules raised {plural(len(others), 'alert')}{how_grave}."


def _stress_sentence(stress: dict[str, Stress], place: int) -> str:
    """Empty unless half of all issuers, or of one market's, are stressed on the day."""
    for market, counts in stress.items():
        stressed = counts.stressed[place]
        ranked = counts.ranked[place]
        if 2 * stressed >= ranked >= (1 if market == ALL else _MIN_FOR_STRESS):
            where = "" if market == ALL else f" in {market_words(market)}"
            return f"Issuers far wider than in their past year{where}: {stressed:,} of {ranked:,}. "
    return ""


def _verdict(day: Any, alerts: list[Any], stress: str) -> tuple[str, str, str]:
    """Its code, a few words, and a sentence or two."""
    others = _others_sentence(alerts)
    if wide := [alert for alert in alerts if alert.about == MARKET]:
        return "market_wide", "Market-wide event", market_sentence(pd.DataFrame(wide)) + others
    if not day.is_enabled:
        return "not_judged", "Not judged", f"The rule on unusual moves is turned off.{others}"
    said = _alerts_sentence(day, alerts) + others
    names = list(dict.fromkeys(alert.name for alert in alerts if alert.severity == "high"))
    who = names[0] if len(names) == 1 else f"{len(names)} names"
    if stress and (day.issuers_stressed > 1 or not names):
        words = f"A stressed market; look at {who}" if names else "A stressed market"
        return "stressed", words, stress + said
    if not day.moves_scored and not any(alert.rule == ISSUER_MOVE for alert in alerts):
        why = "A score needs 50 earlier moves." if day.issuers_moved else "No usable spread moved."
        return "not_judged", "Too little to judge", why + others
    if day.is_busy:
        more = "More issuers moved unusually than on 95% of the past year's days. "
        return "busy", "Busier than usual", more + said
    if names:
        return "look", f"Look at {who}" if stress else f"A normal market, but look at {who}", said
    return "normal", "A normal day", said


def summarise(reader: Reader, day: Ints) -> pd.DataFrame:
    """Rows of daily_summary for these rising days. Superseded and data alerts count in none."""
    first, last = dates(day[[0, -1]]).tolist()
    moves = read_moves(reader, ["spread_bp", "change_bp", "score"], first - YEAR, last)
    alerts = read_alerts(reader, first - YEAR, last, superseded=False)
    alerts = alerts[~alerts["is_data"]]
    wanted = pd.Index(dates(day).astype(DATE), name="date")
    counts = _move_counts(reader, moves)
    rows = _with_alert_counts(counts.reindex(counts.index.union(wanted)), alerts).loc[wanted]

    stress = stressed_issuers(moves, day)
    rows = rows.assign(
        is_enabled=all_settings(reader)[UNUSUAL_MOVE].is_enabled(day),
        issuers_ranked=stress[ALL].ranked,
        issuers_stressed=stress[ALL].stressed,
    )
    by_day = defaultdict(list)
    for alert in each_row(alerts[alerts["date"] >= wanted[0]]):
        by_day[alert.date].append(alert)
    rows[["verdict", "headline", "message"]] = [
        _verdict(row, by_day[row.Index], _stress_sentence(stress, place))
        for place, row in enumerate(each_row(rows))
    ]
    summary: pd.DataFrame = rows.rename_axis("date").reset_index()[list(DAILY_SUMMARY.columns)]
    return summary


def read_summary(reader: Reader, first: date, last: date) -> pd.DataFrame:
    """By date. For the runs of older versions, which stored none, it is worked out now."""
    if runs.last_step(reader, DAILY_SUMMARY.name, succeeded=True):
        return reader.rows(DAILY_SUMMARY, None, first, last).sort_values("date")
    moved = read_moves(reader, [], first, last).calendar[0]
    return summarise(reader, np.union1d(moved, days([last])))


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    day = market_days(job.reader, None if part.last == END_OF_TIME else part.last)
    day = day[day >= days([part.first])[0]]
    return summarise(job.reader, day) if len(day) else pd.DataFrame()


def _partitions(job: Job) -> Iterator[Partition]:
    """A day's verdict rests on the year before it, so a change reaches every later one."""
    firsts = []
    for table in (MARKET_DAYS, ALERTS, MOVE_SCORES):
        if len(changed := job.changes(table)):
            first = changed["first_date"].min().date()
            firsts.append(first.replace(day=1) if table is MOVE_SCORES else first)
    if len(job.changes(ALERT_SETTINGS)):
        firsts.append(ALWAYS)
    for span in move_spans(job.reader, min(firsts)) if firsts else ():
        yield Partition(*span, VERDICTS)


ANALYTICS = [
    Analytic(
        "Daily summary",
        version=1,
        table=DAILY_SUMMARY,
        stale=lambda job: (),
        compute=_compute,
        reads=(ALERTS, MOVE_SCORES, MARKET_DAYS),
        partitions=_partitions,
        waits_for=(ALERTS,),
    )
]
