"""Rules on issuance: its volume or its mix shifts from a year earlier."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from db.frames import each_row
from db.schema.public import MARKET_STATISTICS
from engine.alerts.settings import Setting, Threshold
from engine.alerts.targets import Issuance
from engine.alerts.watch import Finding, Rule, Scope
from engine.analytics.issuance.shifts import issuance_shifts
from engine.analytics.issuance.statistics import FREQUENCY_OF_MONTHS
from engine.market.arrays import days, ints
from engine.market.periods import parse_period
from engine.models.surveillance.conditions import begins

_NEWS_DAYS = 183  # Statistics come months after their period.
_ACRONYMS = {"us", "abs", "mbs", "rmbs", "cmbs", "cdo", "clo", "cmo", "hel"}


def _words(name: str) -> str:
    return " ".join(word.upper() if word in _ACRONYMS else word for word in name.split("_"))


def _read(scope: Scope, **where: Any) -> pd.DataFrame:
    rows = issuance_shifts(scope.reader, date.today(), **where)
    return rows if rows.empty else rows.assign(item="issuance:" + rows["market"])


def _onsets(rows: pd.DataFrame, by: list[str]) -> list[Any]:
    """A shift that shows again within a year is the same shift."""
    rows = rows.sort_values([*by, "day"], kind="stable")
    spell = ints(rows.groupby(by).ngroup())
    return each_row(rows[begins(spell, rows["day"].to_numpy(), 370)])


def _year_before(row: Any) -> str:
    """Named, since the Size and mix tab's growth is on the period just before."""
    period = f"{int(row.period_start[:4]) - 1}{row.period_start[4:]}"
    return f"in {period}, a year earlier"


def _finding(row: Any, text: str, dimension: str | None = None) -> Finding:
    region = _words(row.region)
    subject = f"{region[:1].upper()}{region[1:]} {_words(row.product)} issuance"
    target = Issuance(row.region, row.product, FREQUENCY_OF_MONTHS[row.months], dimension)
    day = parse_period(row.period_start).last_day
    return Finding(
        date=day,
        item=row.item,
        subject=subject,
        severity="low",
        value=round(row.shift, 4),
        message=f"{subject} {text}.",
        target=target,
    )


def _volumes(scope: Scope, percent: Setting) -> Iterator[Finding]:
    if (rows := _read(scope, dimension="total")).empty:
        return
    rows = rows.assign(shift=rows["growth_pct"])
    rows = rows[rows["shift"].abs() >= percent.on(rows["day"].to_numpy())]
    for row in _onsets(rows.assign(is_up=rows["shift"] > 0), ["item", "is_up"]):
        unit = "issues" if row.unit == "count" else f"{row.unit[:3].upper()} bn"
        text = (
            f"{'rose' if row.is_up else 'fell'} {abs(row.shift):,.0f}% to {row.total:,.1f} {unit} "
            f"in {row.period_start}, from {row.total_before:,.1f} {_year_before(row)}"
        )
        yield _finding(row, text)


def _mixes(scope: Scope, points: Setting) -> Iterator[Finding]:
    if (rows := _read(scope)).empty:
        return
    rows = rows[rows["dimension"] != "total"]
    rows = rows.assign(shift=rows["mix_shift_points"])
    rows = rows[rows["shift"].abs() >= points.on(rows["day"].to_numpy())]
    largest = rows.sort_values(["dimension", "category"]).sort_values(
        "shift", key=abs, ascending=False, kind="stable"
    )
    for row in _onsets(largest, ["item"]):
        text = (
            f"was {row.share:.0%} {_words(row.category)} in {row.period_start}, against "
            f"{row.share_before:.0%} {_year_before(row)}"
        )
        yield _finding(row, text, row.dimension)


def _totals(scope: Scope, alerts: pd.DataFrame) -> list[str]:
    rows = _read(scope, dimension="total")
    found = {(r.item, r.day): f"{r.total:.10g} {r.total_before:.10g}" for r in each_row(rows)}
    return [found.get(key, "") for key in zip(alerts["item"], days(alerts["date"]), strict=True)]


def _was_reported(scope: Scope, finding: Finding) -> bool:
    _, region, product = finding.item.split(":", 2)
    where = {"measure": "issuance", "region": region, "product": product}
    return bool(
        scope.before and len(scope.before.rows(MARKET_STATISTICS, ["unit"], None, None, **where))
    )


RULES = [
    Rule(
        name,
        label,
        description,
        reads=(MARKET_STATISTICS,),
        find=find,
        threshold=threshold,
        evidence=_totals,
        news_days=_NEWS_DAYS,
        was_watched=_was_reported,
    )
    for name, label, description, find, threshold in (
        (
            "issuance_shift",
            "Issuance volume",
            "A market's issuance differs this much from the same period a year earlier.",
            _volumes,
            Threshold("Change, %", 50, 1, 1000),
        ),
        (
            "issuance_mix",
            "Issuance mix",
            "A category's share of a market's issuance differs this much from the same period a "
            "year earlier.",
            _mixes,
            Threshold("Points", 15, 1, 100),
        ),
    )
]
