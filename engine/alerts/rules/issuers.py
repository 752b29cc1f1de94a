"""Rules on an issuer: it leaves its peers, or its covered bonds trade wider than its senior."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from db.schema.alerts import MOVE_SCORES
from engine.alerts.moves import TENOR, Moves, after_merges
from engine.alerts.settings import Setting, Threshold
from engine.alerts.targets import IssuerBonds, IssuerSpreads
from engine.alerts.watch import (
    Finding,
    Rule,
    Scope,
    bp,
    last_move,
    market_words,
    to_date,
    was_scored,
)
from engine.analytics.issuers import UNKNOWN, read_issuers
from engine.analytics.spreads.levels import cds_levels, read_bonds
from engine.market.arrays import Bools, Floats, Ints, days, group_starts
from engine.market.instruments import BondId, issuer_item, issuer_of, issuer_part, split_item
from engine.models.surveillance.conditions import (
    QUIET_DAYS,
    at_rows,
    begins,
    last_rows,
    peer_moves,
    row_medians,
)

_PERIOD_DAYS = 91
_OLDEST_DAYS = 28
_MIN_PEERS = 5
_MIN_QUOTES = 10  # In the period. Two odd trades are no trend.
# A gap under half the spread is not leaving.
_MIN_SHARE = 0.5
_MIN_BASE_BP = 20.0
_NEAREST_MATURITY_DAYS = 731


def _standing(moves: Moves, columns: Any, wanted: Ints) -> tuple[Floats, Floats, Bools]:
    """Wanted days by these instruments: the spread, its basis, and whether it is that day's."""
    day = moves.calendar[0]
    spread = moves.table("spread_bp")[:, columns]
    rows = last_rows(day, spread, wanted, _OLDEST_DAYS)
    is_fresh = (rows >= 0) & (day[rows] == wanted[:, None])
    return at_rows(spread, rows), at_rows(moves.table("basis")[:, columns], rows), is_fresh


def _entries_in_period(moves: Moves, columns: Any, wanted: Ints) -> Ints:
    """Wanted days by these instruments."""
    has_entry = ~np.isnan(moves.table("spread_bp")[:, columns])
    so_far = np.vstack([np.zeros((1, has_entry.shape[1]), np.int64), has_entry.cumsum(axis=0)])
    end, begin = np.searchsorted(moves.calendar[0], [wanted, wanted - _PERIOD_DAYS], "right")
    return np.asarray(so_far[end] - so_far[begin])


def _judged_days(scope: Scope) -> Ints:
    day = scope.moves.calendar[0]
    return np.extract(day >= days([scope.first])[0] - QUIET_DAYS, day)


def _onsets(holds: Bools, day: Ints) -> Iterator[tuple[int, int]]:
    """Of days by columns, the cells at which a spell begins."""
    column, row = np.nonzero(holds.T)
    is_first = begins(column, day[row])
    return zip(row[is_first].tolist(), column[is_first].tolist(), strict=True)


def _means(values: Floats, start: Ints) -> Floats:
    """Over each run of columns."""
    is_known = ~np.isnan(values)
    count = np.add.reduceat(is_known, start[:-1], axis=1, dtype=np.int64)
    total = np.add.reduceat(np.where(is_known, values, 0), start[:-1], axis=1)
    return np.asarray(total / np.where(count > 0, count, np.nan))


