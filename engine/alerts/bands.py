"""The evidence for an alert on a move: the moves around it, and their expected range."""

from collections.abc import Collection
from datetime import date, timedelta

import pandas as pd

from db.reading import Reader
from db.schema.alerts import ALERTS, MOVE_LISTS, MOVE_SCORES
from engine.alerts.group_moves import issuer_moves
from engine.alerts.moves import after_merges, before_merges, describe, read_moves
from engine.alerts.rules import ISSUER_MOVE, UNUSUAL_MOVE, all_settings
from engine.alerts.watch import LOOK_BACK
from engine.market.arrays import dates
from engine.market.instruments import join_item, source_of

_LATELY = timedelta(400)
_MONTH = timedelta(31)  # Moves are stored under the last day of their month.


def scored_instruments(reader: Reader, asof: date | None) -> pd.DataFrame:
    """Those that moved in the year or so up to a date, as `describe` gives them, by label."""
    last = reader.last_date(MOVE_SCORES, asof) or reader.first_date(MOVE_SCORES) or date.today()
    rows = reader.rows(MOVE_SCORES, ["source", "contract"], last - _LATELY, last + _MONTH)
    pairs = sorted(set(zip(rows["source"], rows["contract"], strict=True)))
    items = [join_item(source, contract) for source, contract in pairs]
    return describe(reader, items).sort_values("label", kind="stable")


def latest_unusual_item(reader: Reader, asof: date | None) -> str | None:
    """The instrument with the highest score on the latest day with an unusual move."""
    day = reader.last_date(ALERTS, asof, rule=UNUSUAL_MOVE)
    if day is None:
        return None
    raised = reader.rows(ALERTS, ["item", "value"], date=day, rule=UNUSUAL_MOVE)
    return str(raised.sort_values(["value", "item"])["item"].iloc[-1])


def forecast_bands(
    reader: Reader, item: str, first: date | None, last: date | None
) -> pd.DataFrame | None:
    """An instrument's moves, with their bands in bp, their scores, and whether each is an `alert`.

    None if it has no move in the period.
    """
    [item] = after_merges(reader, [item])
    rows = read_moves(reader, MOVE_LISTS[1:], first, last, source=source_of(item)).frame()
    rows = rows[rows["item"] == item]
    if rows.empty:
        return None
    where = {"rule": UNUSUAL_MOVE, "item": before_merges(reader, item), "date": rows["date"]}
    raised = reader.rows(ALERTS, ["date"], first, last, superseded=False, **where)
    columns = ["date", "spread_bp", "change_bp", "low_bp", "high_bp", "score", "rank", "pool"]
    return rows[[*columns, "status"]].assign(
        rank=rows["rank"].where(rows["pool"] > 0),
        alert=rows["date"].isin(raised["date"]),
    )


def scored_spreads(reader: Reader, items: Collection[str], first: date, last: date) -> pd.DataFrame:
    """The date, item and spread_bp of each move of these instruments."""
    sources = [source_of(item) for item in items]
    rows = read_moves(reader, ["spread_bp"], first, last, source=sources).frame()
    return rows.loc[rows["item"].isin(items), ["date", "item", "spread_bp"]]


def issuer_move_history(
    reader: Reader, issuer_id: int, market: str, first: date, last: date
) -> pd.DataFrame:
    """Each day's median move of an issuer's bonds of one kind.

    `limit_bp` is the size at which it is an issuer move: the threshold times its usual size.
    """
    lists = ["spread_bp", "change_bp"]
    moves = read_moves(reader, lists, first - LOOK_BACK, last, issuer_id=issuer_id, market=market)
    rows = issuer_moves(moves)
    threshold = all_settings(reader)[ISSUER_MOVE].on(rows["day"].to_numpy())
    rows = rows.assign(date=dates(rows["day"]), limit_bp=threshold * rows["deviation_bp"])
    columns = ["date", "bonds", "change_bp", "limit_bp", "score"]
    return rows.loc[rows["date"] >= pd.Timestamp(first), columns]
