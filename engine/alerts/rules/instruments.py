"""The rule on one instrument's unusual move."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from db.frames import each_row
from db.schema.alerts import MOVE_SCORES, SCORE_POOLS
from engine.alerts.group_moves import is_pooled, own_moves
from engine.alerts.moves import Moves
from engine.alerts.rules import UNUSUAL_MOVE
from engine.alerts.settings import Setting, Threshold
from engine.alerts.targets import InstrumentMoves
from engine.alerts.watch import (
    Finding,
    Rule,
    Scope,
    beside_edges,
    bp,
    last_move,
    severity_of,
    to_date,
    was_scored,
)
from engine.market.arrays import Bools, Floats
from engine.models.surveillance.conditions import row_medians
from engine.models.surveillance.scores import judged_by_rank

_MIN_FOR_MARKET = 5
# A bond whose issuer is scored alerts at once for a widening of its own that is this large,
_LARGE_OWN_BP = 25.0
_LARGE_OWN_SCORE = 8.0
# and for one of this size when its next quote keeps this share of it.
_LASTING_OWN_BP = 10.0
_LASTING_SHARE = 0.75
_NEXT_QUOTE_DAYS = 7


def own_scores(moves: Moves) -> Floats:
    """Each score less the median score of its market that day."""
    scores = moves.table("score")
    (market, _) = pd.factorize(moves.instruments["market"])
    for one in np.unique(market):
        medians = row_medians(scores[:, market == one], _MIN_FOR_MARKET)
        scores[:, market == one] -= np.nan_to_num(medians)[:, None]
    return scores[moves.calendar[1], moves.instrument]


def _sentence(label: str, move: Any) -> str:
    level, low, high = beside_edges(move.spread_bp, move.low_bp, move.high_bp)
    but = f" but {move.rank - 1}" if move.rank > 1 else ""
    sign = "+" if move.score > 0 else ""
    whose = "its peers'" if move.status == "borrowed" else "its last"
    rank = (
        f"beyond all{but} of {whose} {move.pool} scores" if move.is_ranked else "not yet calibrated"
    )
    return (
        f"{label} {'widened' if move.change_bp > 0 else 'tightened'} {bp(abs(move.change_bp))} bp "
        f"to {level} bp, against a forecast band of {low} to {high} bp: "
        f"a score of {sign}{bp(move.score)}, {rank}."
    )


def _lasting_sentence(label: str, move: Any) -> str:
    return (
        f"{label} widened {bp(move.change_bp)} bp on {move.date:%Y-%m-%d}, apart from its "
        f"issuer's other bonds, and its next quote confirms it at {bp(move.next_bp)} bp."
    )


def _on_its_own(scope: Scope, is_unusual: Bools) -> tuple[Bools, Bools]:
    """Of the unusual moves of pooled bonds: those that are large, and those that last."""
    moves = scope.moves
    own = own_moves(moves, scope.issuer_moves)
    size = np.minimum(own.change, own.departure)
    is_apart = is_unusual & (moves["score"] > 0) & (size > np.abs(own.issuer))
    is_large = is_apart & (size >= _LARGE_OWN_BP) & (moves["score"] >= _LARGE_OWN_SCORE)
    kept = size + np.roll(own.change, -1)
    is_followed = np.roll(moves.gap_days, -1) <= _NEXT_QUOTE_DAYS
    lasts = is_followed & (size >= _LASTING_OWN_BP) & (kept >= _LASTING_SHARE * size)
    return is_large, is_apart & ~is_large & lasts


def _unusual_moves(scope: Scope, rate_pct: Setting) -> Iterator[Finding]:
    moves = scope.moves
    rate = rate_pct.on(moves.day)
    is_unusual = moves.unusual(rate)
    is_single = ~is_pooled(moves)
    is_large, is_lasting = _on_its_own(scope, is_unusual & ~is_single)
    scored = moves.issuers_per_day(~np.isnan(moves["score"]))
    own_score = own_scores(moves).round(4)

    # A move that lasts is dated on the quote that confirms it, unless that one is news itself.
    for is_found, later in ((is_lasting, 1), ((is_unusual & is_single) | is_large, 0)):
        found = np.flatnonzero(is_found)
        found = found[scope.holds(moves.day[found + later])]
        rows = moves.only(found).frame()
        rows = rows.assign(
            is_ranked=judged_by_rank(moves["pool"][found], rate[found] / 100) > 0,
            own=own_score[found],
            raised_on=moves.day[found + later],
            next_bp=moves["spread_bp"][found + later],
            scored=scored[moves.calendar[1][found + later]],
        )
        for move, who in zip(each_row(rows), scope.about(rows["item"]), strict=True):
            yield Finding(
                date=to_date(move.raised_on),
                item=move.item,
                subject=who.subject,
                severity="medium" if later else severity_of(move.score),
                value=move.score,
                message=(_lasting_sentence if later else _sentence)(who.label, move),
                target=InstrumentMoves(move.item),
                name=who.name,
                issuer_id=who.issuer_id,
                own_score=move.own,
                status=move.status if move.is_ranked else "uncalibrated",
                issuers_scored=move.scored,
                market=move.market,
                change_bp=move.change_bp,
            )


RULES = [
    Rule(
        UNUSUAL_MOVE,
        "Unusual move",
        "A bond, five-year CDS, spread series or covered curve moves further, for its forecast "
        "volatility, than all but this share of its last 399 moves. Where an issuer is scored on "
        "its bonds together, one of them must also widen on its own: far, or for two quotes.",
        reads=(MOVE_SCORES, SCORE_POOLS),
        find=_unusual_moves,
        threshold=Threshold("False alarms, % of moves", 1, 0.01, 20),
        evidence=last_move,
        was_watched=was_scored,
        version=2,
    )
]
