"""The Covered bonds tab: issuance, amounts outstanding and redemptions, from the bonds table."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_facts, draw_figures, figure_table, number
from dashboard.components.filters import MARKET_NAMES, BondKind
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.bars import points, stacked_bars
from dashboard.pages.issuance.library import MONTHS, choose, picker
from dashboard.state import State
from dashboard.view import NoData, View, issuer_link
from db import revisions
from db.schema.market import BONDS
from engine.analytics.bonds.panel import life_end
from engine.analytics.issuers import UNKNOWN, country_name
from engine.market.periods import Period
from engine.market.ranks import BOND_KINDS

_MAX_GROUPS = 9
_METHOD = (
    "Sums of the bonds table's amounts, in one currency; that table is not the whole market. A "
    "bond counts in full from its issue date until it matures or is redeemed, so taps and "
    "amortisation are not seen. If matured bonds are missing from the table, past issuance and "
    "redemptions are understated. Bonds without an issue date count as outstanding now, but not "
    "in the histories. The period that holds the as-of date is cut there."
)


class SupplyState(State, frozen=True):
    kind: Literal["all", BondKind] | None = None
    currency: str | None = None
    by: Literal["country", "issuer", "kind"] = "country"
    frequency: Literal["year", "quarter"] = "year"
    maturity: Literal["scheduled", "extended"] = "scheduled"


_View = View[SupplyState]


@dataclass(frozen=True)
class _Book:
    day: pd.Timestamp
    kinds: dict[str, str]
    kind: str
    currencies: list[str]
    currency: str
    listed: pd.DataFrame  # Of the chosen kind.
    bonds: pd.DataFrame  # Those issued by the day, in the currency, with an amount: in billions.

    @property
    def unit(self) -> str:
        return f"{self.currency} bn".strip()

    @property
    def live(self) -> pd.DataFrame:
        return self.bonds[self.bonds["maturity"] > self.day]


def _day(view: _View) -> date:
    """Never the clock's, so that a revision shows the same for good."""
    if day := view.state.asof or view.market_day(BOND_KINDS):
        return day
    sources = revisions.read_sources(view.reader)
    imported = sources.loc[sources["table_name"] == BONDS.name, "created_at"]
    return imported.max().date() if len(imported) else date(2000, 1, 1)


def _read(view: _View) -> _Book:
    state, day = view.state, pd.Timestamp(_day(view))
    rows = view.reader.rows(BONDS).astype({"issuer_id": "int64"})
    kinds = {kind: name for kind, name in MARKET_NAMES.items() if kind in set(rows["kind"])}
    kinds |= {"all": "All"} if len(kinds) > 1 else {}
    kind = choose(state.kind, kinds)
    listed = rows if kind == "all" else rows[rows["kind"] == kind]
    counts = listed.groupby("currency")["amount"].count()
    currencies = counts.sort_values(ascending=False, kind="stable").index.tolist()
    currency = choose(state.currency, currencies)
    bonds = listed[(listed["currency"] == currency) & ~(listed["issue_date"] > day)]
    bonds = bonds.dropna(subset="amount")
    own, issuers = bonds["country"].map(country_name), bonds["issuer_id"]
    groups = {
        "country": own.where(own != UNKNOWN, issuers.map(view.issuers["country"])),
        "issuer": issuers.map(view.issuers["issuer"]),
        "kind": bonds["kind"].map(MARKET_NAMES),
    }
    extended = bonds["redeemed"].fillna(bonds["extended_maturity"]).fillna(bonds["maturity"])
    bonds = bonds.assign(maturity=life_end(bonds))
    bonds = bonds.assign(
        amount=bonds["amount"] / 1e9,
        group=groups[state.by],
        due=extended if state.maturity == "extended" else bonds["maturity"],
    )
    return _Book(day, kinds, kind, currencies, currency, listed, bonds)


def _book(view: _View) -> _Book:
    return view.cached(lambda: _read(view), "bond supply", view.state)


