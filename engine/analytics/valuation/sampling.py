"""Which bonds and days are used, and which results a change makes stale.

A period is represented by its first quoted day, which later data cannot alter.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd

from db.frames import DATE
from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import BOND_QUOTES, BONDS, CURVES, ISSUERS, SERIES, SERIES_INFO
from db.schema.spreads import BOND_SPREADS
from engine.analytics.base import Job, Partition
from engine.analytics.bonds.panel import read_terms
from engine.analytics.issuers import UNKNOWN, country_name, read_issuers
from engine.market.arrays import Ints, dates, days, ints
from engine.market.curve_ages import CURVE_LIFE_DAYS
from engine.market.ranks import CREDIT_KINDS

KINDS = CREDIT_KINDS
Period = Literal["week", "two months", "quarter"]
_MONTHS = {"two months": 2, "quarter": 3}


def day_number(day: Any) -> int:
    """Days since 1970, in which this package counts. `as_date` is its inverse."""
    return int(days([day])[0])


def as_date(day: Any) -> date:
    return date(1970, 1, 1) + timedelta(int(day))


def read_credit_bonds(reader: Reader, **where: Any) -> pd.DataFrame:
    """Terms with the issuer's name and a country, in an order that keeps every pool together."""
    bonds = read_terms(reader, **{"kind": KINDS} | where)
    issuers = read_issuers(reader)
    own = bonds["country"].map(country_name)
    home = bonds["issuer_id"].map(issuers["country"])
    bonds = bonds.assign(
        country=own.where(own != UNKNOWN, home), name=bonds["issuer_id"].map(issuers["issuer"])
    )
    return bonds.sort_values(["country", "kind", "issuer_id", "isin"], ignore_index=True)


def credit_markets(bonds: pd.DataFrame) -> dict[str, list[str]]:
    """Each currency's kinds of bond; the currency with most bonds first."""
    by_size = sorted(bonds.groupby("currency")["kind"], key=lambda group: -len(group[1]))
    return {str(code): [kind for kind in KINDS if kind in set(own)] for code, own in by_size}


def last_quoted_day(reader: Reader, bonds: pd.DataFrame, last: date | None) -> int | None:
    """The latest day up to `last` on which one of the bonds is quoted."""
    day = reader.last_date(BOND_QUOTES, last, isin=bonds["isin"])
    return None if day is None else day_number(day)


def quoted_span(reader: Reader, first: date, last: date) -> tuple[int, int]:
    """The span in day numbers, starting no earlier than the store's first bond quote."""
    first = max(first, reader.first_date(BOND_QUOTES) or first)
    return day_number(min(first, last)), day_number(last)


def period_start(day: Any, period: Period) -> Ints:
    """The first calendar day of each day's period. Weeks start on Monday."""
    if period == "week":
        return ints(day - (day + 3) % 7)
    month = dates(day).astype("datetime64[M]").astype(np.int64)
    return days((month - month % _MONTHS[period]).astype("datetime64[M]"))


def first_quoted_days(
    reader: Reader, isins: Iterable[str], first: int, last: int, period: Period
) -> Ints:
    """Those from first to last that are the first with a quote in their period."""
    calendar = np.arange(period_start(np.array([first]), period)[0], last + 1)
    start = period_start(calendar, period)
    wanted = list(isins)
    found = ints([])
    # Nearly every period is settled by its first days, so the rest need not be read.
    for reach in (0, 2, 6, len(calendar)):
        tried = calendar[(calendar - start <= reach) & ~np.isin(start, period_start(found, period))]
        if len(tried):
            quoted = reader.dates_among(BOND_QUOTES, dates(tried).tolist(), isin=wanted)
            found = np.union1d(found, days(quoted))
    found = found[np.unique(period_start(found, period), return_index=True)[1]]
    return ints(found[found >= first])


def due_days(job: Job, part: Partition, period: Period) -> Iterator[tuple[str, pd.DataFrame, Ints]]:
    """Each currency that has a result due in the partition, with its bonds and those days."""
    span = day_number(part.first), day_number(part.last)
    for currency in part.subjects:
        isins = job.reader.rows(BONDS, ["isin"], currency=currency, kind=KINDS)["isin"]
        if len(due := first_quoted_days(job.reader, isins, *span, period)):
            yield currency, read_credit_bonds(job.reader, currency=currency), due


def _changed(job: Job, dated: Versioned, subjects: set[Any]) -> pd.DataFrame:
    """The table's own changes, and every day of these subjects."""
    if not subjects:
        return job.changes(dated)
    return pd.concat([job.changes(dated), job.coverage(dated, subjects)])


def _changes(job: Job, terms: pd.DataFrame, roles: Sequence[str]) -> pd.DataFrame:
    """By currency. `terms` has every version of the bonds."""
    isins = set(job.changes(BONDS)["subject"])
    currency = terms["currency"].rename("subject")
    if roles:
        isins |= set(terms["isin"][terms["issuer_id"].isin(job.changes(ISSUERS)["subject"])])
    quotes = pd.concat([_changed(job, BOND_QUOTES, isins), job.changes(BOND_SPREADS)])
    owners = pd.concat([terms["isin"], currency], axis=1)
    changed = [quotes.rename(columns={"subject": "isin"}).merge(owners), job.changes(CURVES)]
    if roles:
        series = _changed(job, SERIES, set(job.changes(SERIES_INFO)["subject"]))
        names = job.reader.versions(SERIES_INFO, role=roles)["name"]
        spans = series[series["subject"].isin(names)].drop(columns="subject")
        changed.append(spans.merge(currency.drop_duplicates(), how="cross"))
    return pd.concat(changed)[["subject", "first_date", "last_date"]].drop_duplicates()


def stale_currency_days(
    job: Job,
    table: Versioned,
    reach_days: int,
    roles: Sequence[str] = (),
) -> list[pd.DataFrame]:
    """From each change to the end of its reach.

    With roles, those series and the issuers' countries count too.
    """
    edges = [
        day
        for one in (BOND_QUOTES, table)
        for day in (job.reader.first_date(one), job.reader.last_date(one))
        if day
    ]
    terms = job.reader.versions(BONDS, kind=KINDS)
    currencies = pd.DataFrame({"subject": terms["currency"].unique()})
    if not edges or currencies.empty:
        return []
    if job.since:
        spans = _changes(job, terms, roles)
    else:
        spans = currencies.assign(first_date=min(edges), last_date=max(edges))
    calendar = np.arange(day_number(min(edges)), day_number(max(edges)) + 1)
    stale = []
    for currency, own in spans[spans["subject"].isin(currencies["subject"])].groupby("subject"):
        begun = np.searchsorted(np.sort(days(own["first_date"])), calendar, "right")
        ends = np.sort(days(own["last_date"])) + reach_days + CURVE_LIFE_DAYS
        day = pd.Series(dates(calendar[begun > np.searchsorted(ends, calendar)]).astype(DATE))
        months = day.groupby(day.dt.to_period("M")).agg(first_date="min", last_date="max")
        stale.append(months.assign(subject=currency))
    return stale
