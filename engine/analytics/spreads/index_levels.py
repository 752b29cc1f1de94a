"""The levels of the spread indices, from the days that `indices` stored."""

from collections.abc import Sequence
from datetime import date, timedelta

import pandas as pd

from db.reading import Reader
from db.schema.spreads import SPREAD_INDICES
from engine.analytics.spreads.markets import last_result_day
from engine.market.arrays import Floats, floats
from engine.models.spread_indices import chain_linked

_MAX_AGE = timedelta(35)  # An index with a monthly quote is still current.
_STORED = [
    "date",
    "market",
    "name",
    "members",
    "mean_bp",
    "matched_bp",
    "matched_before_bp",
    "median_bp",
    "usable",
    "left_out",
]


def last_index_day(reader: Reader, asof: date | None, market: str) -> date | None:
    return last_result_day(reader, asof, market, SPREAD_INDICES, market=market)


def _level(days: pd.DataFrame, level: str) -> Floats:
    if level != "linked":
        return floats(days[f"{level}_bp"])
    return chain_linked(
        floats(days["mean_bp"]),
        floats(days["matched_bp"]),
        floats(days["matched_before_bp"]),
        proportional=days["market"].iloc[0] == "cds",
    )


def index_histories(
    reader: Reader,
    markets: Sequence[str],
    grouping: str,
    first: date,
    last: date,
    level: str = "linked",
) -> list[pd.DataFrame]:
    """A frame for each market and group, by date, with the index's level in `spread_bp`.

    `grouping` is "all", "country", "sector", "rating" or "currency". The level is the members'
    "mean" or "median", or else "linked": it ends at their mean, and moves only as the members of
    two successive days moved, by ratios for CDS and by differences for bonds.
    """
    market = markets[0] if len(markets) == 1 else markets  # A single text is not fetched.
    rows = reader.rows(SPREAD_INDICES, _STORED, first, last, market=market, grouping=grouping)
    each_index = rows.sort_values("date").groupby(["market", "name"])
    return [days.assign(spread_bp=_level(days, level)) for _, days in each_index]


def index_moves(histories: pd.DataFrame) -> pd.DataFrame:
    """Each named index on its last day, with its change, low and high; the widest first."""
    last = histories.drop_duplicates("name", keep="last").set_index("name")
    levels = histories.groupby("name")["spread_bp"]
    moves = last[["date", "members", "spread_bp", "median_bp", "usable", "left_out"]].assign(
        change_bp=levels.last() - levels.first(), low_bp=levels.min(), high_bp=levels.max()
    )
    return moves.reset_index().sort_values("spread_bp", ascending=False)


def latest_indices(reader: Reader, day: date) -> pd.DataFrame:
    """The last row of each whole market's index, unless it is old.

    `change_bp` is the mean move of the members that were also there the day before.
    """
    rows = reader.rows(SPREAD_INDICES, None, day - _MAX_AGE, day, grouping="all")
    rows = rows.sort_values("date").drop_duplicates("market", keep="last")
    return rows.assign(change_bp=rows["matched_bp"] - rows["matched_before_bp"])
