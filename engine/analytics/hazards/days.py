"""The days on which a market has hazards. A market is "cds" or a kind of bond."""

from bisect import bisect_left
from datetime import date
from math import ceil
from typing import Any

import pandas as pd

from db.reading import Reader
from db.schema.base import Versioned
from db.schema.spreads import CDS_HAZARDS, ISSUER_HAZARDS
from engine.analytics.bonds.issuer_hazards import POOLED_STATUSES
from engine.analytics.spreads.markets import last_result_day


def _stored_in(market: str) -> tuple[Versioned, dict[str, Any]]:
    """The table, and the filter that finds the market in it."""
    if market == "cds":
        return CDS_HAZARDS, {}
    return ISSUER_HAZARDS, {"kind": market}


def last_hazard_day(reader: Reader, asof: date | None, market: str) -> date | None:
    """For bonds, the latest with a usable quote, since today's curve may not be in yet."""
    table, where = _stored_in(market)
    usable = None
    if market != "cds":
        usable = last_result_day(reader, asof, market, table, status=POOLED_STATUSES, **where)
    return usable or last_result_day(reader, asof, market, table, **where)


def last_quoted_day(
    reader: Reader, asof: date | None, market: str, issuer_id: int | None = None
) -> date | None:
    """The latest with any row of the market, or of one issuer in it."""
    table, where = _stored_in(market)
    return reader.last_date(table, asof, issuer_id=issuer_id, **where)


def sample_days(
    reader: Reader,
    market: str,
    first: date,
    last: date,
    max_days: int,
    issuer_id: int | None = None,
) -> list[date]:
    """Evenly spaced days, rising; none if the period has no quotes.

    Each stretch gives its last day with quotes. One without any gives its end, and so a gap.
    """
    table, where = _stored_in(market)
    where["issuer_id"] = issuer_id
    last = reader.last_date(table, last, **where) or last
    first = reader.first_date(table, first, **where) or first
    if first > last:
        return []
    weekdays = pd.bdate_range(first, last).date
    step = max(ceil(len(weekdays) / max_days), 1)
    ends = sorted({last, *weekdays[::-step]})
    quoted = reader.dates_at(table, ends, **where)
    by_end = {ends[bisect_left(ends, day)]: day for day in quoted if day >= first}
    return [by_end.get(end, end) for end in ends]
