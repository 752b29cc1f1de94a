"""The Covered bonds tab: issuance, amounts outstanding and redemptions, from the bonds table."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Literal

import pandas as pd

from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_facts, draw_figures, figure_table, number
from dashboard.components.filters import MARKET_NAMES
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.bars import points, stacked_bars
from dashboard.pages.issuance.statistics import choose, picker
from dashboard.state import State
from dashboard.view import NoData, View, issuer_link
from engine.analytics.issuance.supply import (
    Supply,
    bond_supply,
    currencies_by_use,
    last_bond_import,
    read_bonds,
    redemption_wall,
    supply_by_group,
    supply_coverage,
    supply_history,
    total_supply,
)
from engine.market.ranks import BOND_KINDS, BondKind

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
class _Selection:
    kinds: dict[str, str]
    kind: str
    currencies: list[str]
    supply: Supply

    @property
    def unit(self) -> str:
        return f"{self.supply.currency} bn".strip()


def _day(view: _View) -> date:
    """Never the clock's, so that a revision shows the same for good."""
    day = view.state.asof or view.market_day(BOND_KINDS) or last_bond_import(view.reader)
    return day or date(2000, 1, 1)


def _select(view: _View) -> _Selection:
    state = view.state
    bonds = read_bonds(view.reader, view.issuers)
    kinds = {kind: name for kind, name in MARKET_NAMES.items() if kind in set(bonds["kind"])}
    if len(kinds) > 1:
        kinds["all"] = "All"
    kind = choose(state.kind, kinds)
    listed = bonds if kind == "all" else bonds[bonds["kind"] == kind]
    currencies = currencies_by_use(listed)
    supply = bond_supply(
        listed.assign(kind=listed["kind"].map(MARKET_NAMES)),
        _day(view),
        currency=choose(state.currency, currencies),
        by=state.by,
        is_extended=state.maturity == "extended",
    )
    return _Selection(kinds, kind, currencies, supply)


def _selection(view: _View) -> _Selection:
    return view.cached(lambda: _select(view), "bond supply", view.state)


def _supply(view: _View) -> Supply:
    supply = _selection(view).supply
    if supply.bonds.empty:
        raise view.nothing("bonds with an amount", "bonds")
    return supply


def _history(view: _View) -> pd.DataFrame:
    history = supply_history(_supply(view), view.state.frequency)
    if history is None:
        raise NoData("None of these bonds has an issue date.", "bonds")
    return history.assign(unit=_selection(view).unit)


def _wall(view: _View) -> pd.DataFrame:
    supply = _supply(view)
    if supply.live.empty:
        raise NoData(f"All of these bonds had matured by {supply.day:%Y-%m-%d}.")
    return redemption_wall(supply, view.state.frequency).assign(unit=_selection(view).unit)


def _draw(key: str, column: str) -> Any:
    def draw(table: pd.DataFrame, view: _View) -> Any:
        bonds = _selection(view).supply.bonds
        largest = bonds.groupby("group")["amount"].sum().nlargest(_MAX_GROUPS).index
        category = table["group"].where(table["group"].isin(largest), "Others")
        bars = table.assign(category=category).groupby(["period", "category"], as_index=False)
        unit = table["unit"].iloc[0]
        over = []
        if column == "net":
            whole = table.groupby("period", as_index=False)[["net"]].sum()
            marker = {"symbol": "diamond", "size": 8, "color": "#fff", "line": {"width": 1.5}}
            over = [points("Total", whole, "net", unit) | {"mode": "markers", "marker": marker}]
        return stacked_bars(
            key, bars[[column]].sum(), view, unit, column, over=over, order=largest, height=290
        )

    return draw


def _groups(view: _View) -> pd.DataFrame:
    supply = _supply(view)
    ids = supply.bonds.groupby("group")["issuer_id"].first()
    table = supply_by_group(supply).assign(
        unit=_selection(view).unit,
        _href=ids.map(issuer_link) if view.state.by == "issuer" else None,
    )
    return table.reset_index().sort_values("outstanding", ascending=False)


