"""A covered bond's risk weight, against its issuer's senior debt and the deal's senior tranche."""

from typing import Literal

import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_facts, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices
from dashboard.pages.securitisation.choices import YES_NO, Chosen
from dashboard.view import NoData, View
from engine.analytics.securitisation.capital import tranche_capital
from engine.analytics.securitisation.covered_bonds import (
    CoveredBondWeight,
    covered_bond_scale,
    weigh_covered_bond,
)

_LABELS = {"bond_rating": "Bond rating", "issuer_rw_pct": "Issuer's risk weight, %"}
_GUIDANCE = {
    "Residential loans": "count up to 80% of the property's value",
    "Commercial and ship loans": "count up to 60%",
    "Claims on banks": "count up to 15% of the bonds outstanding",
    "Over-collateralisation": "Basel asks for 10%",
}


class Covered(Chosen, frozen=True):
    bond_rating: str | None = "AAA"
    issuer_rw_pct: str | None = "50"
    eligible: Literal["yes", "no"] = "yes"


def _weigh(state: Covered) -> tuple[CoveredBondWeight | None, dict[str, str]]:
    return weigh_covered_bond(
        state.capital_basis,
        bond_rating=(state.bond_rating or "").strip(),
        issuer_rw_pct=(state.issuer_rw_pct or "").strip(),
        is_eligible=state.eligible == "yes",
    )


def _figures(view: View[Covered]) -> pd.DataFrame:
    state = view.state
    weight, errors = _weigh(state)
    if weight is None:
        name, error = next(iter(errors.items()))
        raise NoData(f"{_LABELS[name]}: {error}.")
    if state.eligible == "no":
        why = "Not eligible: as its issuer"
    elif weight.is_rated:
        why = "By its own rating"
    else:
        why = "Unrated: by its issuer's weight"
    top = tranche_capital(deal_choice.chosen(view), state.capital_basis).iloc[0]
    return figure_table(
        [
            Figure("Covered bond", number(weight.bond_pct, 0, "%"), why),
            Figure("The issuer's senior debt", number(weight.issuer_pct, 0, "%"), "As typed"),
            Figure(
                "The deal's top tranche",
                number(top["risk_weight_pct"], 1, "%"),
                f"{top['tranche']}, under {top['approach']}",
            ),
            Figure("Rules", state.capital_basis.rules.title, "This is not a regulatory return"),
        ]
    )


_METHOD = (
    "An eligible covered bond is weighted by its own rating, on a scale of six steps, or if "
    "unrated by the weight of its issuer's senior unsecured debt. One that is not eligible takes "
    "the issuer's weight. Eligibility is taken as typed. The tables were checked against others' "
    "transcriptions of CRR article 129 and CRE20, not the official texts."
)
_COLUMNS = (
    Column("bond", "Eligible bond", width=180),
    Column("risk_weight_pct", "Weight", "number", 0),
)
_PANELS = (
    Panel(
        "covered",
        "Three claims on one bank's loans",
        units="risk weights",
        method=_METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "covered-scale",
        "The whole scale",
        units="%",
        method=_METHOD,
        data=lambda view: covered_bond_scale(view.state.capital_basis),
        draw=lambda rows, view: grid("covered-scale", rows, _COLUMNS),
        kind="table",
        columns=6,
    ),
    Panel(
        "eligibility",
        "What is eligible",
        units="guidance, not a test",
        method=_METHOD,
        data=lambda view: pd.DataFrame(_GUIDANCE.items(), columns=["item", "value"]),
        draw=draw_facts,
        kind="table",
        columns=6,
    ),
)


def _controls(view: View[Covered]) -> list[Control]:
    state = view.state
    _, errors = _weigh(state)
    return [
        *choices.bank_controls(state, "rules", "irb"),
        *(
            Control(
                name,
                label,
                "text",
                (getattr(state, name) or "").strip(),
                error=errors.get(name, ""),
                width=140,
            )
            for name, label in _LABELS.items()
        ),
        Control("eligible", "Eligible", "segments", value=state.eligible, options=YES_NO),
    ]


TABS = [
    choices.deal_tab(
        "covered",
        title="Covered bonds",
        order=55,
        panels=lambda view: _PANELS,
        controls=_controls,
        state=Covered,
    )
]
