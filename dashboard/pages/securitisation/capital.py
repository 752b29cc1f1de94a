"""Each tranche's capital under every approach, which one applies, and what Basel II asked."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.figures import Figure, draw_facts, draw_figures, figure_table, number
from dashboard.components.grid import Column
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import capital_curves, choices, results
from dashboard.pages.securitisation.choices import Chosen
from dashboard.view import View
from engine.models.securitisation import basel_ii, hierarchy

_FINE_SLICES = 1000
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
    return results.capital(view.state, deal_choice.chosen(view))


def _figures(view: View[Chosen]) -> pd.DataFrame:
    deal, rows, state = deal_choice.chosen(view), _weights(view), view.state
    pool, rules, size = deal.capital_pool, state.rule_set, deal.pool["notional"]
    held = float(rows["capital"].sum())
    cap = hierarchy.overall_cap(pool, rules, state.bank, deal.column("held_pct").max() / 100)
    note = f"On {number(rows['exposure'].sum() / 1e6, 1)}m held"
    if cap is not None and cap * size < held:
        held, note = cap * size, f"The overall cap binds: {number(held / 1e6, 2)}m without it"
    before = hierarchy.pool_capital(pool, rules, state.bank)
    whole = results.total_capital(rows)
    is_irb = state.bank.has_irb and pool.irb_capital(rules) is not None
    basis = "Under IRB, with expected loss" if is_irb else "Standardised"
    is_late = state.asof and not rules.is_in_force(state.asof)
    return figure_table(
        [
            Figure("Capital for the positions held", f"{number(held / 1e6, 2)}m", note),
            Figure(
                "The pool's own capital",
                number(np.nan if before is None else 100 * before, 2, "%"),
                "The deal does not give it" if before is None else basis,
            ),
            Figure(
                "All tranches against the pool",
                number(whole / before, 2, "×") if before else "–",
                f"{100 * whole:.2f}% of the pool, before the overall cap",
            ),
            Figure(
                "Rules",
                rules.title,
                f"Not in force on {state.asof}" if is_late else "This is not a regulatory return",
            ),
        ]
    )


def _draw_weights(rows: pd.DataFrame, _view: View[Chosen]) -> Any:
    columns = [
        results.TRANCHE_COLUMNS[0],
        results.TRANCHE_COLUMNS[-1],
        *(Column(results.weight_column(a), a, "number", 1, 80) for a in hierarchy.APPROACHES),
        Column("approach", "Applies", width=82),
        Column("k_pct", "K, %", "number", 2, 54, hint="The pool's capital in the formula"),
        Column("p", "p", "number", 2, 46, hint="The supervisory parameter"),
        Column("binding", "Set by", width=84, hint="The floor or cap that binds"),
        Column("risk_weight_pct", "Weight", "number", 1, 68),
        Column("output_floor_pct", "Output floor", "number", 1, 92, hint="SEC-SA with half its p"),
        Column("rwa", "RWA", "number", 2, 66),
        Column("capital", "Capital", "number", 2, 66),
        Column("status", "Status", "status", width=66),
    ]
    shown = rows.assign(rwa=rows["rwa"] / 1e6, capital=rows["capital"] / 1e6)
    return results.tranche_grid("weights", shown, columns)


def _reasons(view: View[Chosen]) -> pd.DataFrame:
    groups = _weights(view).groupby(["approach", "reason"], sort=False)["tranche"]
    listed = groups.agg(", ".join).reset_index()
    because = listed["approach"].replace(hierarchy.NO_APPROACH, "1250%") + ". " + listed["reason"]
    return pd.DataFrame({"item": listed["tranche"], "value": because + "."})


def _superseded(view: View[Chosen]) -> pd.DataFrame:
    deal, bank = deal_choice.chosen(view), view.state.bank
    pool, rows = deal.capital_pool, []
    formula = basel_ii.supervisory_formula(pool.irb) if pool.irb else None
    for position in deal.positions:
        ends, row = position[:2], dict[str, Any]()
        row["standardised_pct"] = basel_ii.standardised(
            position, is_originator=bank.is_originator, pool_weight=pool.standardised_weight
        )
        if pool.irb and position.grade:
            row["ratings_based_pct"] = basel_ii.ratings_based(position, pool.irb.names)
        if formula:
            row["formula_2004_pct"] = formula.weight_2004(*ends)
            row["formula_2002_pct"] = formula.weight_2002(*ends)
        if pool.irb:
            row["simplified_pct"] = basel_ii.simplified_weight(*ends, pool.irb)
            row["simplified_fine_pct"] = basel_ii.simplified_weight(*ends, pool.irb, _FINE_SLICES)
        rows.append(row)
    weights = 100 * pd.DataFrame(rows).reindex(columns=[c.field for c in _OLD_WEIGHTS])
    applied = pd.Series("Standardised", weights.index)
    if bank.has_irb and pool.irb:
        applied[:] = "Formula, 2004" if formula else "Deduction"
        applied[weights["ratings_based_pct"].notna()] = "Ratings-based"
    table = _weights(view)[["tranche", "rating", "risk_weight_pct"]].join(weights)
    return table.assign(applied=applied, rules="Basel II, superseded")


_OLD_WEIGHTS = (
    Column("standardised_pct", "Standardised", "number", 1, 100),
    Column("ratings_based_pct", "Ratings-based", "number", 1, 106),
    Column("formula_2004_pct", "Formula, 2004", "number", 1, 104),
    Column("formula_2002_pct", "Formula, 2002", "number", 1, 104),
    Column("simplified_pct", "Simplified", "number", 1, 84, hint="A proposal, from two points"),
    Column("simplified_fine_pct", "In slices", "number", 1, 76, hint="The same from 1,000 slices"),
)
_OLD_COLUMNS = (
    results.TRANCHE_COLUMNS[0],
    results.TRANCHE_COLUMNS[-1],
    *_OLD_WEIGHTS,
    Column("applied", "Applied then", width=106),
    Column("risk_weight_pct", "Today", "number", 1, 70),
)
_METHOD = (
    "Capital is 8% of the exposure times its risk weight. Basel prefers SEC-IRBA, then SEC-ERBA, "
    "then SEC-SA; the EU swaps the last two, with exceptions for rated positions. The three "
    "columns include their floors. A senior position may be capped at the pool's average weight, "
    "and an originator's or SEC-IRBA user's total at the pool's capital times its largest share of "
    "any tranche. An approach that the deal has no inputs for is blank, or left out."
)
_OLD = (
    "The framework of 2004, which no longer applies; a deduction is shown as 1250%. IRB banks "
    "used the ratings-based weights for rated positions, and otherwise the supervisory formula, "
    "which needs a pool capital below the LGD. The 2002 formula was a draft, and the simplified "
    "one was never adopted."
)
_PANELS = (
    Panel("capital", "Capital", "", _METHOD, _figures, draw_figures, "figures"),
    Panel(
        "weights",
        "Every approach",
        "weights in %; amounts in millions",
        _METHOD,
        _weights,
        _draw_weights,
        "table",
    ),
    Panel("reasons", "Which applies, and why", "", _METHOD, _reasons, draw_facts, "table"),
    *capital_curves.PANELS,
    Panel(
        "basel-ii",
        "Basel II, superseded",
        "weights in %, for comparison only",
        _OLD,
        _superseded,
        lambda rows, view: results.tranche_grid("basel-ii", rows, _OLD_COLUMNS),
        "table",
    ),
    Panel(
        "checked",
        "How far the rules were checked",
        "",
        "No rule was checked against the official text itself. Parameters are in dated rule sets.",
        lambda view: pd.DataFrame(_CHECKS.items(), columns=["item", "value"]),
        draw_facts,
        "table",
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