def _is_issuers_contract(scope: Scope, contracts: pd.DataFrame, day: Ints) -> Bools:
    """Days by senior contracts."""
    is_chosen = np.ones((len(day), len(contracts)), bool)
    is_rival = contracts["issuer_id"].duplicated(keep=False).to_numpy()
    if is_rival.any():
        rivals = contracts[is_rival]
        span = {"first": to_date(day[0] - _OLDEST_DAYS), "last": to_date(day[-1])}
        issuers = rivals["issuer_id"].unique()
        levels = cds_levels(scope.reader, TENOR, issuer_id=issuers, seniority="senior", **span)
        place = np.where(np.isnan(levels.priced), np.nan, levels.marks["preference"])
        place = np.column_stack([place, np.full(len(place), np.nan)])
        column = pd.Index(levels.instruments["subject"]).get_indexer(
            pd.Index([split_item(item)[1] for item in rivals["item"]])
        )
        if len(place):
            place = place[:, column]
            is_chosen[:, is_rival] = (
                at_rows(place, last_rows(levels.day, place, day, _OLDEST_DAYS)) == 0
            )
    return is_chosen


def _leavers(
    scope: Scope, distance: Setting, market: str, issuers: pd.DataFrame
) -> Iterator[Finding]:
    moves = scope.moves
    day = _judged_days(scope)
    is_cds = market == "cds"
    own = moves.instruments[moves.instruments["market"] == market]
    own = own[own["contract"].str.contains(":senior:")] if is_cds else own
    if own["issuer_id"].nunique() < _MIN_PEERS or not len(day):
        return
    own = own.sort_values("issuer_id", kind="stable")
    start = group_starts(own["issuer_id"])
    now, basis, is_fresh = _standing(moves, own.index, day)
    then, earlier_basis, _ = _standing(moves, own.index, day - _PERIOD_DAYS)
    is_paired = (basis == earlier_basis) & ((now > 0) & (then > 0) if is_cds else True)
    is_paired &= _entries_in_period(moves, own.index, day) >= _MIN_QUOTES
    if is_cds:
        is_paired &= _is_issuers_contract(scope, own, day)
    now, then = (_means(np.where(is_paired, one, np.nan), start) for one in (now, then))
    who = issuers.reindex(own["issuer_id"].to_numpy()[start[:-1]])
    peers = who["sector" if is_cds else "country"]
    usual, far, is_all = peer_moves(
        np.log(now / then) if is_cds else now - then, pd.factorize(peers)[0], _MIN_PEERS
    )
    expected = then * np.exp(usual) if is_cds else then + usual
    base = np.maximum(np.minimum(np.abs(now), np.abs(expected)), _MIN_BASE_BP)
    holds = (np.abs(far) >= distance.on(day)[:, None]) & (abs(now - expected) >= _MIN_SHARE * base)
    holds &= np.logical_or.reduceat(is_fresh, start[:-1], axis=1)
    for side in (far > 0, far < 0):
        for cell in _onsets(holds & side, day):
            _, column = cell
            issuer_id = int(who.index[column])
            name = who["issuer"].iloc[column]
            group = peers.iloc[column]
            subject = f"{name} {market_words(market)}"
            among = "the market" if is_all[cell] or group == UNKNOWN else f"its peers in {group}"
            gap_bp = round(now[cell] - expected[cell], 4)
            yield Finding(
                date=to_date(day[cell[0]]),
                item=issuer_item(issuer_id, market),
                subject=subject,
                severity="high" if far[cell] > 0 else "low",
                value=gap_bp,
                message=(
                    f"{subject} went from {bp(then[cell])} to {bp(now[cell])} bp in three months, "
                    f"where moving with {among} would have led to {bp(expected[cell])} bp."
                ),
                target=IssuerSpreads(issuer_id, period="1Y"),
                name=name,
                issuer_id=issuer_id,
                change_bp=gap_bp,
            )


def _left_peers(scope: Scope, distance: Setting) -> Iterator[Finding]:
    if scope.moves.instruments["issuer_id"].nunique() < _MIN_PEERS:
        return
    issuers = read_issuers(scope.reader)
    for market in ("cds", "covered", "senior", "senior_non_preferred"):
        yield from _leavers(scope, distance, market, issuers)


