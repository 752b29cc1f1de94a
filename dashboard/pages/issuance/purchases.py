"""The Eurosystem's purchases of covered bonds and ABS."""

from collections.abc import Callable

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, figure_table, number
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.bars import draw_headline, stacked_bars
from dashboard.pages.issuance.library import (
    Library,
    choose,
    credit,
    editions,
    label,
    library_controls,
    picker,
    statistics,
)
from dashboard.view import NoData, View

PURCHASE_MEASURES = ("net_purchases", "holdings")
_METHOD = (
    "The third covered bond programme and the ABS programme, at book value. Net purchases are a "
    "flow, after redemptions. Holdings are a stock at amortised cost, so they also move with each "
    "quarter's amortisation. The pandemic programme and the first two covered bond programmes are "
    "not in the ECB's file."
)


class PurchaseState(Library, frozen=True):
    vintage: str | None = None


def _all(view: View[PurchaseState]) -> pd.DataFrame:
    rows = statistics(view, *PURCHASE_MEASURES)
    wanted = {"region": "eurosystem", "dimension": "total", "frequency": "month", "unit": "eur_bn"}
    is_wanted = (rows[list(wanted)] == pd.Series(wanted)).all(axis=1)
    return rows[is_wanted & rows["product"].isin(["covered_bond", "abs"])]


def _rows(view: View[PurchaseState]) -> pd.DataFrame:
    rows = _all(view)
    return rows[rows["edition"] == choose(view.state.vintage, editions(rows))]


def _measure(measure: str) -> Callable[[View[PurchaseState]], pd.DataFrame]:
    def data(view: View[PurchaseState]) -> pd.DataFrame:
        rows = _rows(view)
        if (rows := rows[rows["measure"] == measure]).empty:
            raise NoData("There are no purchases yet. Import the ECB's APP_breakdown_history.csv.")
        columns = ["period", "category", "value", "unit", "qualifier", "provider", "vintage"]
        return rows.assign(category=rows["product"].map(label))[[*columns, "origin"]]

    return data


def _headline(view: View[PurchaseState]) -> pd.DataFrame:
    held, rows, figures = _measure("holdings")(view), _rows(view), []
    flows = rows[rows["measure"] == "net_purchases"]
    for name, own in reversed(list(held.groupby("category"))):
        last, peak = own.iloc[-1], own.iloc[own["value"].argmax()]
        note = f"{last['period']}; peak {peak['value']:,.1f} in {peak['period']}"
        figures.append(Figure(f"{name} held", number(last["value"], 1, " bn"), note))
        year = flows[flows["product"].map(label) == name].tail(12)
        if len(year) == 12 and year["step"].iloc[-1] - year["step"].iloc[0] == 11:
            bought = number(year["value"].sum(), 1, " bn", signed=True)
            note = f"twelve months to {year['period'].iloc[-1]}"
            figures.append(Figure(f"{name}, net purchases", bought, note))
    return figure_table(figures).assign(origin=held["origin"].iloc[0])


def _panels(view: View[PurchaseState]) -> list[Panel]:
    units = "; ".join(filter(None, ("EUR bn", credit(_rows(view)))))
    return [
        Panel("held", "The Eurosystem", units, _METHOD, _headline, draw_headline, "figures"),
        Panel(
            "purchases",
            "Net purchases each month",
            units,
            _METHOD,
            _measure("net_purchases"),
            lambda rows, view: stacked_bars("purchases", rows, view, "EUR bn", height=280),
        ),
        Panel(
            "holdings",
            "Holdings at each month's end",
            units,
            _METHOD,
            _measure("holdings"),
            lambda rows, view: stacked_bars("holdings", rows, view, "EUR bn", height=280),
        ),
    ]


def _controls(view: View[PurchaseState]) -> list[Control]:
    offered = {edition: edition for edition in editions(_all(view))}
    vintage = picker("vintage", "Vintage", choose(view.state.vintage, offered), offered, 140)
    return [*library_controls(view, *PURCHASE_MEASURES)[0], *vintage]


TABS = [Tab("purchases", "Eurosystem purchases", 60, PurchaseState, _panels, _controls)]
