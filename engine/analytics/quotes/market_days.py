"""The market's day, which no stray row can set, and whether each market moved.

A market's day is one on which at least a third of its recently quoted instruments have a quote.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from db.reading import BLANK, Reader
from db.schema.base import Versioned
from db.schema.market import BOND_QUOTES, BONDS, CDS_QUOTES, CURVES, SERIES, SERIES_INFO
from db.schema.public import CURVE_SPREADS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, MARKET_DAYS
from engine.analytics.base import SPAN, Analytic, Job, Partition, cut_span
from engine.analytics.quotes.sources import figure_columns, quoted_figure
from engine.market.arrays import Bools, Ints, dates, days, ints
from engine.market.ranks import BOND_KINDS

RATES = "rates"  # Swap and government curves, which are no spreads.
SPREAD_MARKETS = (*BOND_KINDS, "cds", "curve", "series")
QUOTE_MARKETS = {BOND_QUOTES: BOND_KINDS, CDS_QUOTES: ("cds",)}
_MARKETS = {
    **QUOTE_MARKETS,
    CURVES: ("curve", RATES),
    SERIES: ("series",),
}
_RECENT_DATES = 10  # Dates with quotes, not calendar days: a stray row may follow a long gap.
_LONE_DAYS = 3  # After this many in a row, a market of one instrument is not a stray.
_ROWS_PER_PARTITION = 300_000


def spread_series(reader: Reader) -> list[str]:
    return sorted(reader.rows(SERIES_INFO, ["name"], unit="bp")["name"])


def _watched(reader: Reader, table: Versioned) -> dict[str, Any]:
    return {"name": spread_series(reader)} if table is SERIES else {}


def _neighbour(reader: Reader, table: Versioned, day: date, step: int) -> date:
    """The furthest date with quotes, before or after, that counts as recent."""
    find = reader.last_date if step < 0 else reader.first_date
    where = {"held": BLANK, **_watched(reader, table)}
    for _ in range(_RECENT_DATES - 1):
        if not (found := find(table, day + timedelta(step), **where)):
            break
        day = found
    return day


class _Quotes(NamedTuple):
    day: Ints
    market: Ints  # Its place among the table's; -1 for a bond without terms.
    instrument: Ints
    line: Ints  # An instrument's tenors, contracts and sources are lines of their own.
    figure: np.ndarray


def _read(reader: Reader, table: Versioned, first: date, last: date) -> _Quotes:
    columns = [*table.key, *figure_columns(table)]
    rows = reader.rows(table, columns, first, last, held=BLANK, **_watched(reader, table))
    market: Any = _MARKETS[table][0]
    if table is BOND_QUOTES:
        market = rows["isin"].map(dict(reader.rows(BONDS, ["isin", "kind"]).to_numpy()))
    elif table is CURVES:
        market = np.where(rows["kind"] == "covered", "curve", RATES)
    code = pd.Index(_MARKETS[table]).get_indexer(pd.Index(rows.assign(market=market)["market"]))
    line = ints(rows.groupby(list(table.key[1:]), sort=False).ngroup())
    instrument = line if table is CURVES else ints(pd.factorize(rows[table.subject])[0])
    return _Quotes(
        day=days(rows["date"]),
        market=ints(code),
        instrument=instrument,
        line=line,
        figure=quoted_figure(table, rows),
    )


def _days_of(quotes: _Quotes, code: int, market: str) -> pd.DataFrame:
    calendar, place = np.unique(quotes.day, return_inverse=True)
    rows = np.flatnonzero(quotes.market == code)
    rows = rows[np.lexsort((place[rows], quotes.line[rows]))]

    is_quoted = np.zeros((len(calendar), quotes.instrument.max(initial=0) + 1), bool)
    is_quoted[place[rows], quotes.instrument[rows]] = True
    is_recent = is_quoted.copy()
    for back in range(1, _RECENT_DATES):
        is_recent[back:] |= is_quoted[:-back]
    quoted = is_quoted.sum(axis=1)

    follows = (np.diff(quotes.line[rows]) == 0) & (np.diff(place[rows]) < _RECENT_DATES)
    has_moved = np.zeros(len(calendar), bool)
    has_moved[place[rows][1:][follows & (np.diff(quotes.figure[rows]) != 0)]] = True
    found = {
        "date": dates(calendar),
        "market": market,
        "quoted": quoted,
        "is_market_day": 3 * quoted >= is_recent.sum(axis=1),
        "has_moved": has_moved,
    }
    quoted_days: pd.DataFrame = pd.DataFrame(found)[quoted > 0]
    return quoted_days


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    table = next(one for one, markets in _MARKETS.items() if markets == part.subjects)
    quotes = _read(job.reader, table, _neighbour(job.reader, table, part.first, -1), part.last)
    rows = pd.concat([_days_of(quotes, *market) for market in enumerate(part.subjects)])
    return rows[rows["date"] >= pd.Timestamp(part.first)]


def _partitions(job: Job) -> Iterator[Partition]:
    for table, markets in _MARKETS.items():
        changed = job.changes(table)
        if terms := {BOND_QUOTES: BONDS, SERIES: SERIES_INFO}.get(table):
            changed = pd.concat([changed, job.coverage(table, job.changes(terms)["subject"])])
        if changed.empty:
            continue
        first = changed["first_date"].min().date()
        last = _neighbour(job.reader, table, changed["last_date"].max().date(), 1)
        month = job.reader.counts(table, ["date"], last - timedelta(31), last)["rows"]
        size = _ROWS_PER_PARTITION // int(month.to_numpy().max(initial=1))
        for span in cut_span(first, last, min(max(size, 31), 3660)):
            yield Partition(*span, markets)


ANALYTICS = [
    Analytic(
        "Market days",
        version=1,
        table=MARKET_DAYS,
        stale=lambda job: (),
        compute=_compute,
        partitions=_partitions,
    )
]


def moving_days(reader: Reader, markets: Sequence[str], first: date, last: date | None) -> Ints:
    """Those on which any quote of these markets changed, rising."""
    rows = reader.rows(MARKET_DAYS, ["date"], first, last, market=markets, has_moved=True)
    return np.unique(days(rows["date"]))


def changed_moving_days(job: Job, markets: Sequence[str]) -> pd.DataFrame:
    """As spans: the days that have come to be among `moving_days`, or have ceased to be."""
    changed = job.changes(MARKET_DAYS)
    if job.since is None or changed.empty:
        return changed[SPAN][:0]
    span = changed["first_date"].min().date(), changed["last_date"].max().date()
    before = moving_days(replace(job.reader, snapshot=job.since), markets, *span)
    day = dates(np.setxor1d(before, moving_days(job.reader, markets, *span))).astype("M8[s]")
    return pd.DataFrame({"subject": "", "first_date": day, "last_date": day})


def _sets_the_day(quoted: "pd.Series[int]") -> Bools:
    """For the instruments quoted on rising market days. A market of one sets no others' day."""
    lately = quoted.rolling(_RECENT_DATES, min_periods=1).max()
    is_broad = ((quoted > 1) | (3 * quoted >= lately)).to_numpy()
    place = np.arange(len(is_broad))
    last_broad = np.maximum.accumulate(np.where(is_broad, place, -_LONE_DAYS))
    return np.asarray(is_broad | (place - last_broad >= _LONE_DAYS))


