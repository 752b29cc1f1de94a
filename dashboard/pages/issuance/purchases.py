"""The Eurosystem's purchases of covered bonds and ABS."""

from collections.abc import Callable

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, figure_table, number
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuance.bars import draw_headline, stacked_bars
from dashboard.pages.issuance.labels import label
from dashboard.pages.issuance.statistics import (
    StatisticsState,
    choose,
    credit,
    origin_control,
    picker,
    statistics,
)
from dashboard.view import NoData, View
from engine.analytics.issuance.purchases import eurosystem_programmes, latest_holdings
from engine.analytics.issuance.statistics import editions

PURCHASE_MEASURES = ("net_purchases", "holdings")
_METHOD = (
    "The third covered bond programme and the ABS programme, at book value. Net purchases are a "
    "flow, after redemptions. Holdings are a stock at amortised cost, so they also move with each "
    "quarter's amortisation. The pandemic programme and the first two covered bond programmes are "
    "not in the ECB's file."
)


class PurchaseState(StatisticsState, frozen=True):
    vintage: str | None = None


def _every_edition(view: View[PurchaseState]) -> pd.DataFrame:
    return eurosystem_programmes(statistics(view, *PURCHASE_MEASURES))


def _rows(view: View[PurchaseState]) -> pd.DataFrame:
    rows = _every_edition(view)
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
    held = _measure("holdings")(view)
    figures = []
    for holding in reversed(list(latest_holdings(_rows(view)))):
        name = label(holding.product)
        note = f"{holding.period}; peak {holding.peak_value:,.1f} in {holding.peak_period}"
        figures.append(Figure(f"{name} held", number(holding.value, 1, " bn"), note))
        if holding.bought_to:
            bought = number(holding.bought, 1, " bn", signed=True)
            note = f"twelve months to {holding.bought_to}"
            figures.append(Figure(f"{name}, net purchases", bought, note))
    return figure_table(figures).assign(origin=held["origin"].iloc[0])


def _panels(view: View[PurchaseState]) -> list[Panel]:
    units = "; ".join(filter(None, ("EUR bn", credit(_rows(view)))))
    return [
        Panel(
            "held",
            "The Eurosystem",
            units,
            method=_METHOD,
            data=_headline,
            draw=draw_headline,
            kind="figures",
        ),
        Panel(
            "purchases",
            "Net purchases each month",
            units,
            method=_METHOD,
            data=_measure("net_purchases"),
            draw=lambda rows, view: stacked_bars("purchases", rows, view, "EUR bn", height=280),
        ),
        Panel(
            "holdings",
            "Holdings at each month's end",
            units,
            method=_METHOD,
            data=_measure("holdings"),
            draw=lambda rows, view: stacked_bars("holdings", rows, view, "EUR bn", height=280),
        ),
    ]


def _controls(view: View[PurchaseState]) -> list[Control]:
    offered = {edition: edition for edition in editions(_every_edition(view))}
    vintage = picker("vintage", "Vintage", choose(view.state.vintage, offered), offered, 140)
    return [*origin_control(view, *PURCHASE_MEASURES), *vintage]


TABS = [
    Tab(
        "purchases",
        "Eurosystem purchases",
        order=60,
        state=PurchaseState,
        panels=_panels,
        controls=_controls,
    )
]
