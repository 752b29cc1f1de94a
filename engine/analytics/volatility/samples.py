"""The series that the studies take: any instrument's spread, or any index."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from db.frames import each_row
from db.reading import Reader
from db.schema.spreads import SPREAD_INDICES
from engine.analytics.quotes.usable import REASONS
from engine.analytics.spreads.histories import instrument_histories
from engine.analytics.spreads.index_levels import index_histories, last_index_day
from engine.market.arrays import Floats, dates, days, floats

_MIN_HISTORY = timedelta(183)
_BREAK_DAYS = 92
_BREAK_USUAL_GAPS = 10


class EstimationError(ValueError):
    """The series cannot support the study; the message says why."""


class SpreadSample(NamedTuple):
    label: str
    spread: "pd.Series[float]"  # In bp, by date.
    currency: str
    in_logs: bool

    @property
    def x(self) -> Floats:
        """What the models take: the spread or its logarithm."""
        return floats(np.log(self.spread) if self.in_logs else self.spread)

    @property
    def unit(self) -> str:
        """That in which changes are reported."""
        return "%" if self.in_logs else "bp"

    @property
    def scale(self) -> float:
        """Turns a change in x into `unit`."""
        return 100.0 if self.in_logs else 1.0


def spread_sample(
    label: str, spread: "pd.Series[float]", market: str, currency: str
) -> SpreadSample:
    """CDS and series that stay positive are taken in logs. Bond spreads can be negative."""
    spread = spread.dropna()
    if spread.empty:
        raise EstimationError(f"{label} has no quotes in this period.")
    in_logs = market in ("cds", "series") and spread.min() > 0
    return SpreadSample(label, spread, currency, in_logs)


def markets_with_history(reader: Reader, markets: Iterable[str], asof: date | None) -> list[str]:
    """Those whose index is half a year long."""

    def is_long(market: str) -> bool:
        last = reader.last_date(SPREAD_INDICES, asof, market=market)
        return bool(last and reader.last_date(SPREAD_INDICES, last - _MIN_HISTORY, market=market))

    return [market for market in markets if is_long(market)]


def current_indices(
    reader: Reader, markets: Iterable[str], asof: date | None
) -> list[tuple[str, str]]:
    """The market and country of each index on its market's last day.

    Whole markets come first and have the country "".
    """
    last_day = {market: last_index_day(reader, asof, market) for market in markets}
    wanted = set(last_day.values()) - {None}
    rows = reader.rows(SPREAD_INDICES, date=wanted, grouping=["all", "country"])
    return [
        (str(row.market), "" if row.grouping == "all" else str(row.name))
        for row in each_row(rows.sort_values(["grouping", "market", "name"]))
        if row.date.date() == last_day.get(row.market)
    ]


def index_spreads(
    reader: Reader, market: str, grouping: str, first: date, last: date
) -> pd.DataFrame:
    """A market's chain-linked indices in bp, dates by groups."""
    histories = index_histories(reader, [market], grouping, first, last)
    if not histories:
        raise EstimationError("There is no index for this market and period.")
    return pd.concat(histories).pivot(index="date", columns="name", values="spread_bp")


def index_currency(monitor: pd.DataFrame, market: str, country: str = "") -> str:
    """That of most of the index's members among the monitor's rows; EUR if it has none."""
    if monitor.empty:
        return "EUR"
    members = monitor[monitor["market"] == market]
    if country:
        members = members[members["country"] == country]
    return str(members["currency"].mode().iloc[0]) if len(members) else "EUR"


def instrument_spread(
    reader: Reader, instrument: pd.DataFrame, tenor: str, measure: str, first: date, last: date
) -> "pd.Series[float]":
    """The usable spreads in bp of one row of the monitor, by date.

    A bond whose curve changed is taken on its latest basis only.
    """
    levels = instrument_histories(
        reader, chosen=instrument, tenor=tenor, measure=measure, first=first, last=last
    )
    if levels.instruments.empty:
        raise EstimationError("There are no quotes in this period.")
    column, row = np.nonzero((~np.isnan(levels.priced) & (levels.left_out != "held")).T)
    quotes = pd.DataFrame(
        {
            "date": dates(levels.day)[row],
            "spread_bp": levels.priced[row, column],
            "left_out": levels.left_out[row, column],
            "basis": levels.instruments["basis"].to_numpy()[column],
        }
    ).set_index("date")
    latest_basis = quotes.sort_index()["basis"].tail(1)
    is_kept = quotes["basis"].isin(latest_basis) & ~quotes["left_out"].isin(REASONS)
    return quotes.loc[is_kept, "spread_bp"]


def since_last_break(rows: pd.DataFrame) -> pd.DataFrame:
    """The change across months without quotes would pass for one period's, and swamp the rest."""
    gaps = np.diff(days(rows.index))
    if not len(gaps):
        return rows
    breaks = np.flatnonzero(gaps > max(_BREAK_DAYS, _BREAK_USUAL_GAPS * np.median(gaps)))
    return rows.iloc[breaks.max(initial=-1) + 1 :]


def shared_dates(rows: pd.DataFrame, *, weekly: bool) -> pd.DataFrame:
    """Complete rows only, since the last break; if weekly, each week's last."""
    rows = since_last_break(rows.dropna().sort_index())
    if not weekly:
        return rows
    weeks = pd.DatetimeIndex(rows.index).to_period("W")
    return rows[~weeks.duplicated(keep="last")]