def market_days(
    reader: Reader, last: date | None = None, markets: Sequence[str] = SPREAD_MARKETS
) -> Ints:
    """Rising: the days that are the day of any of these markets."""
    rows = reader.rows(
        MARKET_DAYS, ["date", "quoted"], None, last, market=markets, is_market_day=True
    )
    quoted = rows.groupby("date")["quoted"].sum()
    return days(quoted.index)[_sets_the_day(quoted)]


def _last_quoted(reader: Reader, last: date | None, markets: Sequence[str]) -> date | None:
    """For the runs of versions that kept no market days."""
    kinds = [market for market in markets if market in BOND_KINDS]
    sources: dict[str, tuple[Versioned, dict[str, Any]]] = {
        "cds": (CDS_HAZARDS, {}),
        "curve": (CURVE_SPREADS, {}),
        "series": (SERIES, _watched(reader, SERIES)),
    }
    tables = [sources[market] for market in markets if market in sources]
    if kinds:
        tables.append((BOND_SPREADS, {"isin": reader.rows(BONDS, ["isin"], kind=kinds)["isin"]}))
    found = (reader.last_date(table, last, **where) for table, where in tables)
    return max(filter(None, found), default=None)


def latest_day(
    reader: Reader, last: date | None = None, markets: Sequence[str] = SPREAD_MARKETS
) -> date | None:
    """The market's day, up to `last`."""
    if len(found := market_days(reader, last, markets)):
        day: date = dates(found).tolist()[-1]
        return day
    return _last_quoted(reader, last, markets)


def last_full_day(reader: Reader, table: Versioned, last: date | None, **where: Any) -> date | None:
    """For a curve or a strip of tranches: the last day with a third of its recent rows."""
    recent: list[date] = []
    while len(recent) < _RECENT_DATES and (day := reader.last_date(table, last, **where)):
        recent.append(day)
        last = day - timedelta(1)
    if not recent:
        return None
    counts = reader.counts(table, ["date"], recent[-1], recent[0], **where)
    full: date = counts["date"][3 * counts["rows"] >= counts["rows"].max()].max().date()
    return full


def issuers_day(last_dates: Iterable[date], market_day: date | None) -> date | None:
    """From its instruments' last dates: the latest that a third of the recent ones reach."""
    ordered = sorted(last_dates, reverse=True)
    if not ordered:
        return None
    oldest = min(ordered[0], market_day or date.max) - timedelta(14)
    recent = [day for day in ordered if day >= oldest]
    return recent[(len(recent) - 1) // 3]
