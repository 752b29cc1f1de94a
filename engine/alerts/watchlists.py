"""The issuers, series and curves that a person follows. Each is named by its `group_of` text."""

from datetime import date

import numpy as np
import pandas as pd

from db import revisions
from db.alerts import change_watchlist, read_watchlist
from db.reading import Reader
from db.schema.alerts import MOVE_SCORES
from db.schema.market import ISSUERS
from db.store import Store
from engine.alerts.inbox import read_alerts
from engine.alerts.moves import after_merges, group_of, read_moves
from engine.alerts.rules import UNUSUAL_MOVE, false_alarm_rate_pct
from engine.alerts.thresholds import FIFTY_TWO_WEEKS
from engine.analytics.quotes.market_days import latest_day
from engine.errors import InputError
from engine.market.instruments import issuer_item, join_item, source_of


def watched_groups(reader: Reader, person: str) -> list[str]:
    return after_merges(reader, read_watchlist(reader.store, person))


def is_scored(reader: Reader, item: str) -> bool:
    """For an instrument, or the curve that some belong to."""
    rows = reader.counts(MOVE_SCORES, ["source", "contract"], source=source_of(item))
    known = list(map(join_item, rows["source"], rows["contract"]))
    return item in known or item in {group_of(one, issuer_id=0) for one in known}


def set_watched(store: Store, person: str, group: str, *, is_watched: bool) -> None:
    reader = revisions.at(store)
    issuers = set(map(issuer_item, reader.rows(ISSUERS, ["issuer_id"])["issuer_id"]))
    if is_watched and not (group in issuers or is_scored(reader, group)):
        raise InputError("There is no such issuer, series or curve.")
    stored = read_watchlist(store, person)
    current = after_merges(reader, stored)
    removed = [old for old, now in zip(stored, current, strict=True) if now == group]
    change_watchlist(store, person, removed, [group] if is_watched else [])


def past_year_by_group(reader: Reader, asof: date | None) -> pd.DataFrame:
    """Counts of `instruments`, scored `moves`, `unusual_moves` and `other_alerts`."""
    last = latest_day(reader, asof)
    first = last and last - FIFTY_TWO_WEEKS
    moves = read_moves(reader, ["score"], first, last)
    scored = np.bincount(moves.instrument, ~np.isnan(moves["score"]), len(moves.instruments))
    moves_by_group = moves.instruments.assign(moves=scored).groupby("group")["moves"]
    alerts = read_alerts(reader, first, last)
    is_move = (alerts["rule"] == UNUSUAL_MOVE).groupby(alerts["group"])
    return pd.DataFrame(
        {
            "instruments": moves_by_group.size(),
            "moves": moves_by_group.sum(),
            "unusual_moves": is_move.sum(),
            "other_alerts": is_move.size() - is_move.sum(),
        }
    )


def watchlist_counts(reader: Reader, by_group: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    """These groups' rows of `past_year_by_group`, with the alerts `expected_by_chance`."""
    rows = by_group.reindex(groups).fillna(0).astype(int)
    return rows.assign(expected_by_chance=rows["moves"] * false_alarm_rate_pct(reader) / 100)
