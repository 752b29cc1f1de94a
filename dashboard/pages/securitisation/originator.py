"""The originator's view: the capital that each structure releases, and the funding benefit."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.charts import axis_title, chart
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, results
from dashboard.pages.securitisation.choices import Chosen
from dashboard.pages.securitisation.inputs import SHARE, SOME, Inputs
from dashboard.view import View
from engine.intake.fields import Field, Number
from engine.models.securitisation import hierarchy
from engine.models.securitisation.originator import BANK_SWAP, Funding, funding, structure_capital
from engine.models.securitisation.risk_weights import CAPITAL_RATIO, Position

_RATE = Number("%", -100, 100)
_STRUCTURE = Inputs(
    {
        "First loss kept, %": Field("first_loss_pct", SHARE),
        "Senior share, %": Field("senior_share_pct", SHARE, default=90),
    }
)
_FUNDING = Inputs(
    {
        "Equity before, %": Field("equity_before_pct", SOME, default=8),
        "Equity after, %": Field("equity_after_pct", SOME, default=3),
        "Cost of equity, %": Field("equity_cost_pct", _RATE, default=15),
        "Cost of debt, %": Field("debt_cost_pct", _RATE, default=5),
        "Asset return, %": Field("asset_return_pct", _RATE, default=7),
        "Yearly loss, %": Field("yearly_loss_pct", SHARE, default=1),
        "Structuring, %": Field("structuring_pct", SHARE, default=0.25),
        "Enhancement, %": Field("enhancement_pct", SHARE, default=0.25),
    }
)
# The weights of the protection on the senior and the junior part.
_STRUCTURES = {
    "Sold, or all collateralised": (0.0, 0.0),
    "Bank swap on the senior part": (BANK_SWAP, 0.0),
    "Bank swaps on all": (BANK_SWAP, BANK_SWAP),
}
_ITEMS = (
    "Cost of equity",
    "Cost of debt",
    "Cost of capital",
    "Equity's cost above debt",
    "Debt, losses and enhancement",
    "Net return",
    "Net return after equity",
    "Return on equity",
)


def _released(view: View[Chosen]) -> pd.DataFrame:
    deal, state, typed = deal_choice.chosen(view), view.state, _STRUCTURE.values(view)
    lowest, kept = deal.positions[-1], typed["first_loss_pct"]
    first_loss = (lowest.attach or lowest.detach) if kept is None else kept / 100
    rows = []
    for name, weights in _STRUCTURES.items():
        terms = (first_loss, typed["senior_share_pct"] / 100, *weights)
        shared = structure_capital(*terms, has_subparticipation=True)
        rows.append((name, "1988", CAPITAL_RATIO, structure_capital(*terms), shared))
    pool, rules, bank = deal.capital_pool, state.rule_set, state.bank._replace(is_originator=True)
    if (before := hierarchy.pool_capital(pool, rules, bank)) is not None:
        after = 0.0
        if first_loss:
            own = (
                lowest
                if first_loss == lowest.detach and not lowest.attach
                else Position(0, first_loss)
            )
            after = (
                CAPITAL_RATIO * first_loss * hierarchy.assess([own], pool, rules, bank)[0].weight
            )
        cap = hierarchy.overall_cap(pool, rules, bank, 1.0)
        rows.append(
            ("Sold, under today's rules", rules.title, before, min(after, cap or after), np.nan)
        )
    columns = ["before_pct", "after_pct", "with_subparticipation_pct"]
    table = pd.DataFrame(rows, columns=["structure", "rules", *columns])
    table[columns] *= 100
    return table.assign(
        first_loss_pct=100 * first_loss, released_pct=table["before_pct"] - table["after_pct"]
    )


def _draw_released(rows: pd.DataFrame, view: View[Chosen]) -> Any:
    names = {
        "before_pct": ("On the balance sheet", 8),
        "after_pct": ("First loss kept", 0),
        "with_subparticipation_pct": ("Covered by interest instead", 1),
    }
    labels = [
        f"{name}{', 1988' * (rules == '1988')}"
        for name, rules in rows[["structure", "rules"]].to_numpy()
    ]
    traces = [
        results.bars(name, labels, rows[column], index, "%")
        | {
            "text": [number(v, 2) if pd.notna(v) else "" for v in rows[column]],
            "textposition": "outside",
            "cliponaxis": False,
        }
        for column, (name, index) in names.items()
    ]
    return results.deal_chart(
        "released", traces, view, y=axis_title("Capital, % of the pool"), height=280
    )


def _funded(view: View[Chosen], equity: float | None = None) -> tuple[Funding, Funding]:
    """On the balance sheet, and securitised."""
    before, after, *terms = (value / 100 for value in _FUNDING.values(view).values())
    return funding(equity or before, *terms[:4]), funding(equity or after, *terms)


def _funding(view: View[Chosen]) -> pd.DataFrame:
    before, after = 100 * np.array(_funded(view))
    return pd.DataFrame(
        {"item": _ITEMS, "before_pct": before, "after_pct": after, "change": after - before}
    )


def _leverage(view: View[Chosen]) -> pd.DataFrame:
    typed = list(_FUNDING.values(view).values())[:2]
    shares = np.linspace(0.7 * min(typed), min(1.6 * max(typed), 100), 60)
    rows = [(s, *(100 * one.return_on_equity for one in _funded(view, s / 100))) for s in shares]
    return pd.DataFrame(rows, columns=["equity_pct", "before_pct", "after_pct"])


def _draw_leverage(rows: pd.DataFrame, view: View[Chosen]) -> Any:
    shares, traces = list(_FUNDING.values(view).values()), []
    for index, (name, one) in enumerate(
        zip(("On the balance sheet", "Securitised"), _funded(view), strict=True)
    ):
        point = results.line(name, [shares[index]], [100 * one.return_on_equity], index, "%")
        traces.append(results.line(name, rows["equity_pct"], rows.iloc[:, index + 1], index, "%"))
        traces.append(
            point | {"showlegend": False, "marker": {"size": 9, "color": point["line"]["color"]}}
        )
    x, y = axis_title("Equity, % of assets"), axis_title("Return on equity, %")
    return chart("leverage", traces, view, x=x, y=y, height=274, annotations=[])


def _figures(view: View[Chosen]) -> pd.DataFrame:
    rows, (before, after) = _released(view), _funded(view)
    kept = f"keeping a first loss of {rows['first_loss_pct'].iloc[0]:g}%"

    def move(name: str) -> str:
        return " to ".join(number(100 * getattr(one, name), 2, "%") for one in (before, after))

    sales = {
        "Released by a sale today": rows[len(_STRUCTURES) :],
        "Released under the 1988 Accord": rows[:1],
    }
    return figure_table(
        [
            *(
                Figure(label, number(one["released_pct"].iloc[0], 2, "%"), f"Of the pool, {kept}")
                for label, one in sales.items()
                if len(one)
            ),
            Figure("Return on equity", move("return_on_equity"), "Less equity means more leverage"),
            Figure("Net return after equity", move("net_after_equity"), "The gain, leverage aside"),
        ]
    )


_CAPITAL = (
    "Under the superseded 1988 Accord the pool needs 8%. The first loss is deducted, or needs 8% "
    "if the pool's interest compensates its buyers. Of the rest, what is sold or collateralised "
    "needs nothing, and what a bank swap protects has a weight of 20%. Today's figure weighs the "
    "first loss that is kept under the chosen rules, and assumes that the supervisor accepts the "
    "transfer of risk."
)
_BENEFIT = (
    "A true sale frees equity, and adds the costs of structuring and credit enhancement. The "
    "return on equity rises mostly through leverage, as the net return after equity shows. The "
    "inputs start from the example in Jobst (2005), and do not depend on the deal."
)
_COLUMNS = (
    Column("item", "A year", width=200),
    Column("before_pct", "Before", "number", 3),
    Column("after_pct", "Securitised", "number", 3),
    Column("change", "Change", "number", 3),
)
_PANELS = (
    Panel(
        "gains",
        "What the originator gains",
        "returns are from before to after the sale",
        f"{_CAPITAL} {_BENEFIT}",
        _figures,
        draw_figures,
        "figures",
    ),
    Panel(
        "released",
        "Capital by structure",
        "the 1988 Accord is superseded",
        _CAPITAL,
        _released,
        _draw_released,
    ),
    Panel(
        "funding",
        "Funding",
        "% of assets; last row, of equity",
        _BENEFIT,
        _funding,
        lambda rows, view: grid("funding", rows, _COLUMNS),
        "table",
        6,
    ),
    Panel("leverage", "Return against equity", "", _BENEFIT, _leverage, _draw_leverage, columns=6),
)


def _controls(view: View[Chosen]) -> list[Control]:
    return [
        *choices.bank_controls(view.state, "rules", "irb"),
        *_STRUCTURE.controls(view, first_loss_pct="The deal's"),
        *_FUNDING.controls(view),
    ]


_TEXTS = (*_STRUCTURE.parameters, *_FUNDING.parameters)
TABS = [
    choices.deal_tab("originator", "Originator", 60, lambda view: _PANELS, _controls, texts=_TEXTS)
]
