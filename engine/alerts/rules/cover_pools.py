"""A rule on cover pools: over-collateralisation falls, or is under its minimum."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from db.frames import each_row
from db.schema.cover_pools import COVER_POOLS
from engine.alerts.settings import Setting, Threshold
from engine.alerts.targets import CoverPool
from engine.alerts.watch import Finding, Rule, Scope, Severity
from engine.analytics.cover_pools.reports import PROGRAMME, read_reports
from engine.analytics.issuers import read_issuers
from engine.market.arrays import days
from engine.market.instruments import issuer_item, issuer_part

_YEAR = pd.Timedelta(days=370)
_MIN_POINTS = 1.0
_NEWS_DAYS = 183  # Reports come weeks or months after their cut-off.


def _item(row: Any) -> str:
    return issuer_item(row.issuer_id, row.programme)


def _onsets(reports: list[Any], percent: Setting) -> Iterator[tuple[Any, Severity, str]]:
    """A fall is measured from the year's high, or from the last alert if that is later."""
    earlier: list[Any] = []
    was_short = False
    for row, limit in zip(reports, percent.on(days([r.date for r in reports])), strict=True):
        earlier = [one for one in earlier if row.date - one.date <= _YEAR] or earlier[-1:]
        high = max(reversed(earlier), key=lambda one: one.oc_pct, default=row)
        fall = high.oc_pct - row.oc_pct
        is_short = row.oc_pct < max(0, row.minimum_oc_pct)
        if is_short and not was_short:
            has_minimum = row.minimum_oc_pct > 0
            least = f"its minimum of {row.minimum_oc_pct:g}%" if has_minimum else "full cover"
            earlier = []
            yield row, "high", f"is {row.oc_pct:.2f}%, below {least}"
        elif fall >= max(_MIN_POINTS, limit / 100 * high.oc_pct):
            earlier = []
            since = f"{high.oc_pct:.1f}% on {high.date:%Y-%m-%d}"
            yield row, "high" if is_short else "medium", f"fell to {row.oc_pct:.1f}%, from {since}"
        earlier.append(row)
        was_short = is_short


def _falls(scope: Scope, percent: Setting) -> Iterator[Finding]:
    if (reports := read_reports(scope.reader, None, scope.last)).empty:
        return
    names = read_issuers(scope.reader)["issuer"]
    for _, own in reports.groupby(PROGRAMME):
        for row, severity, text in _onsets(each_row(own), percent):
            name = names[row.issuer_id]
            subject = f"{name} {row.programme} cover pool"
            yield Finding(
                date=row.date.date(),
                item=_item(row),
                subject=subject,
                severity=severity,
                value=round(row.oc_pct, 4),
                message=f"The over-collateralisation of the {subject} {text}.",
                target=CoverPool(int(row.issuer_id), row.programme),
                name=name,
                issuer_id=int(row.issuer_id),
            )


def _cushions(scope: Scope, alerts: pd.DataFrame) -> list[str]:
    reports = each_row(read_reports(scope.reader, None, None))
    found = {(_item(r), r.date): f"{r.oc_pct:.4f} {r.minimum_oc_pct:.4f}" for r in reports}
    return [found.get(key, "") for key in zip(alerts["item"], alerts["date"], strict=True)]


def _is_latest_news(scope: Scope, finding: Finding) -> bool:
    """The programme was followed already, and this report is later than those seen."""
    where = {"issuer_id": finding.issuer_id, "programme": issuer_part(finding.item)}
    seen = scope.before.last_date(COVER_POOLS, None, **where) if scope.before else None
    return bool(seen and seen <= finding.date)


RULES = [
    Rule(
        "falling_oc",
        "Falling over-collateralisation",
        "A cover pool has lost this share of its over-collateralisation, and at least a point, "
        "since its high of the past year or its last alert; or it is under its minimum.",
        reads=(COVER_POOLS,),
        find=_falls,
        threshold=Threshold("Share lost, %", 25, 1, 100),
        evidence=_cushions,
        news_days=_NEWS_DAYS,
        was_watched=_is_latest_news,
    )
]