def _headline(view: _View) -> pd.DataFrame:
    total = total_supply(_supply(view))
    share_due = number(total["due_12m_pct"], 1, "%")
    figures = (
        (
            "Outstanding",
            "outstanding",
            f"{total['bonds']:,.0f} bonds of {total['issuers']:,} issuers",
        ),
        ("Gross issuance", "issued_12m", "past twelve months"),
        ("Net issuance", "net_12m", f"after {total['redeemed_12m']:,.1f} bn of redemptions"),
        ("Due in twelve months", "due_12m", f"{share_due} of what is outstanding"),
    )
    return figure_table(
        Figure(title, number(total[name], 1, " bn", signed=name == "net_12m"), note)
        for title, name, note in figures
    )


def _coverage(view: _View) -> pd.DataFrame:
    coverage = supply_coverage(_selection(view).supply)
    if not coverage.listed:
        raise view.nothing("bonds", "bonds")
    facts = {
        "In the bonds table": coverage.listed,
        "Counted here": coverage.counted,
        "Left out: in other currencies": coverage.in_other_currencies,
        "Left out: without an amount": coverage.without_amount,
        "Left out: not issued yet": coverage.not_issued_yet,
        "Counted, but without an issue date": coverage.counted_without_issue_date,
        "Counted, and already matured": coverage.counted_and_matured,
    }
    return pd.DataFrame({"item": list(facts), "value": [f"{n:,}" for n in facts.values()]})


def _draw_groups(rows: pd.DataFrame, view: _View) -> Any:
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
    chosen = _selection(view)
    supply = chosen.supply
    kind = {"all": "All", "": "Covered"}.get(chosen.kind) or chosen.kinds[chosen.kind]
    title = f"{kind} bonds" + (f" on {supply.day:%Y-%m-%d}" if len(supply.listed) else "")
    covers = f"{chosen.unit}; the {len(supply.bonds):,} in the bonds table, not the whole market"
    if len(supply.bonds) and len(supply.live) == len(supply.bonds):
        covers += "; none has matured, so the past is understated"
    charts = (
        ("gross", "Gross issuance", _history),
        ("net", "Net issuance", _history),
        ("outstanding", "Outstanding", _history),
        ("due", "Redemption wall", _wall),
    )
    return [
        Panel(
            "supply-headline",
            title,
            units=covers,
            method=_METHOD,
            data=_headline,
            draw=draw_figures,
            kind="figures",
        ),
        *(
            Panel(
                key,
                name,
                units=chosen.unit,
                method=_METHOD,
                data=data,
                draw=_draw(key, key),
                columns=6,
            )
            for key, name, data in charts
        ),
        Panel(
            "supply",
            f"By {view.state.by}",
            units=chosen.unit,
            method=_METHOD,
            data=_groups,
            draw=_draw_groups,
            kind="table",
        ),
        Panel(
            "coverage",
            "What this covers",
            units="bonds",
            method=_METHOD,
            data=_coverage,
            draw=draw_facts,
            kind="table",
        ),
    ]


def _controls(view: _View) -> list[Control]:
    chosen = _selection(view)

    def segments(name: str, title: str, *options: str) -> Control:
        return Control(
            name,
            title,
            "segments",
            value=getattr(view.state, name),
            options={o: o.title() for o in options},
        )

    return [
        *picker("kind", "Kind", chosen.kind, chosen.kinds, 125),
        *picker("currency", "Currency", chosen.supply.currency, as_options(chosen.currencies), 85),
        segments("by", "By", "country", "issuer", "kind"),
        segments("frequency", "Each", "year", "quarter"),
        segments("maturity", "Soft bullets fall due", "scheduled", "extended"),
    ]


TABS = [
    Tab("covered", "Covered bonds", order=50, state=SupplyState, panels=_panels, controls=_controls)
]
