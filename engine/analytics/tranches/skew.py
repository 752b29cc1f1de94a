"""Base correlation by strike: on chosen days, through time and by maturity."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import pandas as pd

from db.frames import each_row
from db.reading import Reader
from db.schema.tranches import CORRELATIONS
from engine.analytics.quotes.market_days import last_full_day
from engine.analytics.tranches.calibrated import BaseFits
from engine.analytics.tranches.stored import IndexTenor, quoted_days, read_base_correlations

SURFACE_LOOKBACK_DAYS = 45
_USUAL_DAYS_BACK = (1, 7, 30, 365)
_MAX_COMPARISONS = 8


class SkewSummary(NamedTuple):
    """Correlations are decimals."""

    lowest_strike_pct: float
    highest_strike_pct: float
    correlation: float  # At the lowest strike,
    change: float  # and its change since the last quote.
    slope: float  # The correlation at the highest strike less that at the lowest.


def comparison_days(
    reader: Reader, contract: IndexTenor, latest: date, wanted: Sequence[date] = ()
) -> list[date]:
    """The latest day, then the quoted days at those wanted, in falling order.

    By default these are a day, a week, a month and a year back. Where that finds too few,
    the first and the middle day of the history are added.
    """
    marks = wanted or [latest - timedelta(back) for back in _USUAL_DAYS_BACK]
    marks = [min(mark, latest) for mark in marks[:_MAX_COMPARISONS]]
    found = {latest, *reader.dates_at(CORRELATIONS, marks, **contract.where)}
    if not wanted and len(found) <= len(_USUAL_DAYS_BACK):
        quoted = quoted_days(reader, contract, latest)
        found |= {quoted[-1], quoted[len(quoted) // 2]}
    return sorted(found, reverse=True)


def with_refitted_base(rows: pd.DataFrame, fits: Mapping[pd.Timestamp, BaseFits]) -> pd.DataFrame:
    """Stored rows, with `base` from another model's fits on the days that have them."""
    rows = rows.copy()
    for day, own in fits.items():
        rows.loc[rows["date"] == day, "base"] = [fit.rho for fit in own]
    return rows


def daily_change(rows: pd.DataFrame, latest: date) -> pd.DataFrame:
    """From the rows of two days: the latest's, with each base correlation's `change`."""
    is_latest = rows["date"] == pd.Timestamp(latest)
    before = rows[~is_latest].set_index("tranche")["base"]
    rows = rows[is_latest]
    return rows.assign(change=rows["base"] - rows["tranche"].map(before))


def summarise_skew(rows: pd.DataFrame) -> SkewSummary | None:
    """From the rows of `daily_change`. None if no strike is calibrated."""
    fitted = each_row(rows.dropna(subset="base"))
    if not fitted:
        return None
    lowest = fitted[0]
    highest = fitted[-1]
    return SkewSummary(
        lowest_strike_pct=lowest.detach_pct,
        highest_strike_pct=highest.detach_pct,
        correlation=lowest.base,
        change=lowest.change,
        slope=highest.base - lowest.base,
    )


def _one_row_per_strike(rows: pd.DataFrame, within: str) -> pd.DataFrame:
    """Without strikes that are never calibrated. Of two tranches at a strike, the fitted one."""
    rows = rows[rows.groupby("detach_pct")["base"].transform("count") > 0]
    return rows.sort_values([within, "base"]).drop_duplicates([within, "detach_pct"])


def skew_history(
    reader: Reader, contract: IndexTenor, first: date | None, last: date | None
) -> pd.DataFrame:
    """The base correlation of each day and strike. Empty if none is calibrated."""
    return _one_row_per_strike(read_base_correlations(reader, contract, first, last), "date")


def roll_days(history: pd.DataFrame) -> pd.DataFrame:
    """A row of `skew_history` for each day on which the index moved to a later maturity."""
    days = history.drop_duplicates("date")
    return days[days["maturity"].diff() > pd.Timedelta(0)]


def sampled_history(history: pd.DataFrame, max_days: int, *, as_change: bool) -> pd.DataFrame:
    """`skew_history` on evenly spaced days that end with the last, as `value_pct`.

    A change is in points, from the sampled day before.
    """
    days = history["date"].unique()
    step = math.ceil(len(days) / max_days)
    rows = history[history["date"].isin(days[::-step])]
    points = 100 * rows["base"]
    if as_change:
        points = points.groupby(rows["detach_pct"]).diff()
    rows = rows.assign(value_pct=points).sort_values(["detach_pct", "date"], ascending=False)
    return rows[["date", "detach_pct", "value_pct", "status"]]


def surface_day(reader: Reader, index: str, asof: date | None) -> date | None:
    """The last recent day that quoted several maturities, or else the index's latest.

    Maturities other than five years trade less often.
    """
    last = last_full_day(reader, CORRELATIONS, asof, index=index)
    if last is None:
        return None
    first = last - timedelta(SURFACE_LOOKBACK_DAYS)
    rows = reader.rows(CORRELATIONS, ["date", "maturity"], first, last, index=index)
    maturities = rows.groupby("date")["maturity"].nunique()
    day: date = max(maturities.index[maturities > 1], default=pd.Timestamp(last)).date()
    return day


def correlation_surface(reader: Reader, index: str, day: date) -> pd.DataFrame:
    """The base correlation of each maturity and strike. Empty if none is calibrated."""
    rows = reader.rows(CORRELATIONS, None, day, day, index=index)
    rows = _one_row_per_strike(rows.sort_values(["maturity", "detach_pct"]), "maturity")
    return rows[["date", "index", "tenor", "maturity", "index_bp", "detach_pct", "base", "status"]]
