"""Rules on the median move: of an issuer's bonds, and of a market's issuers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from db.frames import each_row
from db.schema.alerts import MOVE_SCORES
from engine.alerts.rules import ISSUER_MOVE, MARKET_MOVE
from engine.alerts.settings import Setting, Threshold
from engine.alerts.targets import IssuerSpreads, MarketSpreads
from engine.alerts.watch import (
    Finding,
    Rule,
    Scope,
    bp,
    market_words,
    severity_of,
    to_date,
    was_scored,
)
from engine.analytics.issuers import read_issuers
from engine.market.arrays import dates, days, ints
from engine.market.cds_dates import standard_maturities
from engine.market.instruments import issuer_item

_AGREEING_SHARE = 0.75  # Of an issuer's bonds. Noisy prices move every way.
_MIN_MARKET_MOVE_BP = 1.0


def _issuer_item(row: Any) -> str:
    return issuer_item(row.issuer_id, row.market)


def is_issuer_move(moves: pd.DataFrame, deviations: Any, min_bp: Any) -> "pd.Series[bool]":
    """For rows of `issuer_moves`. The limits are numbers, or one for each row."""
    is_large = (moves["score"].abs() >= deviations) & (moves["change_bp"].abs() >= min_bp)
    is_raised: pd.Series[bool] = is_large & (moves["agreeing"] >= _AGREEING_SHARE * moves["bonds"])
    return is_raised


def _issuers(scope: Scope, deviations: Setting) -> Iterator[Finding]:
    rows = scope.issuer_moves
    day = rows["day"].to_numpy()
    min_bp = scope.group_settings["issuer_move_bp"].on(day)
    rows = rows[scope.holds(day) & is_issuer_move(rows, deviations.on(day), min_bp)]
    names = read_issuers(scope.reader)["issuer"]
    for row in each_row(rows):
        name = names[row.issuer_id]
        subject = f"{name} {market_words(row.market)}"
        agreeing = "all" if row.agreeing == row.bonds else f"{row.agreeing} of"
        yield Finding(
            date=to_date(row.day),
            item=_issuer_item(row),
            subject=subject,
            severity=severity_of(row.score),
            value=row.score,
            message=(
                f"{subject} {'widened' if row.change_bp > 0 else 'tightened'} by a median of "
                f"{bp(abs(row.change_bp))} bp, {abs(row.score):.1f} times their usual "
                f"{bp(row.deviation_bp)} bp; {agreeing} {row.bonds} moved that way."
            ),
            target=IssuerSpreads(int(row.issuer_id), period="3M"),
            name=name,
            issuer_id=row.issuer_id,
            own_score=row.score,
            market=row.market,
            change_bp=round(row.change_bp, 4),
        )


def _issuers_medians(scope: Scope, alerts: pd.DataFrame) -> list[str]:
    rows = scope.issuer_moves
    rows = rows[rows["day"].isin(days(alerts["date"]))]
    found = {(_issuer_item(r), r.day): f"{r.bonds} {r.change_bp:+.4f}" for r in each_row(rows)}
    return [found.get(key, "") for key in zip(alerts["item"], days(alerts["date"]), strict=True)]


def _roll_note(market: str, day: int) -> str:
    """On a roll the five-year contract is months longer, which alone moves its spread."""
    around = days(np.busday_offset(dates(day), [-1, 0], roll="backward"))
    before, after = standard_maturities(around, ints([60, 60]))
    return " The five-year contract rolled that day." if market == "cds" and after > before else ""


def _markets(scope: Scope, deviations: Setting) -> Iterator[Finding]:
    rows = scope.market_moves
    settings = scope.group_settings
    day = rows["day"].to_numpy()
    rows = rows[
        scope.holds(day)
        & (rows["score"].abs() >= deviations.on(day))
        & (rows["change_bp"].abs() >= _MIN_MARKET_MOVE_BP)
        & (rows["issuers"] >= settings["market_issuers"].on(day))
        & (100 * rows["agreeing"] >= settings["market_share"].on(day) * rows["watched"])
    ]
    for row in each_row(rows):
        words = market_words(row.market)
        subject = words[0].upper() + words[1:]
        agreeing = "all" if row.agreeing == row.issuers else f"{row.agreeing} of"
        yield Finding(
            date=to_date(row.day),
            item=f"market:{row.market}",
            subject=subject,
            severity="high" if row.score > 0 else "medium",
            value=row.score,
            message=(
                f"{subject}: the median issuer {'widened' if row.score > 0 else 'tightened'} "
                f"{bp(abs(row.change_bp))} bp, {abs(row.score):.1f} times its usual move; "
                f"{agreeing} {row.issuers} issuers moved that way."
                f"{_roll_note(row.market, row.day)}"
            ),
            target=MarketSpreads(row.market),
            issuers_scored=row.issuers,
            market=row.market,
            change_bp=round(row.change_bp, 4),
        )


def _markets_medians(scope: Scope, alerts: pd.DataFrame) -> list[str]:
    found = {
        (f"market:{row.market}", row.day): f"{row.issuers} {row.change_bp:+.4f}"
        for row in each_row(scope.market_moves)
    }
    return [found.get(key, "") for key in zip(alerts["item"], days(alerts["date"]), strict=True)]


def _was_watched(scope: Scope, finding: Finding) -> bool:
    return finding.market in scope.scored_before and scope.was_current(finding.date)


RULES = [
    Rule(
        ISSUER_MOVE,
        "Issuer move",
        "The median move of an issuer's three or more bonds of a kind is this many times its "
        "usual size, and three quarters of them move that way.",
        reads=(MOVE_SCORES,),
        find=_issuers,
        threshold=Threshold("Standard deviations", 3.2, 1, 50),
        evidence=_issuers_medians,
        was_watched=was_scored,
    ),
    Rule(
        MARKET_MOVE,
        "Market-wide move",
        "The move of a market's median issuer is this many times its usual size.",
        reads=(MOVE_SCORES,),
        find=_markets,
        threshold=Threshold("Standard deviations", 4, 1, 50),
        evidence=_markets_medians,
        was_watched=_was_watched,
    ),
]
