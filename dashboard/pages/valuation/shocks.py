"""The Marks and shocks tab: fair prices of untraded bonds, and what a move in markets costs."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from dashboard.components.controls import Control
from dashboard.components.figures import number
from dashboard.components.grid import Column
from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import choices, ranking
from dashboard.pages.valuation.choices import STATUS, ModelState, table_panel
from dashboard.pages.valuation.fair_values import METHOD, market_values
from dashboard.pages.valuation.ranking import BOND, NAME
from dashboard.view import NoData, View
from engine.analytics.valuation.shocks import shock_by_bond, shock_grid

_SHOCKS = (
    "A parallel shift moves every zero rate, and with them the loss rate's rate term. An equity "
    "jump of k adds ln(1 + k) over the index's volatility to Z. The coefficients and the lagged "
    "spreads stay as they are. The credit part is the change beyond what the same shift does at "
    "an unchanged z-spread."
)


class ShockState(ModelState, frozen=True):
    shift_bp: float = Field(100, ge=-1000, le=1000)
    jump_pct: float = Field(-20, gt=-100, le=1000)


def _marks(view: View[ShockState]) -> pd.DataFrame:
    rows = choices.in_countries(view, market_values(view).table)
    if rows["is_traded"].all():
        raise NoData("Every outstanding bond traded that day.")
    gaps = ["is_traded", "cheap_bp", "market_bp", "market_gap_bp", "score"]
    return rows[~rows["is_traded"]].drop(columns=gaps).sort_values(["name", "maturity"])


def _priced(view: View[ShockState]) -> tuple[pd.DataFrame, np.ndarray]:
    """The bonds with a fair price, and their places among the marks."""
    rows = market_values(view).table.reset_index(names="_place").dropna(subset="fair_price")
    if rows.empty:
        raise NoData("No bond has a fair value. The Fair value tab says why.")
    rows = choices.in_countries(view, rows)
    return rows, rows["_place"].to_numpy()


def _grid(view: View[ShockState]) -> pd.DataFrame:
    _, places = _priced(view)
    return shock_grid(market_values(view).marks, places)


def _draw_grid(rows: pd.DataFrame, view: View[ShockState]) -> Any:
    cells = pd.DataFrame(
        {
            "row": [f"Equities {number(k, 0, '%', signed=True)}" for k in rows["equity_jump_pct"]],
            "column": [f"Rates {number(s, 0, ' bp', signed=True)}" for s in rows["rate_shift_bp"]],
            "value": rows["price_change_pct"],
            "_href": "",
        }
    )
    columns = list(dict.fromkeys(cells["column"]))
    graph = heatmap("shock-grid", cells, columns, view, unit="%", is_change=True, marks={})
    graph.figure["data"][0]["reversescale"] = True  # type: ignore[attr-defined]
    return graph


def _by_bond(view: View[ShockState]) -> pd.DataFrame:
    rows, places = _priced(view)
    changes = shock_by_bond(
        market_values(view).marks,
        places,
        shift_bp=view.state.shift_bp,
        jump_pct=view.state.jump_pct,
    )
    bonds = rows[["date", "name", "bond", "isin", "fair_price", "_href", "_fit"]]
    return bonds.join(changes).sort_values("both_points")


def _panels(view: View[ShockState]) -> list[Panel]:
    shift = number(view.state.shift_bp, 0, " bp", signed=True)
    jump = number(view.state.jump_pct, 0, "%", signed=True)
    units = "mean change in fair dirty price, %"
    with suppress(NoData):
        if not market_values(view).marks.fits["l2"].fillna(0).any():
            units += "; these fits have no equity term"
    return [
        table_panel(
            "marks",
            "Marks for bonds that did not trade",
            "clean prices per 100",
            f"{METHOD} A covered bond without a fit of its own takes its country's.",
            _marks,
            NAME,
            BOND,
            Column("fair_price", "Mark", "number", 3),
            Column("fair_bp", "Fair spread, bp", "number", width=116),
            Column("market_price", "Stale quote", "number", 3),
            Column("cheap_points", "Mark less quote", "change", digits=3, width=124),
            Column("pool", "Fitted to", width=150),
            STATUS,
        ),
        Panel(
            "shock-grid",
            "What a shock costs",
            units,
            method=_SHOCKS,
            data=_grid,
            draw=_draw_grid,
        ),
        table_panel(
            "shocks",
            f"Rates {shift} and equities {jump}, largest loss first",
            "price points",
            _SHOCKS,
            _by_bond,
            NAME,
            BOND,
            Column("fair_price", "Fair", "number", 3),
            Column("rates_points", "Rates alone", "number", 3),
            Column("equities_points", "Equities alone", "number", 3),
            Column("both_points", "Both", "number", 3),
            Column(
                "credit_points", "Credit part", "number", 3, hint="Of both: what the spread causes"
            ),
            Column("widening_bp", "Widening, bp", "change"),
        ),
    ]


def _controls(view: View[ShockState]) -> list[Control]:
    return [
        *ranking.controls(view),
        Control("shift_bp", "Rates, bp", "number", view.state.shift_bp, width=80),
        Control("jump_pct", "Equities, %", "number", view.state.jump_pct, width=80),
    ]


TABS = [
    Tab(
        "shocks", "Marks and shocks", order=20, state=ShockState, panels=_panels, controls=_controls
    )
]
