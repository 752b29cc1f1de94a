"""Rules on a CDS curve: it turns inverted, or no hazards fit it."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from db.frames import each_row
from db.schema.spreads import CDS_HAZARDS
from engine.alerts.moves import TENOR, after_merges
from engine.alerts.settings import Setting, Threshold
from engine.alerts.targets import CdsQuote, IssuerSpreads
from engine.alerts.watch import Finding, Rule, Scope, bp, had_rows
from engine.market.arrays import days
from engine.market.instruments import CdsContract, CdsId, CdsTenor, issuer_of
from engine.market.tenors import parse_tenor
from engine.models.surveillance.conditions import QUIET_DAYS, begins

_CONTRACT = ["issuer_id", "currency", "seniority", "clause"]
_FAILURES = {
    "infeasible": "is too low for its shorter tenors, and would need a negative hazard",
    "above_maximum": "is too high for its shorter tenors, even with certain default",
}


def _item(issuer_id: int, currency: str, seniority: str, clause: str) -> str:
    return CdsId(issuer_id, CdsContract(currency, seniority, clause)).item


def _read(scope: Scope, **where: Any) -> pd.DataFrame:
    """By item, date and tenor."""
    columns = ["date", *_CONTRACT, "tenor", "spread_bp", "status", "left_out"]
    first = scope.first - timedelta(QUIET_DAYS)
    rows = scope.reader.rows(CDS_HAZARDS, columns, first, scope.last, **where)
    rows = rows[rows["left_out"].isna() | (rows["left_out"] == "unpriced")]
    years = {tenor: parse_tenor(tenor).years for tenor in rows["tenor"].unique()}
    items = [_item(*one) for one in rows[_CONTRACT].to_numpy().tolist()]
    rows = rows.assign(item=np.array(items, object), years=rows["tenor"].map(years).astype(float))
    return rows.sort_values(["item", "date", "years"], ignore_index=True)


def _onsets(scope: Scope, rows: pd.DataFrame) -> Iterator[tuple[Any, Any, str]]:
    rows = rows[begins(rows["item"].to_numpy(), days(rows["date"]))]
    for row, who in zip(each_row(rows), scope.about(rows["item"]), strict=True):
        yield row, who, who.label.replace(f" CDS {TENOR} ", " CDS curve ")


def _inversions(scope: Scope, margin: Setting) -> Iterator[Finding]:
    if (rows := _read(scope, inverted=True).dropna(subset="spread_bp")).empty:
        return
    short, long = (
        rows.loc[(rows["years"] - years).abs().groupby([rows["item"], rows["date"]]).idxmin()]
        for years in (1, 5)
    )
    both = short.merge(
        long[["item", "date", "tenor", "spread_bp"]], on=["item", "date"], suffixes=("", "_long")
    )
    both["gap"] = (both["spread_bp"] - both["spread_bp_long"]).round(4)
    for row, who, subject in _onsets(scope, both[both["gap"] > margin.on(days(both["date"]))]):
        yield Finding(
            date=row.date.date(),
            item=row.item,
            subject=subject,
            severity="high",
            value=row.gap,
            message=(
                f"{subject} turned inverted: {bp(row.spread_bp)} bp at {row.tenor} against "
                f"{bp(row.spread_bp_long)} bp at {row.tenor_long}."
            ),
            target=IssuerSpreads(int(row.issuer_id), period="1Y"),
            name=who.name,
            issuer_id=who.issuer_id,
        )


def _unfit(scope: Scope, _setting: Setting) -> Iterator[Finding]:
    for row, who, subject in _onsets(scope, _read(scope, status=list(_FAILURES))):
        quote = "quote" if np.isnan(row.spread_bp) else f"quote of {bp(row.spread_bp)} bp"
        point = CdsTenor(CdsContract(row.currency, row.seniority, row.clause), row.tenor)
        yield Finding(
            date=row.date.date(),
            item=row.item,
            subject=subject,
            severity="medium",
            value=row.spread_bp,
            message=f"{subject} allows arbitrage: its {row.tenor} {quote} {_FAILURES[row.status]}.",
            target=CdsQuote(int(row.issuer_id), str(point)),
            name=who.name,
            issuer_id=who.issuer_id,
        )


def _curves(scope: Scope, alerts: pd.DataFrame) -> list[str]:
    items = after_merges(scope.reader, alerts["item"])
    issuers = np.array([issuer_of(item) for item in items], np.int64)
    wanted = alerts[["date"]].assign(issuer_id=issuers).drop_duplicates(ignore_index=True)
    curves: dict[tuple[Any, str], list[str]] = {}
    # By month: every alert's issuer on every alert's day could be most of the table.
    for _, own in wanted.groupby(wanted["date"].dt.to_period("M")):
        where: dict[str, Any] = {"date": set(own["date"]), "issuer_id": set(own["issuer_id"])}
        rows = scope.reader.rows(CDS_HAZARDS, ["date", *_CONTRACT, "tenor", "spread_bp"], **where)
        for day, *contract, tenor, spread in rows.merge(own).to_numpy().tolist():
            item = _item(*contract)
            curves.setdefault((day, item), []).append(f"{tenor} {spread:.4f}")
    keys = zip(alerts["date"], items, strict=True)
    return ["; ".join(sorted(curves.get(key, []))) for key in keys]


def _was_quoted(scope: Scope, finding: Finding) -> bool:
    return had_rows(scope, CDS_HAZARDS, finding.date, issuer_id=finding.issuer_id)


RULES = [
    Rule(
        "inverted_curve",
        "Inverted curve",
        "A CDS curve's spread nearest one year rises above its spread nearest five years.",
        reads=(CDS_HAZARDS,),
        find=_inversions,
        threshold=Threshold("Inverted by more than, bp", 5, 1, 1000),
        evidence=_curves,
        was_watched=_was_quoted,
    ),
    Rule(
        "curve_arbitrage",
        "CDS arbitrage",
        "No hazard rate fits a CDS quote, given the shorter tenors of its curve.",
        reads=(CDS_HAZARDS,),
        find=_unfit,
        evidence=_curves,
        was_watched=_was_quoted,
    ),
]
