"""The statistics that the page can show, and their names.

Rows of different origins never meet. Within one, an edition is a publisher's vintage.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, Literal

import pandas as pd

from dashboard.components.controls import Control
from dashboard.state import State
from dashboard.view import View
from db import revisions
from db.schema.public import MARKET_STATISTICS
from engine.market.periods import parse_period
from engine.published import published_statistics

ORIGINS = {"imported": "Imported", "simulated": "Simulated", "published": "From the literature"}
FREQUENCIES = {"year": "Years", "quarter": "Quarters", "month": "Months"}
MONTHS = {"year": 12, "quarter": 3, "month": 1}
MARKS = {"exact": "", "about": "≈ ", "over": "> ", "under": "< "}
_SPELLINGS = {
    **{word: word.upper() for word in ("us", "abs", "mbs", "rmbs", "cmbs", "cdo", "clo", "cmo")},
    **{word: word.upper() for word in ("hel", "usd", "rv", "core", "promise")},
    "kfw": "KfW",
    "trups": "TruPS",
}
_PHRASES = {
    "non agency": "non-agency",
    "sub investment": "sub-investment",
    "writedown": "write-down",
    "cash flow hybrid": "cash-flow and hybrid",
    "synthetic funded": "funded synthetic",
    "nonprime subprime": "nonprime and subprime",
    "conduit fusion": "conduit and fusion",
    "scratch dent": "scratch and dent",
    "single asset single borrower": "single asset or borrower",
    "impairment kind": "kind",
    "CDO CLO": "CDO/CLO",
    "RMBS HEL": "RMBS/HEL",
    "1998 1": "1998-1",
}
_PRODUCTS = {
    "covered_bond": "Covered bonds",
    "corporate_bond": "Corporate bonds",
    "public_sector_bond": "Public-sector bonds",
}
_OBSERVATION = [name for name in MARKET_STATISTICS.key if name not in ("provider", "vintage")]


class Library(State, frozen=True):
    origin: Literal["imported", "simulated", "published"] | None = None
    suspect: Literal["hide", "show"] = "hide"


@lru_cache(maxsize=2048)
def label(name: str) -> str:
    """`us_rmbs_hel` is US RMBS/HEL."""
    text = " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    for phrase, better in _PHRASES.items():
        text = text.replace(phrase, better)
    return _PRODUCTS.get(name, text[:1].upper() + text[1:])


def market_label(market: str) -> str:
    region, _, product = market.partition(":")
    return f"{label(product)}, {label(region).replace('Global', 'global')}"


def unit_label(unit: str) -> str:
    return {"count": "number", "percent": "%"}.get(unit) or f"{unit[:3].upper()} bn"


def _editions(rows: pd.DataFrame) -> "pd.Series[str]":
    """SIFMA (2012a) and SIFMA (2012b) are one edition, unless they state the same figure."""
    publisher = rows["provider"].str.replace(r"\s*\(.*\)", "", regex=True)
    edition = (publisher + " " + rows["vintage"]).str.strip()
    keys = rows[["origin", *_OBSERVATION]].assign(edition=edition)
    is_split = keys.duplicated(keep=False).groupby([rows["origin"], edition]).transform("any")
    in_full = (rows["provider"] + " " + rows["vintage"]).str.strip()
    return edition.where(~is_split, in_full).replace("", "No provider named")


def _read(view: View[Any]) -> pd.DataFrame:
    stored = view.reader.rows(MARKET_STATISTICS, [*MARKET_STATISTICS.columns, "source_id"])
    sources = revisions.read_sources(view.reader)
    is_simulated = stored.pop("source_id").isin(sources.loc[sources["simulated"] == 1, "id"])
    stored["origin"] = is_simulated.map({True: "simulated", False: "imported"})
    rows = pd.concat([stored, published_statistics().assign(origin="published")], ignore_index=True)
    periods = {text: parse_period(text) for text in {*rows["period_start"], *rows["period_end"]}}
    start, end = rows["period_start"], rows["period_end"]
    frequency = {text: list(MONTHS)[(12, 3, 1).index(p.months)] for text, p in periods.items()}
    rows = rows.assign(
        edition=_editions(rows),
        market=rows["region"] + ":" + rows["product"],
        period=start.where(start == end, start + " to " + end),
        frequency=start.map(frequency).where(start == end, "span"),
        step=start.map({text: p.first_month // p.months for text, p in periods.items()}),
        last_day=end.map({text: pd.Timestamp(p.last_day) for text, p in periods.items()}),
    )
    return rows.sort_values(["last_day", "category"], kind="stable", ignore_index=True)


def _admitted(view: View[Library], measures: Sequence[str]) -> pd.DataFrame:
    rows = view.cached(lambda: _read(view), "market statistics")
    if measures:
        rows = rows[rows["measure"].isin(measures)]
    if view.state.asof:
        rows = rows[rows["last_day"] <= pd.Timestamp(view.state.asof)]
    return rows if view.state.suspect == "show" else rows[rows["status"] == "ok"]


def choose(wanted: str | None, offered: Iterable[str]) -> str:
    """What was asked for if it is on offer, else the first that is."""
    options = list(offered)
    return wanted if wanted is not None and wanted in options else next(iter(options), "")


def _origins(rows: pd.DataFrame) -> dict[str, str]:
    present = set(rows["origin"].unique())
    return {origin: name for origin, name in ORIGINS.items() if origin in present}


def statistics(view: View[Library], *measures: str) -> pd.DataFrame:
    """Of one origin that has some of these measures, in order of time. It may be empty."""
    origin = choose(view.state.origin, _origins(_admitted(view, measures)))
    rows = _admitted(view, ())
    return rows[rows["origin"] == origin]


def editions(rows: pd.DataFrame) -> list[str]:
    """The one that reaches furthest comes first."""
    if len(names := rows["edition"].unique()) < 2:
        return list(names)
    reach = rows.groupby("edition")[["last_day", "vintage"]].max()
    return reach.sort_values(["last_day", "vintage"], ascending=False).index.tolist()


def newest(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """For each group, the rows of its first edition."""
    reach = rows.groupby([*by, "edition"], as_index=False)[["last_day", "vintage"]].max()
    firsts = reach.sort_values(["last_day", "vintage"]).drop_duplicates(by, keep="last")
    return rows.merge(firsts[[*by, "edition"]])


def picker(name: str, title: str, value: str, options: dict[str, str], width: int) -> list[Control]:
    """A control, if there is anything to choose."""
    return [Control(name, title, "select", value, options, width=width)] * (len(options) > 1)


def library_controls(view: View[Library], *measures: str) -> tuple[list[Control], list[Control]]:
    """Those that begin a filter bar, and those that end it."""
    origins = _origins(_admitted(view, measures))
    origin = choose(view.state.origin, origins)
    rows = view.cached(lambda: _read(view), "market statistics")
    has_suspects = bool(((rows["origin"] == origin) & (rows["status"] != "ok")).any())
    choices = {"hide": "Hide", "show": "Show"}
    return (
        [Control("origin", "Figures", "segments", origin, origins)] * (len(origins) > 1),
        [Control("suspect", "Suspect figures", "segments", view.state.suspect, choices)]
        * has_suspects,
    )


def credit(rows: pd.DataFrame) -> str:
    """Who says so, for the line beside a panel's title."""
    if rows.empty:
        return ""
    names = ", ".join(editions(rows))
    if rows["origin"].iloc[0] == "simulated":
        return "simulated"
    citers = rows["source"].dropna().str.extract(r"(\w+ \(\d{4}\))")[0].dropna().unique()
    cited = [one for one in citers if one.replace("(", "").replace(")", "") not in names]
    return f"{names}, as cited by {' and '.join(cited[:3])}" if cited else names


def credited(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """With the columns that say where the rows behind a table come from."""
    first = rows.iloc[0]
    return table.assign(
        provider="; ".join(sorted(set(rows["provider"]))),
        vintage=first["vintage"],
        origin=first["origin"],
    )
