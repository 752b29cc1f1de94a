"""What sums up rows of the monitor: a market's median, the largest movers, the stale quotes."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import pandas as pd

from engine.market.tenors import parse_tenor

_CURRENT = timedelta(7)
_BENCHMARK_YEARS = 5


def current_rows(rows: pd.DataFrame, day: date) -> pd.DataFrame:
    """Those that were quoted in the week up to that day."""
    return rows[rows["last_quote"] >= pd.Timestamp(day - _CURRENT)]


class MarketMedian(NamedTuple):
    spread_bp: float
    change_1d_bp: float
    usable: int
    left_out: int


def market_median(rows: pd.DataFrame) -> MarketMedian:
    """Over usable rows. Of an issuer's CDS, only the contract that stands for it counts."""
    rows = rows[rows["preference"] == 0]
    usable = rows[rows["left_out"].isna()]
    return MarketMedian(
        spread_bp=usable["spread_bp"].median(),
        change_1d_bp=usable["change_1d_bp"].median(),
        usable=len(usable),
        left_out=len(rows) - len(usable),
    )


def benchmark_point(points: pd.DataFrame) -> "pd.Series[Any]":
    """Of a curve's rows, the one nearest to five years: a mean over tenors would say little."""
    years = points["detail"].map(lambda tenor: parse_tenor(tenor).years)
    point: pd.Series[Any] = points.iloc[(years - _BENCHMARK_YEARS).abs().argmin()]
    return point


class Mover(NamedTuple):
    row: "pd.Series[Any]"
    # The day's move of its issuer in the same market, which tells an odd trade from news.
    issuer_median_bp: float
    issuer_quotes: int


def largest_mover(rows: pd.DataFrame, *, widening: bool) -> Mover | None:
    """For rows in the order of `largest_moves_first`. None if none moved that way."""
    change = rows["change_1d_bp"]
    moved = rows[change > 0 if widening else change < 0]
    if moved.empty:
        return None
    top = moved.iloc[0]
    is_sibling = (rows["issuer_id"] == top["issuer_id"]) & (rows["market"] == top["market"])
    changes = change[is_sibling].dropna()
    return Mover(top, issuer_median_bp=changes.median(), issuer_quotes=len(changes))


def largest_monthly_movers(rows: pd.DataFrame, count: int) -> pd.DataFrame:
    """With at most one instrument of each issuer."""
    rows = rows.assign(size=rows["change_1m_bp"].abs())
    rows = rows.sort_values(["size", "spread_bp"], ascending=False)
    has_no_issuer = rows["market"].isin(["series", "curve"])
    return rows[has_no_issuer | ~rows["issuer_id"].duplicated()].head(count)


class LeftOut(NamedTuple):
    stale: int
    others: int


def count_left_out(rows: pd.DataFrame) -> LeftOut:
    stale = int((rows["left_out"] == "stale").sum())
    return LeftOut(stale, others=int(rows["left_out"].notna().sum()) - stale)
