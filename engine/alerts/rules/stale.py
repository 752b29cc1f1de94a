"""The rule on a quote that has gone stale, although it is usually fresh."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from db.frames import each_row
from db.schema.alerts import MOVE_SCORES
from db.schema.market import SERIES
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, MARKET_DAYS
from engine.alerts.moves import SOURCES, TENOR, Moves
from engine.alerts.settings import Setting, Threshold
from engine.alerts.targets import InstrumentMoves
from engine.alerts.watch import (
    LOOK_BACK,
    Finding,
    Rule,
    Scope,
    bp,
    last_move,
    to_date,
    was_scored,
)
from engine.analytics.assumptions import read_assumptions
from engine.analytics.bonds.panel import life_end
from engine.analytics.cds.contracts import CONTRACT
from engine.analytics.quotes.market_days import RATES, market_days, moving_days
from engine.analytics.quotes.usable import REASONS
from engine.analytics.spreads.levels import read_bonds
from engine.intake.hold_reasons import HOLD_REASONS
from engine.market.arrays import Bools, dates, days
from engine.market.instruments import BondId, CdsContract, CdsId, SeriesId
from engine.market.ranks import BOND_KINDS
from engine.models.spread_moves import weekdays_between
from engine.models.surveillance.tracks import LONGEST_USUAL_GAP

STALE_QUOTE = "stale_quote"
# A bond that seldom trades is not news: it needs this many moves lately, and gaps this short.
_MIN_BOND_MOVES = 20
_MAX_BOND_GAP = 2
_LATELY_DAYS = 42


def _is_usually_fresh(moves: Moves) -> Bools:
    time = moves.instrument * 2**24 + moves.day
    lately = np.arange(len(time)) - np.searchsorted(time, time - _LATELY_DAYS)
    is_liquid = (lately >= _MIN_BOND_MOVES) & (moves["usual_gap"] <= _MAX_BOND_GAP)
    return np.asarray(is_liquid | ~np.isin(moves.each("market"), BOND_KINDS))


def _silences(scope: Scope, fewest: Setting) -> pd.DataFrame:
    """Each last move, with the market day on which the silence after it is too long."""
    moves = scope.moves
    following = np.where(moves.is_last, np.inf, np.roll(moves.day, -1))
    may_be = (following - moves.day > fewest.value.min()) & (following > days([scope.first])[0])
    may_be &= _is_usually_fresh(moves)
    moves = moves.only(may_be)
    following = following[may_be]
    limit = np.maximum(moves["usual_gap"] + 1, fewest.on(moves.day)).astype(np.int64)
    due = days(np.busday_offset(dates(moves.day), limit, roll="backward"))

    # Silence counts only while others are quoted and move: otherwise it is the feed that is late.
    day = np.full(len(due), np.inf)
    market = moves.each("market")
    for name in np.unique(market).tolist():
        peers = BOND_KINDS if name in BOND_KINDS else [name]
        moving = moving_days(scope.reader, [*peers, RATES], scope.first - LOOK_BACK, scope.last)
        calendar = np.intersect1d(market_days(scope.reader, scope.last, [name]), moving)
        own = market == name
        day[own] = np.append(calendar, np.inf)[np.searchsorted(calendar, due[own])]
    is_found = (day < following) & (day - moves.day <= LOOK_BACK.days - _LATELY_DAYS)
    rows = moves.only(is_found).frame().assign(day=day[is_found].astype(np.int64))
    return rows[scope.holds(rows["day"].to_numpy())]


def _without_other_causes(scope: Scope, rows: pd.DataFrame) -> pd.DataFrame:
    """Less the quotes that are left out for another reason, and the bonds that have ended."""
    reader = scope.reader
    when = dates(rows["day"].unique()).tolist()
    reasons = [reason for reason in REASONS if reason != "stale"]
    bonds = reader.rows(BOND_SPREADS, ["date", "isin"], date=when, left_out=reasons)
    cds = reader.rows(CDS_HAZARDS, ["date", *CONTRACT], date=when, tenor=TENOR, left_out=reasons)
    series = reader.rows(SERIES, ["date", "name"], date=when, held=list(HOLD_REASONS))
    instruments = [
        *(BondId(isin) for isin in bonds["isin"]),
        *(CdsId(issuer, CdsContract(*terms)) for issuer, *terms in cds[CONTRACT].to_numpy()),
        *(SeriesId(name) for name in series["name"]),
    ]
    on = np.concatenate([days(found["date"]) for found in (bonds, cds, series)])
    excused = {(day, one.item) for day, one in zip(on, instruments, strict=True)}
    is_excused = [key in excused for key in zip(rows["day"], rows["item"], strict=True)]

    terms = read_bonds(reader)
    short_from = days(terms["maturity"]) - 365 * read_assumptions(reader).short_years
    items = [BondId(isin).item for isin in terms["isin"]]
    ends = pd.Series(np.minimum(short_from, days(life_end(terms))), items)
    return rows[~np.array(is_excused, bool) & ~(rows["day"] >= rows["item"].map(ends))]


def _stale_quotes(scope: Scope, fewest: Setting) -> Iterator[Finding]:
    if (rows := _silences(scope, fewest)).empty:
        return
    rows = _without_other_causes(scope, rows)
    for row, who in zip(each_row(rows), scope.about(rows["item"]), strict=True):
        silence = int(weekdays_between(days([row.date]), row.day)[0])
        usual = row.usual_gap
        against = f"99% of its earlier gaps were at most {usual}" if usual else "it has yet to move"
        yield Finding(
            date=to_date(row.day),
            item=row.item,
            subject=who.subject,
            severity="low",
            value=silence,
            message=(
                f"{who.label} has had no new quote for {silence} weekdays, since "
                f"{bp(row.spread_bp)} bp on {row.date:%Y-%m-%d}; {against}."
            ),
            target=InstrumentMoves(row.item),
            name=who.name,
            issuer_id=who.issuer_id,
        )


RULES = [
    Rule(
        STALE_QUOTE,
        "Stale quote",
        "A quote is stale or stays away for longer than 99% of its own earlier gaps, while its "
        "market moves. A bond must have traded nearly every day until then.",
        reads=(MOVE_SCORES, MARKET_DAYS, *SOURCES.values()),
        find=_stale_quotes,
        threshold=Threshold("Fewest weekdays", 5, 2, LONGEST_USUAL_GAP),
        evidence=last_move,
        was_watched=was_scored,
        version=2,
        is_about_data=True,
        is_one_item_per_day=True,
    )
]
