"""A covered bond's risk weight, against its issuer's senior debt and the deal's senior tranche."""

from typing import Any, Literal

import pandas as pd

from dashboard.components import deal_choice
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_facts, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import choices, results
from dashboard.pages.securitisation.choices import YES_NO, Chosen
from dashboard.view import NoData, View
from engine.errors import quoted
from engine.intake.cells import Dialect
from engine.intake.fields import Number
from engine.models.securitisation.grades import read_grade
from engine.models.securitisation.risk_weights import covered_bond_weight

_LABELS = {"bond_rating": "Bond rating", "issuer_rw_pct": "Issuer's risk weight, %"}
_STEPS = ("AAA to AA−", "A", "BBB", "BB", "B", "lower")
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


def _read(state: Covered) -> tuple[dict[str, Any], dict[str, str]]:
    """The values, and what is wrong with any."""
    rules, values, errors = state.rule_set, dict[str, Any](), {}
    for name in _LABELS:
        text = (getattr(state, name) or "").strip()
        try:
            if name == "bond_rating":
                values[name] = grade = read_grade(text or "NR")
                covered_bond_weight(rules, grade, min(rules.covered_by_issuer_pct))
            else:
                weight = Number("%", 0, 1250).read(text, Dialect("."))
                values[name] = 100 * covered_bond_weight(rules, None, weight, is_eligible=False)
        except ValueError as error:
            errors[name] = f"{quoted(text)} {error}"
    return values, errors


def _figures(view: View[Covered]) -> pd.DataFrame:
    state, (values, errors) = view.state, _read(view.state)
    for name, error in errors.items():
        raise NoData(f"{_LABELS[name]}: {error}.")
    grade, issuer = values["bond_rating"], round(values["issuer_rw_pct"])
    weight = covered_bond_weight(state.rule_set, grade, issuer, is_eligible=state.eligible == "yes")
    why = "By its own rating" if grade else "Unrated: by its issuer's weight"
    top = results.capital(state, deal_choice.chosen(view)).iloc[0]
    return figure_table(
        [
            Figure(
                "Covered bond",
                number(100 * weight, 0, "%"),
                why if state.eligible == "yes" else "Not eligible: as its issuer",
            ),
            Figure("The issuer's senior debt", number(issuer, 0, "%"), "As typed"),
            Figure(
                "The deal's top tranche",
                number(top["risk_weight_pct"], 1, "%"),
                f"{top['tranche']}, under {top['approach']}",
            ),
            Figure("Rules", state.rule_set.title, "This is not a regulatory return"),
        ]
    )


def _scale(view: View[Covered]) -> pd.DataFrame:
    rules = view.state.rule_set
    rated = zip(_STEPS, rules.covered_by_step_pct, strict=True)
    return pd.DataFrame(
        [
            *((f"Rated {step}", weight) for step, weight in rated),
            *((f"Unrated, issuer at {i}%", w) for i, w in rules.covered_by_issuer_pct.items()),
        ],
        columns=["bond", "risk_weight_pct"],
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
        "risk weights",
        _METHOD,
        _figures,
        draw_figures,
        "figures",
    ),
    Panel(
        "covered-scale",
        "The whole scale",
        "%",
        _METHOD,
        _scale,
        lambda rows, view: grid("covered-scale", rows, _COLUMNS),
        "table",
        6,
    ),
    Panel(
        "eligibility",
        "What is eligible",
        "guidance, not a test",
        _METHOD,
        lambda view: pd.DataFrame(_GUIDANCE.items(), columns=["item", "value"]),
        draw_facts,
        "table",
        6,
    ),
)


def _controls(view: View[Covered]) -> list[Control]:
    state, errors = view.state, _read(view.state)[1]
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
        Control("eligible", "Eligible", "segments", state.eligible, YES_NO),
    ]


TABS = [choices.deal_tab("covered", "Covered bonds", 55, lambda view: _PANELS, _controls, Covered)]
