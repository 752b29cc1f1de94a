"""State and controls that the tabs share: which bonds, and which model."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

import pandas as pd
from pydantic import AfterValidator

from dashboard.components.controls import Control, as_options
from dashboard.components.filters import MARKET_NAMES, Period
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.state import State
from dashboard.view import NoData, View, issuer_link
from engine.analytics.valuation.calibration import WINDOW_WEEKS, Pooling
from engine.analytics.valuation.economy import equity_index_names
from engine.analytics.valuation.sampling import (
    as_date,
    credit_markets,
    last_quoted_day,
    quoted_span,
    read_credit_bonds,
)
from engine.analytics.valuation.variants import VARIANTS
from engine.market.ranks import BOND_KINDS, CreditKind

INPUTS = ("bonds", "bond_quotes", "curves", "series")
WINDOWS = {"6M": WINDOW_WEEKS // 2, "1Y": WINDOW_WEEKS}
POOLINGS = {"bond": "Bond", "issuer": "Issuer", "country": "Country"}
_T = TypeVar("_T")


def _known_model(name: str) -> str:
    if name not in VARIANTS:
        raise ValueError("unknown model")
    return name


ModelName = Annotated[str, AfterValidator(_known_model)]


class MarketState(State, frozen=True):
    currency: str | None = None
    kind: CreditKind | None = None
    country: tuple[str, ...] = ()


class WindowState(MarketState, frozen=True):
    window: Literal["6M", "1Y"] = "1Y"
    equity: str | None = None


class ModelState(WindowState, frozen=True):
    model: ModelName | None = None
    pooling: Pooling | None = None
    refit: Literal["scheduled", "today"] = "scheduled"


class LastYearState(Period, frozen=True):
    period: Literal["3M", "1Y", "3Y", "All"] = "1Y"


def once_per_tab(view: View[Any], compute: Callable[[View[Any]], _T]) -> _T:
    """Computed once for all of a tab's panels."""
    name = compute.__module__, compute.__qualname__
    return view.cached(lambda: compute(view), name, view.path_values, view.state)


def all_bonds(view: View[Any]) -> pd.DataFrame:
    return view.cached(lambda: read_credit_bonds(view.reader), "credits")


def _markets(view: View[Any]) -> dict[str, list[str]]:
    """Each currency's kinds of bond; the currency with most bonds first."""
    return view.cached(lambda: credit_markets(all_bonds(view)), "credit markets")


def currency(view: View[MarketState]) -> str:
    return view.state.currency or next(iter(_markets(view)), "EUR")


def currency_bonds(view: View[MarketState]) -> pd.DataFrame:
    bonds = all_bonds(view)
    return bonds[bonds["currency"] == currency(view)].reset_index(drop=True)


def _kinds(view: View[MarketState]) -> list[str]:
    return _markets(view).get(currency(view), ["covered"])


def kind(view: View[MarketState]) -> str:
    return view.state.kind or _kinds(view)[0]


def in_countries(view: View[MarketState], rows: pd.DataFrame) -> pd.DataFrame:
    if view.state.country:
        rows = rows[rows["country"].isin(view.state.country)]
        if rows.empty:
            raise NoData("Nothing matches these filters.")
    return rows.reset_index(drop=True)


def chosen_bonds(view: View[MarketState]) -> pd.DataFrame:
    bonds = currency_bonds(view)
    return in_countries(view, bonds[bonds["kind"] == kind(view)])


def last_quoted(view: View[Any], bonds: pd.DataFrame) -> int:
    day = last_quoted_day(view.reader, bonds, view.market_day(BOND_KINDS) or view.state.asof)
    if day is None:
        raise view.nothing("quotes of such bonds", *INPUTS)
    return day


def span(view: View[Any], bonds: pd.DataFrame) -> tuple[int, int]:
    """The period's days, within those on which the store has bond quotes."""
    first, last = view.state.span(as_date(last_quoted(view, bonds)))
    return quoted_span(view.reader, first, last)


def with_issuer_links(rows: pd.DataFrame) -> pd.DataFrame:
    """In place of the issuer's id, a link to its fair values."""
    links = [issuer_link(issuer, tab="valuation") for issuer in rows["issuer_id"]]
    return rows.drop(columns="issuer_id").assign(_href=links)


def currency_control(view: View[MarketState]) -> list[Control]:
    known = as_options(sorted(_markets(view)))
    control = Control(
        "currency", "Currency", "select", value=currency(view), options=known, width=80
    )
    return [control] if len(known) > 1 or view.state.currency else []


def country_control(view: View[MarketState]) -> Control:
    known = as_options(sorted(set(currency_bonds(view)["country"])))
    return Control(
        "country",
        "Country",
        "multi",
        value=view.state.country,
        options=known,
        placeholder="All",
        width=110,
    )


def market_controls(view: View[MarketState]) -> list[Control]:
    kinds = {one: MARKET_NAMES[one] for one in _kinds(view)}
    market = Control("kind", "Market", "segments", value=kind(view), options=kinds)
    return [*currency_control(view), market, country_control(view)]


def window_controls(view: View[WindowState]) -> list[Control]:
    names = as_options(equity_index_names(view.reader))
    state = view.state
    index = Control(
        "equity",
        "Equity index",
        "optional",
        value=state.equity,
        options=names,
        placeholder="Automatic",
        width=170,
    )
    window = Control(
        "window", "Fitted over", "segments", value=state.window, options=as_options(WINDOWS)
    )
    return [window, index] if len(names) > 1 or state.equity else [window]


def table_panel(
    key: str,
    title: str,
    units: str,
    method: str,
    data: Callable[[View[Any]], pd.DataFrame],
    *columns: Column,
    width: int = 12,
) -> Panel:
    def draw(rows: pd.DataFrame, _view: View[Any]) -> Any:
        return grid(key, rows, [column for column in columns if column.field in rows])

    return Panel(key, title, units, method, data, draw, kind="table", columns=width)


STATUS = Column("status", "Status", "status", width=140)
