"""Rules on index tranches: a correlation jumps, quotes allow arbitrage, or calibration fails."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from functools import partial
from typing import Any

import pandas as pd

from db.frames import each_row
from db.schema.tranches import CORRELATIONS, TRANCHE_KEY
from engine.alerts.settings import Setting, Threshold
from engine.alerts.targets import CorrelationHistory, CorrelationSkew, Target
from engine.alerts.watch import Finding, Rule, Scope, had_rows
from engine.market.arrays import days, ints
from engine.models.surveillance.conditions import begins

_APART_DAYS = 35  # Tranches may be quoted only monthly.
_ARBITRAGE = {
    "arbitrage": "implies an impossible expected loss, given the tranches beside it",
    "inverted_spreads": "pays a higher par spread than one that is junior to it",
}
_FAILURES = {
    "unreachable": "is repriced by no base correlation, given those below it",
    "index_infeasible": "has an index level that no hazards give",
    "bad_curve": "has a discount curve that cannot be built",
}


def _read(scope: Scope, **where: Any) -> pd.DataFrame:
    columns = [*TRANCHE_KEY, "tenor", "base", "status"]
    first = scope.first - timedelta(_APART_DAYS)
    return scope.reader.rows(CORRELATIONS, columns, first, scope.last, **where)


def _item(index: str, maturity: Any) -> str:
    return f"index:{maturity:%F}:{index}"


def _finding(row: Any, value: float, text: str, target: Target) -> Finding:
    subject = f"{row.index} {row.tenor}"
    return Finding(
        date=row.date.date(),
        item=_item(row.index, row.maturity),
        subject=subject,
        severity="medium",
        value=value,
        message=f"{subject}: the {row.attach_pct:g}–{row.detach_pct:g}% tranche{text}.",
        target=target,
    )


def _jumps(scope: Scope, points: Setting) -> Iterator[Finding]:
    if (rows := _read(scope).dropna(subset="base").sort_values("date")).empty:
        return
    earlier = rows.groupby(["index", "maturity", "detach_pct"])[["date", "base"]].shift()
    rows = rows.assign(before=earlier["base"], since=earlier["date"])
    rows = rows.assign(jump=100 * (rows["base"] - rows["before"]))
    is_jump = rows["jump"].abs() >= points.on(days(rows["date"]))
    rows = rows[is_jump & ((rows["date"] - rows["since"]).dt.days <= _APART_DAYS)]
    for row in each_row(rows.sort_values("jump", key=abs)):  # The largest of a day prevails.
        text = (
            f"'s base correlation {'rose' if row.jump > 0 else 'fell'} {abs(row.jump):.1f} points "
            f"to {row.base:.1%}, from {row.before:.1%} on {row.since:%F}"
        )
        yield _finding(row, round(row.jump, 4), text, CorrelationHistory(row.index, row.tenor))


def _statuses(texts: Mapping[str, str], scope: Scope, _setting: Setting) -> Iterator[Finding]:
    rows = _read(scope, status=list(texts)).sort_values(["index", "maturity", "date", "attach_pct"])
    strip = ints(rows.groupby(["index", "maturity"]).ngroup())
    for row in each_row(rows[begins(strip, days(rows["date"]), _APART_DAYS)]):
        skew = CorrelationSkew(row.index, row.tenor)
        yield _finding(row, row.detach_pct, f" {texts[row.status]}", skew)


def _quotes(scope: Scope, alerts: pd.DataFrame) -> list[str]:
    columns = [*TRANCHE_KEY, "index_bp", "upfront_pct", "running_bp"]
    rows = scope.reader.rows(CORRELATIONS, columns, date=alerts["date"].unique())
    strips: dict[tuple[Any, str], list[str]] = {}
    for day, index, maturity, *quote in rows.to_numpy().tolist():
        text = " ".join(f"{number:.8g}" for number in quote)
        strips.setdefault((day, _item(index, maturity)), []).append(text)
    keys = zip(alerts["date"], alerts["item"], strict=True)
    return ["; ".join(sorted(strips.get(key, []))) for key in keys]


def _was_quoted(scope: Scope, finding: Finding) -> bool:
    assert isinstance(finding.target, CorrelationHistory | CorrelationSkew)
    return had_rows(scope, CORRELATIONS, finding.date, index=finding.target.index)


_rule = partial(Rule, reads=(CORRELATIONS,), evidence=_quotes, was_watched=_was_quoted)
RULES = [
    _rule(
        "correlation_jump",
        "Correlation jump",
        "A base correlation moves this far from its previous quote, at the same maturity.",
        find=_jumps,
        threshold=Threshold("Points", 5, 0.1, 100),
    ),
    _rule(
        "tranche_arbitrage",
        "Tranche arbitrage",
        "An index's tranche quotes imply an impossible expected loss, or pay more for less risk.",
        find=partial(_statuses, _ARBITRAGE),
    ),
    _rule(
        "failed_calibration",
        "Failed calibration",
        "No base correlation reprices a tranche, or no hazards give its index's level.",
        find=partial(_statuses, _FAILURES),
    ),
]
