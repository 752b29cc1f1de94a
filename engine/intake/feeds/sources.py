"""The feeds: what each asks for, given what the store already has."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import Any

from db import revisions
from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import CURVES, SERIES
from db.schema.public import REPORTED_TRADES
from engine.errors import InputError, quoted
from engine.intake.layouts import central_banks, dtcc, fred
from engine.intake.layouts.series_keys import ESTR, meaning_of
from engine.intake.tables.curve_parameters import PARAMETERS

_FIRST_HISTORY = timedelta(5 * 365 + 1)
_REVISED_WITHIN = timedelta(30)
_FIRST_REPORTS = timedelta(30)
_LATE_REPORTS = timedelta(7)
_KEPT_REPORTS = timedelta(731)
_REPORT = "CFTC_CUMULATIVE_CREDITS_%Y_%m_%d.zip"
_ECB_TENORS = ("3M", "6M", "1Y", "2Y", "3Y", "4Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")
_TREASURIES = tuple(f"DGS{tenor}" for tenor in ("3MO", "6MO", 1, 2, 3, 5, 7, 10, 20, 30))
_FRED = (*_TREASURIES, "VIXCLS", "BAA10Y")
_ICE = ("BAMLC0A0CM", "BAMLC0A1CAAA", "BAMLC0A2CAA", "BAMLC0A4CBBB", "BAMLH0A0HYM2")


@dataclass(frozen=True)
class Window:
    reader: Reader
    today: date
    since: date | None = None  # If the user names the first day.

    def start(self, table: Versioned, **where: Any) -> date:
        """Before the last stored day: revisions are then seen, and no sound reply is empty."""
        last = self.reader.last_date(table, self.today, **where)
        return self.since or (last - _REVISED_WITHIN if last else self.today - _FIRST_HISTORY)


@dataclass(frozen=True)
class Request:
    file: str  # The reply's name in the import history.
    url: str
    layout: str
    # For each thing asked for, the column values by which its rows are known.
    expected: tuple[Mapping[str, str], ...] = ()
    is_daily_file: bool = False  # A holiday has none, or one without rows.


@dataclass(frozen=True)
class Feed:
    name: str
    title: str
    gives: str
    terms: str
    requests: Callable[[Window], Iterator[Request]]
    last_date: Callable[[Reader], date | None]


def _bundesbank(window: Window) -> Iterator[Request]:
    for kind, issuer in (("government", "S1311.B.A604"), ("covered", "S122.B.A100")):
        start = window.start(CURVES, currency="EUR", kind=kind, name="Bundesbank")
        for parameter in PARAMETERS:
            key = f"D.I.ZST.{parameter}.EUR.{issuer}._Z.R.A.A._Z._Z.A"
            yield Request(
                f"Bundesbank {kind} {parameter} from {start}.csv",
                f"https://api.statistiken.bundesbank.de/rest/download/BBSIS/{key}"
                f"?format=csv&lang=de&startPeriod={start}",
                central_banks.BUNDESBANK,
                (meaning_of(f"BBSIS.{key}").columns,),
            )


def _ecb(window: Window) -> Iterator[Request]:
    def request(name: str, key: str, start: date, *expected: Mapping[str, str]) -> Request:
        return Request(
            f"{name} from {start}.csv",
            f"https://data-api.ecb.europa.eu/service/data/{key.replace('.', '/', 1)}"
            f"?format=csvdata&detail=dataonly&startPeriod={start}",
            central_banks.SDMX,
            expected,
        )

    for issuers, name in (("A", "ECB AAA"), ("C", "ECB all issuers")):
        rates = "+".join(f"SR_{tenor}" for tenor in _ECB_TENORS)
        yield request(
            name,
            f"YC.B.U2.EUR.4F.G_N_{issuers}.SV_C_YM.{rates}",
            window.start(CURVES, currency="EUR", name=name, tenor="30Y"),
            *({"name": name, "tenor": tenor} for tenor in _ECB_TENORS),
        )
    yield request("ECB €STR", ESTR, window.start(SERIES, name="€STR"), {"name": "€STR"})


def _fred(names: tuple[str, ...], window: Window) -> Iterator[Request]:
    for name in names:
        start = window.start(SERIES, name=name)
        yield Request(
            f"FRED {name} from {start}.csv",
            f"https://fred.stlouisfed.org/graph/fredgraph.csv?id={name}&cosd={start}",
            fred.LAYOUT,
            ({"name": name},),
        )


def _dtcc(window: Window) -> Iterator[Request]:
    """Each day's file once, oldest first. Days missed in the last week are asked for again."""
    sources = revisions.read_sources(window.reader)
    in_force = sources.loc[sources["withdrawn_in"].isna(), "file"]
    stored = {file[: len(f"{window.today:{_REPORT}}")] for file in in_force}
    days = [window.today - timedelta(back) for back in range(_KEPT_REPORTS.days, 0, -1)]
    last = max((day for day in days if f"{day:{_REPORT}}" in stored), default=None)
    start = window.since or (last - _LATE_REPORTS if last else window.today - _FIRST_REPORTS)
    for day in days:
        if day >= start and (file := f"{day:{_REPORT}}") not in stored:
            url = f"https://kgc0418-tdw-data-0.s3.amazonaws.com/cftc/eod/{file}"
            yield Request(file, url, dtcc.LAYOUT, is_daily_file=True)


_ESCB_TERMS = "Free to reuse, unmodified and with the source named."
FEEDS = {
    feed.name: feed
    for feed in (
        Feed(
            "bundesbank",
            title="Bundesbank",
            gives="Daily Pfandbrief and Bund curves, and so the Pfandbrief spread and its hazards",
            terms=_ESCB_TERMS,
            requests=_bundesbank,
            last_date=lambda reader: reader.last_date(CURVES, kind="covered", name="Bundesbank"),
        ),
        Feed(
            "ecb",
            title="ECB",
            gives="Euro area government curves, of AAA and of all issuers, and €STR",
            terms=_ESCB_TERMS,
            requests=_ecb,
            last_date=lambda reader: reader.last_date(SERIES, name="€STR"),
        ),
        Feed(
            "fred",
            title="FRED",
            gives="The US Treasury curve, the VIX, and Moody's Baa spread",
            terms="The VIX is Cboe's and the Baa spread Moody's: read their terms on FRED first.",
            requests=partial(_fred, _FRED),
            last_date=lambda reader: reader.last_date(SERIES, name=_FRED),
        ),
        Feed(
            "fred-ice",
            title="ICE BofA spreads, from FRED",
            gives=(
                "Option-adjusted spreads of US corporate bonds by rating, for the last three years"
            ),
            terms="Passing these on to others needs ICE's written approval.",
            requests=partial(_fred, _ICE),
            last_date=lambda reader: reader.last_date(SERIES, name=_ICE),
        ),
        Feed(
            "dtcc",
            title="DTCC",
            gives="Daily CDX and iTraxx levels, from the trades reported to the CFTC",
            terms="Publicly disseminated, but its reuse terms are unconfirmed: read DTCC's first.",
            requests=_dtcc,
            last_date=lambda reader: reader.last_date(REPORTED_TRADES),
        ),
    )
}


def find_feed(name: str) -> Feed:
    if name.lower() not in FEEDS:
        raise InputError(f"There is no feed {quoted(name)}. Choose from {', '.join(FEEDS)}.")
    return FEEDS[name.lower()]
