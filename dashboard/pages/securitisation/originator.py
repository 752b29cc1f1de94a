"""The originator's view: the capital that each structure releases, and the funding benefit."""

from typing import Any

import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.charts import axis_title, chart
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, drawing
from dashboard.pages.securitisation.choices import Chosen
from dashboard.pages.securitisation.inputs import POSITIVE_SHARE, SHARE, Inputs
from dashboard.view import View
from engine.analytics.securitisation.originator import (
    ACCORD_OF_1988,
    FundingTerms,
    capital_released,
    funding_benefit,
    return_against_equity,
)
from engine.intake.fields import Field, Number

_RATE = Number("%", -100, 100)
_STRUCTURE = Inputs(
    {
        "First loss kept, %": Field("first_loss_pct", SHARE),
        "Senior share, %": Field("senior_share_pct", SHARE, default=90),
    }
)
_FUNDING = Inputs(
    {
        "Equity before, %": Field("equity_before_pct", POSITIVE_SHARE, default=8),
        "Equity after, %": Field("equity_after_pct", POSITIVE_SHARE, default=3),
        "Cost of equity, %": Field("equity_cost_pct", _RATE, default=15),
        "Cost of debt, %": Field("debt_cost_pct", _RATE, default=5),
        "Asset return, %": Field("asset_return_pct", _RATE, default=7),
        "Yearly loss, %": Field("yearly_loss_pct", SHARE, default=1),
        "Structuring, %": Field("structuring_pct", SHARE, default=0.25),
        "Enhancement, %": Field("enhancement_pct", SHARE, default=0.25),
    }
)
_ITEMS = {
    "equity_cost": "Cost of equity",
    "debt_cost": "Cost of debt",
    "total_cost": "Cost of capital",
    "imputed_equity_cost": "Equity's cost above debt",
    "direct_cost": "Debt, losses and enhancement",
    "net_return": "Net return",
    "net_after_equity": "Net return after equity",
    "return_on_equity": "Return on equity",
}


def _released(view: View[Chosen]) -> pd.DataFrame:
    deal = deal_choice.chosen(view)
    return capital_released(deal, view.state.capital_basis, **_STRUCTURE.values(view))


def _draw_released(rows: pd.DataFrame, view: View[Chosen]) -> Any:
    names = {
        "before_pct": ("On the balance sheet", 8),
        "after_pct": ("First loss kept", 0),
        "with_subparticipation_pct": ("Covered by interest instead", 1),
    }
    labels = [
        f"{name}, 1988" if rules == ACCORD_OF_1988 else name
        for name, rules in rows[["structure", "rules"]].to_numpy()
    ]
    traces = [
        drawing.bars(name, labels, rows[column], index, "%")
        | {
            "text": [number(v, 2) if pd.notna(v) else "" for v in rows[column]],
            "textposition": "outside",
            "cliponaxis": False,
        }
        for column, (name, index) in names.items()
    ]
    return drawing.deal_chart(
        "released", traces, view, y=axis_title("Capital, % of the pool"), height=280
    )


def _funding_terms(view: View[Chosen]) -> FundingTerms:
    return FundingTerms(**_FUNDING.values(view))


def _funding(view: View[Chosen]) -> pd.DataFrame:
    return funding_benefit(_funding_terms(view)).rename(index=_ITEMS).reset_index(names="item")


def _leverage(view: View[Chosen]) -> pd.DataFrame:
    return return_against_equity(_funding_terms(view))


def _draw_leverage(rows: pd.DataFrame, view: View[Chosen]) -> Any:
    terms = _funding_terms(view)
    returns = funding_benefit(terms).loc["return_on_equity"]
    cases = (
        ("On the balance sheet", "before_pct", terms.equity_before_pct),
        ("Securitised", "after_pct", terms.equity_after_pct),
    )
    traces = []
    for index, (name, column, equity_pct) in enumerate(cases):
        curve = drawing.line(name, rows["equity_pct"], rows[column], index, "%")
        point = drawing.line(name, [equity_pct], [returns[column]], index, "%")
        point |= {"showlegend": False, "marker": {"size": 9, "color": point["line"]["color"]}}
        traces += [curve, point]
    x = axis_title("Equity, % of assets")
    y = axis_title("Return on equity, %")
    return chart("leverage", traces, view, x=x, y=y, height=274, annotations=[])


def _figures(view: View[Chosen]) -> pd.DataFrame:
    released = _released(view)
    benefit = funding_benefit(_funding_terms(view))
    kept = f"Of the pool, keeping a first loss of {released['first_loss_pct'].iloc[0]:g}%"
    is_of_1988 = released["rules"] == ACCORD_OF_1988
    sales = {
        "Released by a sale today": released[~is_of_1988],
        "Released under the 1988 Accord": released[is_of_1988],
    }
    figures = [
        Figure(label, number(rows["released_pct"].iloc[0], 2, "%"), kept)
        for label, rows in sales.items()
        if len(rows)
    ]
    notes = {
        "return_on_equity": "Less equity means more leverage",
        "net_after_equity": "The gain, leverage aside",
    }
    for item, note in notes.items():
        before = number(benefit["before_pct"][item], 2, "%")
        after = number(benefit["after_pct"][item], 2, "%")
        figures.append(Figure(_ITEMS[item], f"{before} to {after}", note))
    return figure_table(figures)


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
        units="returns are from before to after the sale",
        method=f"{_CAPITAL} {_BENEFIT}",
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "released",
        "Capital by structure",
        units="the 1988 Accord is superseded",
        method=_CAPITAL,
        data=_released,
        draw=_draw_released,
    ),
    Panel(
        "funding",
        "Funding",
        units="% of assets; last row, of equity",
        method=_BENEFIT,
        data=_funding,
        draw=lambda rows, view: grid("funding", rows, _COLUMNS),
        kind="table",
        columns=6,
    ),
    Panel(
        "leverage",
        "Return against equity",
        units="",
        method=_BENEFIT,
        data=_leverage,
        draw=_draw_leverage,
        columns=6,
    ),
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
