"""Rules on one instrument: an unusual move, a stale quote, and a user's limit."""

from collections.abc import Iterator
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from db.frames import each_row
from db.schema.alerts import ALERT_LIMITS, MOVE_SCORES
from db.schema.market import BONDS
from engine.alerts.moves import (
    SOURCES,
    Moves,
    after_merges,
    latest_day,
    source_filters,
)
from engine.alerts.rules import UNUSUAL_MOVE
from engine.alerts.settings import Setting, Threshold
from engine.alerts.watch import (
    LOOK_BACK,
    Finding,
    Rule,
    Scope,
    Severity,
    band_view,
    bp,
    last_entries,
    last_move,
    to_date,
    was_scored,
)
from engine.analytics.bonds.panel import SHORT_MATURITY_YEARS
from engine.market.arrays import Floats, dates, days
from engine.models.surveillance.conditions import begins, row_medians
from engine.models.surveillance.scores import judged_by_rank
from engine.models.surveillance.tracks import LONGEST_USUAL_GAP

_LARGE_SCORE = 5.0
_FEWEST_FOR_MARKET = 5
_LIMIT_QUIET_DAYS = 7


def own_scores(moves: Moves) -> Floats:
    """Each score less the median score of its market that day."""
    scores, (market, _) = moves.table("score"), pd.factorize(moves.instruments["market"])
    for one in np.unique(market):
        medians = row_medians(scores[:, market == one], _FEWEST_FOR_MARKET)
        scores[:, market == one] -= np.nan_to_num(medians)[:, None]
    return scores[moves.calendar[1], moves.instrument]


def _severity(score: float) -> Severity:
    if score >= _LARGE_SCORE:
        return "high"
    return "medium" if score > 0 or score <= -_LARGE_SCORE else "low"


def beside_edges(level: float, *edges: float) -> list[str]:
    """The level and the edges, with the decimals that tell it from each, as far as are stored."""
    values = (level, *edges)
    texts = [bp(value) for value in values]
    for digits in (2, 3):
        if texts[0] in texts[1:]:
            texts = [f"{value:,.{digits}f}".replace("-", "−") for value in values]
    return texts


def _sentence(label: str, move: Any) -> str:
    level, low, high = beside_edges(move.spread_bp, move.low_bp, move.high_bp)
    but = f" but {move.rank - 1}" if move.rank > 1 else ""
    rank = (
        f"beyond all{but} of its last {move.pool} scores"
        if move.is_ranked
        else "not yet calibrated"
    )
    return (
        f"{label} {'widened' if move.change_bp > 0 else 'tightened'} {bp(abs(move.change_bp))} bp "
        f"to {level} bp, against a forecast band of {low} to {high} bp: "
        f"a score of {'+' * (move.score > 0)}{bp(move.score)}, {rank}."
    )


def _unusual_moves(scope: Scope, rate_pct: Setting) -> Iterator[Finding]:
    moves = scope.scored
    rate = rate_pct.on(moves.day)
    is_unusual = moves.unusual(rate) & scope.holds(moves.day)
    scored = moves.issuers_a_day(~np.isnan(moves["score"]))
    rows = (
        moves.only(is_unusual)
        .frame()
        .assign(
            is_ranked=(judged_by_rank(moves["pool"], rate / 100) > 0)[is_unusual],
            own=own_scores(moves)[is_unusual].round(4),
            scored=scored[moves.calendar[1][is_unusual]],
        )
    )
    for move, who in zip(each_row(rows), scope.about(rows["item"]), strict=True):
        yield Finding(
            *(move.date.date(), move.item, who.subject, _severity(move.score), move.score),
            *(_sentence(who.label, move), band_view(move.item), who.name, who.issuer_id),
            *(move.own, move.status if move.is_ranked else "uncalibrated", move.scored),
        )


def _stale_quotes(scope: Scope, fewest: Setting) -> Iterator[Finding]:
    if not (latest := latest_day(scope.reader, scope.last)):
        return
    moves = scope.moves
    following = np.where(moves.is_last, days([latest])[0] + 1, np.roll(moves.day, -1))
    may_be = (following - moves.day > fewest.value.min()) & (following > days([scope.first])[0])
    moves, following = moves.only(may_be), following[may_be]
    limit = np.maximum(moves["usual_gap"] + 1, fewest.on(moves.day)).astype(np.int64)
    due = days(np.busday_offset(dates(moves.day), limit, roll="backward"))
    filters = cache(lambda kind: source_filters(scope.reader, kind))
    maturity = cache(lambda: dict(scope.reader.rows(BONDS, ["isin", "maturity"]).to_numpy()))

    @cache
    def next_market_day(kind: str, day: date) -> date | None:
        """Silence counts only while others are quoted: otherwise it is the feed that is late."""
        return scope.reader.first_date(SOURCES[kind], day, **filters(kind))

    found, items = [], moves.each("item")
    for i in np.flatnonzero(due < following):
        kind, _, subject = items[i].partition(":")
        day = next_market_day(kind, to_date(due[i]))
        if not day or day >= to_date(following[i]) or day - to_date(moves.day[i]) > LOOK_BACK:
            continue
        to_run = (maturity()[subject].date() - day).days if kind == "bond" else np.inf
        if to_run >= 365 * SHORT_MATURITY_YEARS:
            found.append((i, day))
    for (i, day), who in zip(found, scope.about(items[i] for i, _ in found), strict=True):
        since, usual = to_date(moves.day[i]), moves["usual_gap"][i]
        silence = int(np.busday_count(dates(moves.day[i] + 1), np.datetime64(day) + 1))
        against = f"99% of its earlier gaps were at most {usual}" if usual else "it has yet to move"
        message = (
            f"{who.label} has had no new quote for {silence} weekdays, since "
            f"{bp(moves['spread_bp'][i])} bp on {since}; {against}."
        )
        view = band_view(items[i])
        yield Finding(
            day, items[i], who.subject, "low", silence, message, view, who.name, who.issuer_id
        )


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
        is_first = begins(0 * beyond, day[beyond], _LIMIT_QUIET_DAYS)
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
            to_date(on),
            item,
            who.subject,
            "high",
            level,
            message,
            band_view(item),
            who.name,
            who.issuer_id,
        )


RULES = [
    Rule(
        UNUSUAL_MOVE,
        "Unusual move",
        "A bond, five-year CDS, spread series or covered curve moves further, for its forecast "
        "volatility, than all but this share of its last 399 moves.",
        (MOVE_SCORES,),
        _unusual_moves,
        Threshold("False alarms, % of moves", 1, 0.01, 20),
        last_move,
        was_watched=was_scored,
    ),
    Rule(
        "stale_quote",
        "Stale quote",
        "A quote stands still or stays away for longer than 99% of its own earlier gaps, while "
        "its market is quoted.",
        (MOVE_SCORES, *SOURCES.values()),
        _stale_quotes,
        Threshold("Fewest weekdays", 5, 2, LONGEST_USUAL_GAP),
        last_move,
        was_watched=was_scored,
    ),
    Rule(
        "user_limit",
        "Limit crossed",
        "A spread goes above or below a level that a user set on the Watchlist tab.",
        (MOVE_SCORES,),
        _limits,
        None,
        last_move,
        was_watched=was_scored,
    ),
]
