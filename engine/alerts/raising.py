"""Raises alerts. Unlike other results they are never removed: one that the data no longer gives
stays on record, marked as superseded.
"""

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import pandas as pd

from db import revisions, runs
from db.frames import DATE
from db.reading import Snapshot
from db.schema.alerts import ALERT_LIMITS, ALERT_SETTINGS, ALERTS, MOVE_SCORES, SCORE_POOLS
from db.schema.base import Versioned
from db.schema.market import BONDS
from db.schema.tranches import CORRELATIONS
from engine.alerts.moves import SOURCES, after_merges, month_end
from engine.alerts.rules import all_rules, all_settings
from engine.alerts.settings import ALWAYS, Setting
from engine.alerts.targets import target_text
from engine.alerts.watch import END_OF_TIME, Finding, Key, Rule, Scope, move_spans
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.quotes.market_days import latest_day
from engine.market.arrays import days

Alert = dict[Any, Any]  # A row of the table.
_MATERIAL_GROWTH = 1.25  # A successor whose value is no larger is not notified again.


def _version() -> int:
    """Changes if a rule is added, removed, swapped for another or given a new version."""
    rules = sorted((rule.name, rule.version) for rule in all_rules().values())
    return zlib.crc32(repr(rules).encode()) >> 1


def _last_search(job: Job) -> tuple[runs.Step, Snapshot] | None:
    """Whatever its model version and pricing settings."""
    return runs.last_step(revisions.published(job.reader.store), ALERTS.name, succeeded=True)


def _first_change(job: Job, table: Versioned) -> date | None:
    if job.since is None and table.is_dated:
        return ALWAYS if job.reader.first_date(table) else None
    if (changed := job.changes(table)).empty:
        return None
    return changed["first_date"].min().date() if table.is_dated else ALWAYS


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
        if on_moves and len(spans := move_spans(job.reader, day)) > 1:
            yield from (Partition(*span, on_moves) for span in spans)
            names = [name for name in names if name not in on_moves]
        if names:
            yield Partition(day, END_OF_TIME, tuple(names))


def _is_news(rule: Rule, scope: Scope, finding: Finding, first_news: date) -> bool:
    if rule.is_news_at_once:
        return True
    if not scope.before or finding.date < first_news:
        return False
    if rule.was_watched:
        return rule.was_watched(scope, finding)
    return len(runs.read_changes(scope.before, rule.reads[0])) > 0


def _is_repeat(finding: Finding, last: Alert | None) -> bool:
    if last is None or last["severity"] != finding.severity or last["value"] * finding.value < 0:
        return False
    return not abs(finding.value) > _MATERIAL_GROWTH * abs(last["value"])


def _evidence(rule: Rule, scope: Scope, keys: Sequence[Key]) -> dict[Key, str]:
    if not (rule.evidence and keys):
        return {}
    wanted = pd.DataFrame(keys, columns=["date", "item"]).astype({"date": DATE})
    return dict(zip(keys, rule.evidence(scope, wanted), strict=True))


def _still_holds(rule: Rule, alert: Alert, finding: Finding | None) -> bool:
    if alert["corrected"]:
        return False
    if finding is None:
        return rule.outlasts_its_rule and not alert["superseded"]
    is_same = rule.evidence or rule.outlasts_its_rule or alert["message"] == finding.message
    return bool(is_same and alert["severity"] == finding.severity)


def _judge(
    rule: Rule, scope: Scope, setting: Setting, raised: pd.DataFrame, first_news: date
) -> list[Alert]:
    """The rule's alerts: those raised before, each standing or superseded, and the new."""
    found = {one.key: one for one in rule.findings(scope, setting)}
    records: dict[Key, list[Alert]] = {key: [] for key in found}
    raised = raised.sort_values("sequence")
    items = after_merges(scope.reader, raised["item"])
    for item, alert in zip(items, raised.to_dict("records"), strict=True):
        records.setdefault((alert["date"].date(), item), []).append(alert)
    evidence = _evidence(rule, scope, list(records))

    for key, alerts in records.items():
        if not setting.is_enabled(days([key[0]]))[0]:
            continue
        finding = found.get(key)
        standing = None
        last = next((alert for alert in alerts if not alert["superseded"]), None)
        for alert in reversed(alerts):
            alert["corrected"] = alert["evidence"] != evidence.get(key, "")
            is_standing = standing is None and _still_holds(rule, alert, finding)
            alert["superseded"] = not is_standing
            standing = alert if is_standing else standing
        if finding and standing:  # Older versions did not store these.
            standing |= {"market": finding.market, "change_bp": finding.change_bp}
        elif finding:
            new = {
                "date": pd.Timestamp(finding.date),
                "rule": rule.name,
                "sequence": max((alert["sequence"] + 1 for alert in alerts), default=0),
                "name": finding.name or finding.subject,
                "evidence": evidence.get(key, ""),
                "raised_in": scope.reader.snapshot.run,
                "historic": not _is_news(rule, scope, finding, first_news),
                "corrected": False,
                "superseded": False,
                "is_repeat": _is_repeat(finding, last),
            }
            fields = finding._asdict()
            fields["view"] = target_text(fields.pop("target"))
            alerts.append(fields | new)
    return [alert for alerts in records.values() for alert in alerts]


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    reader = job.reader
    today = date.today()
    last = None if part.last == END_OF_TIME else part.last
    search = _last_search(job)
    scope = Scope(reader, part.first, last, search and replace(reader, snapshot=search[1]))
    latest = latest_day(reader, today) or reader.last_date(CORRELATIONS, today) or today
    # What a new version's rules find in data that people have seen is no news.
    is_upgrade = search and search[0].model_version != _version()
    seen = scope.latest_before if is_upgrade else None

    settings = all_settings(reader)
    raised = reader.rows(ALERTS, None, part.first, last, rule=part.subjects)
    alerts = []
    for name in part.subjects:
        rule = all_rules()[name]
        first_news = max(latest - timedelta(rule.news_days), (seen or date.min) + timedelta(1))
        alerts += _judge(rule, scope, settings[name], raised[raised["rule"] == name], first_news)
    return pd.DataFrame(alerts)


ANALYTICS = [
    Analytic(
        "Alerts",
        version=_version(),
        table=ALERTS,
        stale=lambda job: (),
        compute=_compute,
        reads=tuple({t: t for rule in all_rules().values() for t in rule.reads if t.is_result}),
        partitions=_partitions,
        waits_for=(MOVE_SCORES, SCORE_POOLS),  # Or every quote would look stale, for good.
    )
]
