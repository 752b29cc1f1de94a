"""A what-if for a new issue: the discount that keeps buyers in, and whether it goes ahead."""

from typing import Any

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.deal_choice import Edits, with_texts
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.guides import GUIDE, guide
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.securitisation import allocation, drawing
from dashboard.pages.securitisation.issue_terms import (
    INPUTS,
    LEGEND,
    Issue,
    plot,
    typed_issue,
)
from dashboard.view import View
from engine.analytics.securitisation.new_issue import (
    Participation,
    discount_curves,
    participation,
    participation_curves,
    winners_curse,
)

_MIN_ON_SCALE = 0.9


def _cutoff_note(found: Participation, *, is_typed: bool) -> str:
    roots = found.critical_beliefs
    if found.cutoff < roots[-1]:
        note = f"Below the critical {roots[-1]:.3f}, which the model requires"
    elif is_typed:
        note = f"Critical is {roots[-1]:.3f}"
    else:
        note = "The critical belief"
    if len(roots) > 1:
        note += f". Not unique: {', '.join(f'{root:.3f}' for root in roots)}"
    return note


def _figures(view: View[Issue]) -> pd.DataFrame:
    issue = typed_issue(view)
    curse = winners_curse(issue)
    found = participation(issue)
    price = "No positive price works"
    if curse.price > 0:
        price = f"A price of {number(curse.price, 3)}"
    cutoff_note = _cutoff_note(found, is_typed=issue.cutoff is not None)
    beliefs_note = f"With {view.state.density} beliefs"
    if found.share_on_scale < _MIN_ON_SCALE:
        beliefs_note = f"Unreliable: {1 - found.share_on_scale:.0%} of beliefs fall outside 0 to 1"
    outcome = "It goes ahead" if found.goes_ahead else "It fails"
    return figure_table(
        [
            Figure("Winner's-curse discount", number(curse.discount_bp, 2, " bp"), price),
            Figure("Cut-off belief", number(found.cutoff, 3), cutoff_note),
            Figure("Chance of an issue", number(100 * issue.probability, 1, "%"), beliefs_note),
            Figure("Belief after the signal", number(found.belief, 3), outcome),
        ]
    )


def _discounts(view: View[Issue]) -> pd.DataFrame:
    return discount_curves(typed_issue(view))


def _draw_discounts(rows: pd.DataFrame, view: View[Issue]) -> Any:
    traces = [
        drawing.line(f"Uncertainty {sd:g}", own["informed_pct"], own["discount_bp"], index, " bp")
        for index, (sd, own) in enumerate(rows.groupby("uncertainty"))
    ]
    mark = guide("x", 100 * typed_issue(view).informed_share)
    return plot("discounts", traces, view, "Informed buyers, %", "bp a year", shapes=[mark])


def _participation(view: View[Issue]) -> pd.DataFrame:
    return participation_curves(typed_issue(view))


def _draw_participation(rows: pd.DataFrame, view: View[Issue]) -> Any:
    height = rows["density"] / rows["density"].max()
    accepted = rows["accepted"]
    shade = {
        "fill": "tozeroy",
        "fillcolor": "rgba(0,158,115,0.18)",
        "hoverinfo": "skip",
        "hovertemplate": None,
    }
    traces = [
        drawing.line("Goes ahead", rows["belief"][accepted], height[accepted], {"width": 0})
        | shade,
        drawing.line("Beliefs, scaled", rows["belief"], height, 2),
        drawing.line("Response", rows["belief"], rows["response"], 0),
        drawing.line("Critical where they cross", [0, 1], [0, 1], GUIDE),
    ]
    return plot("participation", traces, view, "Belief about quality", "0 to 1", legend=LEGEND)


_CURSE = (
    "Informed buyers order only when the issue is worth more than its price, so the others are "
    "filled most when it is not. The discount leaves them no expected profit, with a normally "
    "distributed value; the spread duration turns it into basis points."
)
_BELIEFS = (
    "Quality runs from 0 to 1. A belief weighs the prior and the signal by their precisions. The "
    "issue goes ahead from the cut-off up, which by default is the highest belief that is its "
    "own response. The theory is Jobst's (2005); nothing in it is calibrated."
)
_PANELS = (
    Panel(
        "issue",
        "A new issue",
        units="a what-if, not a forecast",
        method=f"{_CURSE} {_BELIEFS}",
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "discounts",
        "The winner's curse",
        units="",
        method=_CURSE,
        data=_discounts,
        draw=_draw_discounts,
        columns=6,
    ),
    Panel(
        "participation",
        "Does it go ahead",
        units="",
        method=_BELIEFS,
        data=_participation,
        draw=_draw_participation,
        columns=6,
    ),
    *allocation.PANELS,
)


def _controls(view: View[Issue]) -> list[Control]:
    densities = {"normal": "Normal", "flat": "Flat"}
    density = Control("density", "Beliefs", "segments", value=view.state.density, options=densities)
    return [*INPUTS.controls(view, cutoff="Critical"), density]


_STATE = with_texts(INPUTS.parameters, Issue, Edits)
TABS = [
    Tab(
        "issue",
        "New issue",
        order=70,
        state=_STATE,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