def _filled(view: _View) -> _Book:
    if (book := _book(view)).bonds.empty:
        raise view.nothing("bonds with an amount", "bonds")
    return book


def _by_period(view: _View, bonds: pd.DataFrame, when: str) -> "pd.Series[float]":
    months = MONTHS[view.state.frequency]
    periods = [str(Period.holding(day, months)) for day in bonds[when]]
    return bonds.assign(period=periods).groupby(["period", "group"])["amount"].sum()


def _history(view: _View) -> pd.DataFrame:
    book = _filled(view)
    if (dated := book.bonds.dropna(subset="issue_date")).empty:
        raise NoData("None of these bonds has an issue date.", "bonds")
    months = MONTHS[view.state.frequency]
    first, last = (Period.holding(day, months)[0] for day in (dated["issue_date"].min(), book.day))
    periods = [str(Period(month, months)) for month in range(first, last + 1, months)]
    cells = pd.MultiIndex.from_product(
        [periods, sorted(set(dated["group"]))], names=["period", "group"]
    )
    gross, redeemed = (
        _by_period(view, bonds, when).reindex(cells, fill_value=0.0)
        for bonds, when in (
            (dated, "issue_date"),
            (dated[dated["maturity"] <= book.day], "maturity"),
        )
    )
    table = pd.DataFrame({"gross": gross, "redeemed": redeemed, "net": gross - redeemed})
    table["outstanding"] = table["net"].groupby("group").cumsum().round(12)
    return table.reset_index().assign(unit=book.unit)


def _wall(view: _View) -> pd.DataFrame:
    if (book := _filled(view)).live.empty:
        raise NoData(f"All of these bonds had matured by {book.day:%Y-%m-%d}.")
    return _by_period(view, book.live, "due").rename("due").reset_index().assign(unit=book.unit)


def _draw(key: str, column: str) -> Any:
    def draw(table: pd.DataFrame, view: _View) -> Any:
        largest = _book(view).bonds.groupby("group")["amount"].sum().nlargest(_MAX_GROUPS).index
        category = table["group"].where(table["group"].isin(largest), "Others")
        bars = table.assign(category=category).groupby(["period", "category"], as_index=False)
        unit, over = table["unit"].iloc[0], []
        if column == "net":
            whole = table.groupby("period", as_index=False)[["net"]].sum()
            marker = {"symbol": "diamond", "size": 8, "color": "#fff", "line": {"width": 1.5}}
            over = [points("Total", whole, "net", unit) | {"mode": "markers", "marker": marker}]
        return stacked_bars(
            key, bars[[column]].sum(), view, unit, column, over=over, order=largest, height=290
        )

    return draw


def _standing(view: _View) -> pd.DataFrame:
    book = _filled(view)
    bonds, day, year = book.bonds, book.day, pd.DateOffset(years=1)
    is_live = bonds["maturity"] > day
    flags = {
        "outstanding": is_live,
        "issued_12m": bonds["issue_date"] > day - year,
        "redeemed_12m": ~is_live & (bonds["maturity"] > day - year),
        "due_12m": is_live & (bonds["due"] <= day + year),
    }
    amounts = pd.DataFrame({name: bonds["amount"] * flag for name, flag in flags.items()})
    table = amounts.assign(bonds=is_live).groupby(bonds["group"]).sum()
    ids = bonds.groupby("group")["issuer_id"].first()
    table = table.assign(
        net_12m=table["issued_12m"] - table["redeemed_12m"],
        due_12m_pct=100 * table["due_12m"] / table["outstanding"].replace(0, np.nan),
        unit=book.unit,
        _href=ids.map(issuer_link) if view.state.by == "issuer" else None,
    )
    return table.reset_index().sort_values("outstanding", ascending=False)


