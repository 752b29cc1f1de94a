"""Which markets a store has, and the latest day of each one's results."""

from datetime import date
from typing import Any

from db.reading import Reader
from db.schema.base import Versioned
from db.schema.public import CURVE_SPREADS
from db.schema.spreads import CDS_HAZARDS
from engine.analytics.quotes.market_days import SPREAD_MARKETS, latest_day, spread_series
from engine.analytics.spreads.levels import read_bonds


def stored_markets(reader: Reader) -> list[str]:
    """Those of SPREAD_MARKETS that have an instrument, in that order."""
    present = set(read_bonds(reader)["kind"])
    if reader.last_date(CDS_HAZARDS):
        present.add("cds")
    if reader.last_date(CURVE_SPREADS):
        present.add("curve")
    if spread_series(reader):
        present.add("series")
    return [market for market in SPREAD_MARKETS if market in present]


def last_result_day(
    reader: Reader, asof: date | None, market: str, table: Versioned, /, **where: Any
) -> date | None:
    """The table's latest day with rows, up to the market's day. So no stray row sets it."""
    market_day = latest_day(reader, asof, [market])
    return reader.last_date(table, market_day, **where) if market_day else None
