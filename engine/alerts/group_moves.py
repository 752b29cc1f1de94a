"""The moves of an issuer's bonds together, of a bond apart from them, and of a whole market."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.alerts.moves import Moves
from engine.market.arrays import Bools, Floats, Ints, ints
from engine.market.ranks import BOND_KINDS
from engine.models.surveillance.conditions import last_rows, row_medians
from engine.models.surveillance.groups import earlier, forecast_deviations, median_moves

MIN_BONDS = 3
_MIN_ISSUERS = 3
_MAX_GAP_DAYS = 7  # A move over longer says little about the day.
_WATCHED_DAYS = 28  # After its last move.
_USUAL_QUOTES = 5


def is_days_move(moves: Moves) -> Bools:
    return np.asarray(~np.isnan(moves["change_bp"]) & (moves.gap_days <= _MAX_GAP_DAYS))


def _groups(moves: Moves) -> tuple[Ints, pd.DataFrame]:
    """Each instrument's number among the issuers of each market, and who those are."""
    instruments = moves.instruments
    code = ints(instruments.groupby(["market", "group"]).ngroup())
    first = np.unique(code, return_index=True)[1]
    return code, instruments.iloc[first][["market", "group", "issuer_id"]].reset_index(drop=True)


def _is_watched(moves: Moves) -> Bools:
    """Days of the calendar by instruments."""
    day = moves.calendar[0]
    return np.asarray(last_rows(day, moves.table("spread_bp"), day, _WATCHED_DAYS) >= 0)


def _count_by(flags: Bools, code: Ints) -> Ints:
    """Days by groups of columns."""
    counts = np.zeros((len(flags), code.max(initial=-1) + 1), np.int64)
    row, column = np.nonzero(flags)
    np.add.at(counts, (row, code[column]), 1)
    return counts


def is_pooled(moves: Moves) -> Bools:
    """For each entry: whether it is of a bond whose issuer is scored on its median move."""
    code, _ = _groups(moves)
    bonds = _count_by(_is_watched(moves), code)[moves.calendar[1], code[moves.instrument]]
    is_bond = moves.instruments["market"].isin(BOND_KINDS).to_numpy()[moves.instrument]
    return np.asarray(is_bond & (bonds >= MIN_BONDS))


def issuer_moves(moves: Moves) -> pd.DataFrame:
    """For each issuer, kind of bond and day with enough moves: their median, and its score."""
    code, who = _groups(moves)
    is_bond = moves.instruments["market"].isin(BOND_KINDS).to_numpy()[moves.instrument]
    own = moves.only(is_bond & is_days_move(moves))
    found = median_moves(code[own.instrument], own.day, own["change_bp"])
    level = median_moves(code[own.instrument], own.day, own["spread_bp"]).median
    rows = who.iloc[found.group].assign(
        code=found.group,
        day=found.day,
        bonds=found.members,
        agreeing=found.agreeing,
        spread_bp=level,
        change_bp=found.median,
    )
    is_enough = found.members >= MIN_BONDS
    deviation = forecast_deviations(
        found.group[is_enough], found.day[is_enough], found.median[is_enough]
    )
    rows = rows[is_enough].reset_index(drop=True)
    return rows.assign(deviation_bp=deviation, score=(rows["change_bp"] / deviation).round(4))


class OwnMoves(NamedTuple):
    """For each entry, in bp."""

    issuer: Floats  # Its issuer's move over the same days.
    change: Floats  # Its move beyond that.
    departure: Floats  # How far that takes it from its usual place beside its issuer.


def own_moves(moves: Moves, issuers: pd.DataFrame) -> OwnMoves:
    """`issuers` is from `issuer_moves`. The end of a spike is a change, but no departure."""
    code, _ = _groups(moves)
    calendar, place = moves.calendar
    daily = np.zeros((len(calendar), code.max(initial=-1) + 1))
    daily[np.searchsorted(calendar, issuers["day"]), issuers["code"]] = issuers["change_bp"]
    reached = daily.cumsum(axis=0)[place, code[moves.instrument]]
    issuer = np.where(np.isnan(moves.gap_days), np.nan, np.diff(reached, prepend=0))
    change = (moves["change_bp"] - issuer).round(4)

    beside = np.nan_to_num(change).cumsum()
    rows = np.arange(len(change))
    usual = earlier(
        moves.instrument,
        moves.day,
        values=beside,
        rows=rows,
        count=_USUAL_QUOTES,
        days=_WATCHED_DAYS,
    )
    departure = np.where(np.isnan(usual[:, 0]), change, beside - row_medians(usual))
    return OwnMoves(issuer, change, departure.round(4))


def market_moves(moves: Moves) -> pd.DataFrame:
    """For each market and day: the median issuer's move, and its score.

    CDS are scored in logs, as single names are, and the rest in bp.
    """
    code, who = _groups(moves)
    market, names = pd.factorize(who["market"])
    is_cds = (moves.instruments["market"] == "cds").to_numpy()[moves.instrument]
    before = moves["spread_bp"] - moves["change_bp"]
    with np.errstate(divide="ignore", invalid="ignore"):
        move = np.where(is_cds, 100 * np.log(moves["spread_bp"] / before), moves["change_bp"])
    is_counted = is_days_move(moves) & np.isfinite(move)

    def by_market(values: Floats) -> pd.DataFrame:
        group = code[moves.instrument[is_counted]]
        day = moves.day[is_counted]
        issuers = median_moves(group, day, values[is_counted])
        found = median_moves(ints(market[issuers.group]), issuers.day, issuers.median)
        return pd.DataFrame(found._asdict())[found.members >= _MIN_ISSUERS]

    rows = by_market(move)
    group = ints(rows["group"])
    day = ints(rows["day"])
    watched = _count_by(_count_by(_is_watched(moves), code) > 0, ints(market))
    deviation = forecast_deviations(group, day, rows["median"].to_numpy())
    return pd.DataFrame(
        {
            "market": names.to_numpy()[group],
            "day": day,
            "issuers": rows["members"],
            "agreeing": rows["agreeing"],
            "watched": watched[np.searchsorted(moves.calendar[0], day), group],
            "change_bp": by_market(moves["change_bp"])["median"],
            "score": (rows["median"] / deviation).round(4),
        }
    )
