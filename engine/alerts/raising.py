"""Raises alerts. Unlike other results they are only ever added, or marked as corrected."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pandas as pd

from db import revisions, runs
from db.frames import DATE
from db.reading import Reader
from db.schema.alerts import ALERT_LIMITS, ALERT_SETTINGS, ALERTS, MOVE_SCORES
from db.schema.base import Versioned
from db.schema.market import BONDS
from db.schema.tranches import CORRELATIONS
from engine.alerts.moves import SOURCES, after_merges, latest_day, month_end
from engine.alerts.rules import all_rules, all_settings
from engine.alerts.settings import ALWAYS, Setting
from engine.alerts.watch import Finding, Rule, Scope
from engine.analytics.base import Analytic, Job, Partition

_END, _YEAR = date(9999, 1, 1), timedelta(365)
_INSTRUMENT_DAYS = 300_000  # The most in one partition,
_SHORTEST_SPAN = timedelta(45)  # unless reading what leads up to it would be most of the work.


def _before(job: Job) -> Reader | None:
    """The run that last searched, whatever its model version and pricing settings."""
    last = runs.last_step(revisions.published(job.reader.store), ALERTS.name, succeeded=True)
    return last and replace(job.reader, snapshot=last[1])


def _first_change(job: Job, table: Versioned) -> date | None:
    if job.since is None and table.is_dated:
        return ALWAYS if job.reader.first_date(table) else None
    if (changed := job.changes(table)).empty:
        return None
    return changed["first_date"].min().date() if table.is_dated else ALWAYS


def _spans(reader: Reader, first: date) -> list[tuple[date, date]]:
    """From this day on, in pieces whose moves fit in memory."""
    begin, end = reader.first_date(MOVE_SCORES, first), reader.last_date(MOVE_SCORES)
    starts = [first]
    if begin and end and end - begin > _SHORTEST_SPAN:
        lately = reader.counts(MOVE_SCORES, ["date"], end - _YEAR)["rows"].max()
        step = max(timedelta(int(_INSTRUMENT_DAYS // lately)), _SHORTEST_SPAN)
        starts += [begin + n * step for n in range(1, (end - begin) // step + 1)]
    return list(zip(starts, [*(day - timedelta(1) for day in starts[1:]), _END], strict=True))


def _partitions(job: Job) -> Iterator[Partition]:
    """Rules that start on the same day are judged together, and share what they read."""
    rules = all_rules().values()
    first = {table: _first_change(job, table) for table in {t for r in rules for t in r.reads}}
    quoted = min(filter(None, map(first.get, SOURCES.values())), default=None)
    if month := first[MOVE_SCORES]:  # Scores are logged by month; their spreads tell the day.
        is_by_day = (
            job.since and quoted and month_end(quoted) == month and not _first_change(job, BONDS)
        )
        first[MOVE_SCORES] = quoted if is_by_day else month.replace(day=1)
    resettled = None
    if job.since and any(len(job.changes(table)) for table in (ALERT_SETTINGS, ALERT_LIMITS)):
        resettled = latest_day(replace(job.reader, snapshot=job.since), date.today()) or ALWAYS
    starts: dict[date, list[str]] = {}
    for rule in rules:
        if found := [day for day in (resettled, *map(first.get, rule.reads)) if day]:
            starts.setdefault(min(found), []).append(rule.name)
    for day, names in starts.items():
        on_moves = tuple(name for name in names if MOVE_SCORES in all_rules()[name].reads)
        if on_moves and len(spans := _spans(job.reader, day)) > 1:
            yield from (Partition(*span, on_moves) for span in spans)
            names = [name for name in names if name not in on_moves]
        if names:
            yield Partition(day, _END, tuple(names))


def _is_news(rule: Rule, scope: Scope, finding: Finding, latest: date) -> bool:
    if not scope.before or latest - finding.date > timedelta(rule.news_days):
        return False
    if rule.was_watched:
        return rule.was_watched(scope, finding)
    return len(runs.read_changes(scope.before, rule.reads[0])) > 0


def _judge(
    rule: Rule, scope: Scope, setting: Setting, raised: pd.DataFrame, latest: date
) -> pd.DataFrame:
    """The rule's alerts: those raised before, and the new."""
    current = raised.assign(item=np.array(after_merges(scope.reader, raised["item"]), object))
    known = set(zip(current["date"].dt.date, current["item"], strict=True))
    found = [one for one in rule.findings(scope, setting) if one[:2] not in known]
    if not found and not (rule.evidence and known):
        return raised
    new = pd.DataFrame(found, columns=Finding._fields).astype({"date": DATE})
    evidence = np.full(len(raised) + len(new), "", object)
    if rule.evidence:
        both = pd.concat([part[["date", "item"]] for part in (current, new) if len(part)])
        evidence[:] = rule.evidence(scope, both)
        raised = raised.assign(corrected=evidence[: len(raised)] != raised["evidence"].to_numpy())
    new = new.assign(
        rule=rule.name,
        name=[one.name or one.subject for one in found],
        evidence=evidence[len(raised) :],
        raised_in=scope.reader.snapshot.run,
        historic=[not _is_news(rule, scope, one, latest) for one in found],
        corrected=False,
    )
    return pd.concat([part for part in (raised, new) if len(part)], ignore_index=True)


def _price(job: Job, part: Partition) -> pd.DataFrame:
    reader, today = job.reader, date.today()
    last, settings = None if part.last == _END else part.last, all_settings(reader)
    lasts = latest_day(reader, today), reader.last_date(CORRELATIONS, today)
    latest = max(filter(None, lasts), default=today)
    scope = Scope(
        reader, part.first, last, _before(job), (last or latest) - part.first >= _YEAR / 2
    )
    raised = reader.rows(ALERTS, None, part.first, last, rule=part.subjects)
    judged = [
        _judge(all_rules()[name], scope, settings[name], raised[raised["rule"] == name], latest)
        for name in part.subjects
    ]
    return pd.concat([rows for rows in judged if len(rows)] or [raised], ignore_index=True)


ANALYTICS = [
    Analytic(
        "Alerts",
        sum(rule.version for rule in all_rules().values()),
        ALERTS,
        lambda job: (),
        _price,
        tuple({t: t for rule in all_rules().values() for t in rule.reads if t.is_result}),
        partitions=_partitions,
        waits_for=(MOVE_SCORES,),  # Or every quote would look stale, for good.
    )
]
