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
from dashboard.pages.valuation.choices import STATUS, Modelled, table_panel
from dashboard.pages.valuation.ranking import BOND, NAME
from dashboard.pages.valuation.valued import METHOD, valued
from dashboard.view import NoData, View
from engine.market.arrays import Floats
from engine.models.bond_pricing import dirty_price_from_z_spread, z_spread_from_dirty_price

_SHIFTS_BP = (-200, -100, -50, 0, 50, 100, 200)
_JUMPS_PCT = (20, 10, 0, -10, -20, -40)
_SHOCKS = (
    "A parallel shift moves every zero rate, and with them the loss rate's rate term. An equity "
    "jump of k adds ln(1 + k) over the index's volatility to Z. The coefficients and the lagged "
    "spreads stay as they are. The credit part is the change beyond what the same shift does at "
    "an unchanged z-spread."
)


class Shocked(Modelled, frozen=True):
    shift_bp: float = Field(100, ge=-1000, le=1000)
    jump_pct: float = Field(-20, gt=-100, le=1000)


def _marks(view: View[Shocked]) -> pd.DataFrame:
    rows = choices.in_countries(view, valued(view).table)
    if rows["is_traded"].all():
        raise NoData("Every outstanding bond traded that day.")
    gaps = ["is_traded", "cheap_bp", "market_bp", "market_gap_bp", "score"]
    return rows[~rows["is_traded"]].drop(columns=gaps).sort_values(["name", "maturity"])


def _priced(view: View[Shocked]) -> tuple[pd.DataFrame, np.ndarray]:
    """The bonds with a fair price, and their places among the marks."""
    rows = valued(view).table.reset_index(names="_place").dropna(subset="fair_price")
    if rows.empty:
        raise NoData("No bond has a fair value. The Fair value tab says why.")
    rows = choices.in_countries(view, rows)
    return rows, rows["_place"].to_numpy()


def _grid(view: View[Shocked]) -> pd.DataFrame:
    marks, place = valued(view).marks, _priced(view)[1]
    base = marks.dirty()[place]
    cells = [
        (jump, shift, 100 * np.mean(marks.dirty(shift / 1e4, jump / 100)[place] / base - 1))
        for jump in _JUMPS_PCT
        for shift in _SHIFTS_BP
    ]
    return pd.DataFrame(cells, columns=["equity_jump_pct", "rate_shift_bp", "price_change_pct"])


def _draw_grid(rows: pd.DataFrame, view: View[Shocked]) -> Any:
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


def _by_bond(view: View[Shocked]) -> pd.DataFrame:
    marks, (rows, place) = valued(view).marks, _priced(view)
    shift, jump = view.state.shift_bp / 1e4, view.state.jump_pct / 100
    base, both = marks.dirty(), marks.dirty(shift, jump)
    spread, payments = marks.quotes.spreads(base), marks.quotes.payments.shifted(shift)
    at_same_spread = dirty_price_from_z_spread(payments.discounted, spread)
    widening = z_spread_from_dirty_price(payments.discounted, both) - spread
    changes: dict[str, Floats] = {
        "rates_points": marks.dirty(shift) - base,
        "equities_points": marks.dirty(0, jump) - base,
        "both_points": both - base,
        "credit_points": both - at_same_spread,
        "widening_bp": 1e4 * widening,
    }
    shown = rows[["date", "name", "bond", "isin", "fair_price", "_href", "_fit"]]
    return shown.assign(**{n: values[place] for n, values in changes.items()}).sort_values(
        "both_points"
    )


def _panels(view: View[Shocked]) -> list[Panel]:
    shift = number(view.state.shift_bp, 0, " bp", signed=True)
    jump = number(view.state.jump_pct, 0, "%", signed=True)
    units = "mean change in fair dirty price, %"
    with suppress(NoData):
        if not valued(view).marks.fits["l2"].fillna(0).any():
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
            Column("cheap_points", "Mark less quote", "change", 3, 124),
            Column("pool", "Fitted to", width=150),
            STATUS,
        ),
        Panel(
            "shock-grid",
            "What a shock costs",
            units,
            _SHOCKS,
            _grid,
            _draw_grid,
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


def _controls(view: View[Shocked]) -> list[Control]:
    return [
        *ranking.controls(view),
        Control("shift_bp", "Rates, bp", "number", view.state.shift_bp, width=80),
        Control("jump_pct", "Equities, %", "number", view.state.jump_pct, width=80),
    ]


TABS = [Tab("shocks", "Marks and shocks", 20, Shocked, _panels, _controls)]