def _headline(view: _View) -> pd.DataFrame:
    table, book = _standing(view), _book(view)
    whole = table.sum(numeric_only=True)
    issuers = book.live["issuer_id"].nunique()
    share = 100 * whole["due_12m"] / (whole["outstanding"] or np.nan)
    figures = (
        ("Outstanding", "outstanding", f"{whole['bonds']:,.0f} bonds of {issuers:,} issuers"),
        ("Gross issuance", "issued_12m", "past twelve months"),
        ("Net issuance", "net_12m", f"after {whole['redeemed_12m']:,.1f} bn of redemptions"),
        ("Due in twelve months", "due_12m", f"{number(share, 1, '%')} of what is outstanding"),
    )
    return figure_table(
        Figure(title, number(whole[name], 1, " bn", signed=name == "net_12m"), note)
        for title, name, note in figures
    )


def _coverage(view: _View) -> pd.DataFrame:
    if (book := _book(view)).listed.empty:
        raise view.nothing("bonds", "bonds")
    own = book.listed[book.listed["currency"] == book.currency]
    facts = {
        "In the bonds table": len(book.listed),
        "Counted here": len(book.bonds),
        "Left out: in other currencies": len(book.listed) - len(own),
        "Left out: without an amount": own["amount"].isna().sum(),
        "Left out: not issued yet": (own["amount"].notna() & (own["issue_date"] > book.day)).sum(),
        "Counted, but without an issue date": book.bonds["issue_date"].isna().sum(),
        "Counted, and already matured": len(book.bonds) - len(book.live),
    }
    return pd.DataFrame({"item": list(facts), "value": [f"{n:,}" for n in facts.values()]})


def _draw_standing(rows: pd.DataFrame, view: _View) -> Any:
    columns = (
        Column("group", view.state.by.title(), width=200, link="_href"),
        Column("bonds", "Bonds", "number", 0),
        Column("outstanding", "Outstanding", "number", 2),
        Column("issued_12m", "Issued, past year", "number", 2),
        Column("redeemed_12m", "Redeemed", "number", 2),
        Column("net_12m", "Net", "number", 2),
        Column("due_12m", "Due in a year", "number", 2),
        Column("due_12m_pct", "% due", "number"),
    )
    return grid("supply", rows, columns, visible_rows=12)


def _panels(view: _View) -> list[Panel]:
    book = _book(view)
    kind = {"all": "All", "": "Covered"}.get(book.kind) or book.kinds[book.kind]
    title = f"{kind} bonds" + (f" on {book.day:%Y-%m-%d}" if len(book.listed) else "")
    covers = f"{book.unit}; the {len(book.bonds):,} in the bonds table, not the whole market"
    if len(book.bonds) and len(book.live) == len(book.bonds):
        covers += "; none has matured, so the past is understated"
    charts = (
        ("gross", "Gross issuance", _history),
        ("net", "Net issuance", _history),
        ("outstanding", "Outstanding", _history),
        ("due", "Redemption wall", _wall),
    )
    return [
        Panel("supply-headline", title, covers, _METHOD, _headline, draw_figures, "figures"),
        *(
            Panel(key, name, book.unit, _METHOD, data, _draw(key, key), columns=6)
            for key, name, data in charts
        ),
        Panel(
            "supply", f"By {view.state.by}", book.unit, _METHOD, _standing, _draw_standing, "table"
        ),
        Panel("coverage", "What this covers", "bonds", _METHOD, _coverage, draw_facts, "table"),
    ]


def _controls(view: _View) -> list[Control]:
    book, state = _book(view), view.state

    def segments(name: str, title: str, *options: str) -> Control:
        return Control(
            name, title, "segments", getattr(state, name), {o: o.title() for o in options}
        )

    return [
        *picker("kind", "Kind", book.kind, book.kinds, 125),
        *picker("currency", "Currency", book.currency, as_options(book.currencies), 85),
        segments("by", "By", "country", "issuer", "kind"),
        segments("frequency", "Each", "year", "quarter"),
        segments("maturity", "Soft bullets fall due", "scheduled", "extended"),
    ]


TABS = [Tab("covered", "Covered bonds", 50, SupplyState, _panels, _controls)]
