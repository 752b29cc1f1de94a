"""Each tranche's capital under every approach, which one applies, and what Basel II asked."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.figures import Figure, draw_facts, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import capital_curves, choices, drawing
from dashboard.pages.securitisation.choices import Chosen
from dashboard.view import View
from engine.analytics.securitisation.capital import (
    WEIGHT_COLUMNS,
    basel_ii_weights,
    deal_capital,
    tranche_capital,
)

_CHECKS = {
    "Not a regulatory return": (
        "Seniority, STS status and eligibility are taken as typed. Due diligence, risk transfer, "
        "credit protection, undrawn amounts and the rules for non-performing pools are left out."
    ),
    "Against reproductions of the law": (
        "The SEC-ERBA tables, SEC-IRBA's coefficients and the EU's hierarchy."
    ),
    "Against others' transcriptions only": (
        "The formula, SEC-SA's inputs, the STS parameters, the caps, the output floor's p and "
        "covered bonds. SEC-IRBA reproduces six weights in Canada's capital guideline."
    ),
    "Against independent computation only": (
        "SEC-SA's and SEC-ERBA's results, and Basel II's formulas, which follow Jobst (2005) with "
        "his misprints corrected. No published worked example was found."
    ),
    "Not included": "The EU's proposal COM(2025) 825, with other floors and values of p.",
}


def _weights(view: View[Chosen]) -> pd.DataFrame:
    return tranche_capital(deal_choice.chosen(view), view.state.capital_basis)


def _millions(amount: float, digits: int) -> str:
    return f"{number(amount / 1e6, digits)}m"


def _figures(view: View[Chosen]) -> pd.DataFrame:
    basis = view.state.capital_basis
    capital = deal_capital(deal_choice.chosen(view), basis)
    held_note = f"On {_millions(capital.exposure, 1)} held"
    if capital.is_capped:
        held_note = f"The overall cap binds: {_millions(capital.held_uncapped, 2)} without it"
    if capital.unsecuritised is None:
        pool_pct = np.nan
        pool_note = "The deal does not give it"
    else:
        pool_pct = 100 * capital.unsecuritised
        pool_note = "Under IRB, with expected loss" if capital.is_irb else "Standardised"
    multiple = capital.multiple_of_pool
    rules_note = "This is not a regulatory return"
    if not basis.is_in_force:
        rules_note = f"Not in force on {basis.asof}"
    return figure_table(
        [
            Figure("Capital for the positions held", _millions(capital.held, 2), held_note),
            Figure("The pool's own capital", number(pool_pct, 2, "%"), pool_note),
            Figure(
                "All tranches against the pool",
                "–" if multiple is None else number(multiple, 2, "×"),
                f"{100 * capital.all_tranches:.2f}% of the pool, before the overall cap",
            ),
            Figure("Rules", basis.rules.title, rules_note),
        ]
    )


def _draw_weights(rows: pd.DataFrame, _view: View[Chosen]) -> Any:
    columns = [
        drawing.TRANCHE,
        drawing.RATING,
        *(
            Column(field, name, "number", digits=1, width=80)
            for name, field in WEIGHT_COLUMNS.items()
        ),
        Column("approach", "Applies", width=82),
        Column(
            "k_pct", "K, %", "number", digits=2, width=54, hint="The pool's capital in the formula"
        ),
        Column("p", "p", "number", digits=2, width=46, hint="The supervisory parameter"),
        Column("binding", "Set by", width=84, hint="The floor or cap that binds"),
        Column("risk_weight_pct", "Weight", "number", digits=1, width=68),
        Column(
            "output_floor_pct",
            "Output floor",
            "number",
            digits=1,
            width=92,
            hint="SEC-SA with half its p",
        ),
        Column("rwa", "RWA", "number", digits=2, width=66),
        Column("capital", "Capital", "number", digits=2, width=66),
        Column("status", "Status", "status", width=66),
    ]
    shown = rows.assign(rwa=rows["rwa"] / 1e6, capital=rows["capital"] / 1e6)
    return drawing.tranche_grid("weights", shown, columns)


def _reasons(view: View[Chosen]) -> pd.DataFrame:
    rows = _weights(view)
    rows["approach"] = rows["approach"].mask(rows["status"] == "no_approach", "1250%")
    groups = rows.groupby(["approach", "reason"], sort=False)["tranche"]
    listed = groups.agg(", ".join).reset_index()
    because = listed["approach"] + ". " + listed["reason"]
    return pd.DataFrame({"item": listed["tranche"], "value": because + "."})


def _basel_ii(view: View[Chosen]) -> pd.DataFrame:
    return basel_ii_weights(deal_choice.chosen(view), view.state.capital_basis)


_BASEL_II_COLUMNS = (
    drawing.TRANCHE,
    drawing.RATING,
    Column("standardised_pct", "Standardised", "number", digits=1, width=100),
    Column("ratings_based_pct", "Ratings-based", "number", digits=1, width=106),
    Column("formula_2004_pct", "Formula, 2004", "number", digits=1, width=104),
    Column("formula_2002_pct", "Formula, 2002", "number", digits=1, width=104),
    Column(
        "simplified_pct",
        "Simplified",
        "number",
        digits=1,
        width=84,
        hint="A proposal, from two points",
    ),
    Column(
        "simplified_fine_pct",
        "In slices",
        "number",
        digits=1,
        width=76,
        hint="The same from 1,000 slices",
    ),
    Column("applied", "Applied then", width=106),
    Column("risk_weight_pct", "Today", "number", digits=1, width=70),
)
_METHOD = (
    "Capital is 8% of the exposure times its risk weight. Basel prefers SEC-IRBA, then SEC-ERBA, "
    "then SEC-SA; the EU swaps the last two, with exceptions for rated positions. The three "
    "columns include their floors. A senior position may be capped at the pool's average weight, "
    "and an originator's or SEC-IRBA user's total at the pool's capital times its largest share of "
    "any tranche. An approach that the deal has no inputs for is blank, or left out."
)
_BASEL_II = (
    "The framework of 2004, which no longer applies; a deduction is shown as 1250%. IRB banks "
    "used the ratings-based weights for rated positions, and otherwise the supervisory formula, "
    "which needs a pool capital below the LGD. The 2002 formula was a draft, and the simplified "
    "one was never adopted."
)
_PANELS = (
    Panel(
        "capital",
        "Capital",
        units="",
        method=_METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "weights",
        "Every approach",
        units="weights in %; amounts in millions",
        method=_METHOD,
        data=_weights,
        draw=_draw_weights,
        kind="table",
    ),
    Panel(
        "reasons",
        "Which applies, and why",
        units="",
        method=_METHOD,
        data=_reasons,
        draw=draw_facts,
        kind="table",
    ),
    *capital_curves.PANELS,
    Panel(
        "basel-ii",
        "Basel II, superseded",
        units="weights in %, for comparison only",
        method=_BASEL_II,
        data=_basel_ii,
        draw=lambda rows, view: drawing.tranche_grid("basel-ii", rows, _BASEL_II_COLUMNS),
        kind="table",
    ),
    Panel(
        "checked",
        "How far the rules were checked",
        units="",
        method=(
            "No rule was checked against the official text itself. Parameters are in dated rule "
            "sets."
        ),
        data=lambda view: pd.DataFrame(_CHECKS.items(), columns=["item", "value"]),
        draw=draw_facts,
        kind="table",
    ),
)

TABS = [
    choices.deal_tab(
        "capital",
        "Capital",
        50,
        lambda view: _PANELS,
        lambda view: choices.bank_controls(view.state),
    )
]
