"""The rule on the levels that users set."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from db.frames import each_row
from db.schema.alerts import ALERT_LIMITS, MOVE_SCORES
from engine.alerts.moves import after_merges
from engine.alerts.settings import Setting
from engine.alerts.targets import InstrumentMoves
from engine.alerts.watch import (
    Finding,
    Rule,
    Scope,
    beside_edges,
    last_entries,
    last_move,
    to_date,
    was_scored,
)
from engine.market.arrays import days
from engine.models.surveillance.conditions import begins

_LIMIT_QUIET_DAYS = 7


def _limits(scope: Scope, _setting: Setting) -> Iterator[Finding]:
    limits = scope.reader.rows(ALERT_LIMITS)
    if limits.empty:
        return
    moves = scope.moves
    limits = limits.assign(item=after_merges(scope.reader, limits["item"]))
    start = last_entries(moves, limits["item"], days(limits["since"]))
    instrument = pd.Index(moves.instruments["item"]).get_indexer(pd.Index(limits["item"]))
    crossed: dict[tuple[int, str], tuple[float, list[tuple[str, float]]]] = {}
    for limit, own, standing in zip(each_row(limits), instrument, start, strict=True):
        rows = np.flatnonzero(moves.instrument == own)
        rows = rows[rows >= standing]
        day = np.maximum(moves.day[rows], days([limit.since])[0])
        spread = moves["spread_bp"][rows]
        is_beyond = spread > limit.level_bp if limit.side == "above" else spread < limit.level_bp
        beyond = np.flatnonzero(is_beyond)
        is_first = begins(np.zeros_like(beyond), day[beyond], _LIMIT_QUIET_DAYS)
        is_first[1:] &= np.diff(beyond) > 1  # It came back in between.
        for i in beyond[is_first]:
            text = f"{limit.side} {limit.owner}'s limit of {limit.level_bp:,g} bp"
            crossed.setdefault((day[i], limit.item), (spread[i], []))[1].append(
                (text, limit.level_bp)
            )
    about = scope.about(item for _, item in crossed)
    for ((on, item), (level, passed)), who in zip(crossed.items(), about, strict=True):
        texts, edges = zip(*sorted(passed), strict=True)
        message = f"{who.label} is at {beside_edges(level, *edges)[0]} bp, {' and '.join(texts)}."
        yield Finding(
            date=to_date(on),
            item=item,
            subject=who.subject,
            severity="high",
            value=level,
            message=message,
            target=InstrumentMoves(item),
            name=who.name,
            issuer_id=who.issuer_id,
        )


RULES = [
    Rule(
        "user_limit",
        "Limit crossed",
        "A spread goes above or below a level that a user set on the Watchlist tab.",
        reads=(MOVE_SCORES,),
        find=_limits,
        evidence=last_move,
        was_watched=was_scored,
        outlasts_its_rule=True,
    )
]