def _covered_over_senior(scope: Scope, margin: Setting) -> Iterator[Finding]:
    moves = scope.moves
    day = _judged_days(scope)
    if not ({"covered", "senior"} <= {*moves.instruments["market"]} and len(day)):
        return
    bonds = read_bonds(scope.reader, kind=("covered", "senior"))
    bonds["column"] = pd.Index(moves.instruments["item"]).get_indexer(
        pd.Index([BondId(isin).item for isin in bonds["isin"]])
    )
    bonds = bonds.loc[bonds["column"] >= 0, ["kind", "issuer_id", "currency", "maturity", "column"]]
    covered, senior = (bonds[bonds["kind"] == kind] for kind in ("covered", "senior"))
    pairs = covered.merge(senior, on=["issuer_id", "currency"], suffixes=("", "_senior"))
    apart = (pairs["maturity"] - pairs["maturity_senior"]).dt.days.abs()
    pairs = pairs[apart <= _NEAREST_MATURITY_DAYS].sort_values("issuer_id", kind="stable")
    spread, basis, is_fresh = _standing(moves, slice(None), day)
    first = pairs["column"].to_numpy()
    second = pairs["column_senior"].to_numpy()
    gap = np.where(
        basis[:, first] == basis[:, second], spread[:, first] - spread[:, second], np.nan
    )
    is_beyond = gap > margin.on(day)[:, None]
    issuer = pairs["issuer_id"].to_numpy(np.int64)
    for number in np.unique(issuer[is_beyond.any(axis=0)]).tolist():
        own = issuer == number
        median = row_medians(gap[:, own])
        is_news = (is_fresh[:, first[own]] | is_fresh[:, second[own]]).any(axis=1)
        for row, _ in _onsets(((median > margin.on(day)) & is_news)[:, None], day):
            name = scope.about([moves.instruments["item"].iloc[first[own][0]]])[0].name
            count = int(np.isfinite(gap[row, own]).sum())
            of_pairs = f" (the median of {count} pairs)" if count > 1 else ""
            yield Finding(
                date=to_date(day[row]),
                item=issuer_item(number, "covered"),
                subject=f"{name} covered bonds",
                severity="high",
                value=round(median[row], 4),
                message=(
                    f"{name}'s covered bonds trade {bp(median[row])} bp wider than its senior "
                    f"bonds of like maturity{of_pairs}, although they rank ahead."
                ),
                target=IssuerBonds(number),
                name=name,
                issuer_id=number,
            )


def _issuers_moves(scope: Scope, alerts: pd.DataFrame, also: str = "") -> list[str]:
    """The moves on the alert's day of the issuer's instruments in its market."""
    moves = scope.moves
    texts = []
    for item, day in zip(after_merges(scope.reader, alerts["item"]), alerts["date"], strict=True):
        is_own = moves.instruments["issuer_id"].to_numpy() == issuer_of(item)
        is_own &= np.isin(moves.instruments["market"].to_numpy(), [issuer_part(item), also])
        own = pd.DataFrame({"item": moves.instruments["item"].to_numpy()[is_own], "date": day})
        texts.append("; ".join(m[11:] for m in last_move(scope, own) if m[:10] == f"{day:%F}"))
    return texts


RULES = [
    Rule(
        "left_peers",
        "Left its peers",
        "Over three months an issuer's spread parts from its peers' (its sector for CDS, its "
        "country for bonds) by this many robust standard deviations, and by half its size.",
        reads=(MOVE_SCORES,),
        find=_left_peers,
        threshold=Threshold("Standard deviations", 5, 1, 50),
        evidence=_issuers_moves,
        was_watched=was_scored,
    ),
    Rule(
        "covered_over_senior",
        "Covered wider than senior",
        "An issuer's covered bonds trade wider than its senior bonds that mature within two "
        "years of them.",
        reads=(MOVE_SCORES,),
        find=_covered_over_senior,
        threshold=Threshold("Wider by more than, bp", 5, 0, 1000),
        evidence=lambda scope, alerts: _issuers_moves(scope, alerts, "senior"),
        was_watched=was_scored,
    ),
]
