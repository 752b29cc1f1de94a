"""A what-if for a new issue: the discount that keeps buyers in, and whether it goes ahead."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.deal_choice import Edits, with_texts
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.guides import GUIDE, guide
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.securitisation import allocation, results
from dashboard.pages.securitisation.issue_terms import (
    INPUTS,
    LEGEND,
    Issue,
    beliefs_of,
    book_of,
    informed_share,
    plot,
)
from dashboard.view import View
from engine.models.securitisation import auction

_MIN_ON_SCALE = 0.9


def _figures(view: View[Issue]) -> pd.DataFrame:
    typed, book = INPUTS.values(view), book_of(view)
    beliefs, fair = beliefs_of(typed), typed["fair_price"]
    points = typed["price_sd"] * float(
        auction.curse_discount(typed["informed"], typed["uninformed"])
    )
    price = f"A price of {number(fair - points, 3)}" if points < fair else "No positive price works"
    roots, belief = beliefs.critical(), beliefs.after(typed["signal"])
    critical = "The critical belief" if typed["cutoff"] is None else f"Critical is {roots[-1]:.3f}"
    if book.cutoff < roots[-1]:
        critical = f"Below the critical {roots[-1]:.3f}, which the model requires"
    if len(roots) > 1:
        critical += f". Not unique: {', '.join(f'{root:.3f}' for root in roots)}"
    chance = f"With {view.state.density} beliefs"
    if book.beliefs and beliefs.share_on_scale < _MIN_ON_SCALE:
        chance = f"Unreliable: {1 - beliefs.share_on_scale:.0%} of beliefs fall outside 0 to 1"
    outcome = "It goes ahead" if belief >= book.cutoff else "It fails"
    return figure_table(
        [
            Figure(
                "Winner's-curse discount",
                number(1e4 * points / (fair * typed["duration"]), 2, " bp"),
                price,
            ),
            Figure("Cut-off belief", number(book.cutoff, 3), critical),
            Figure("Chance of an issue", number(100 * book.nodes()[1].sum(), 1, "%"), chance),
            Figure("Belief after the signal", number(belief, 3), outcome),
        ]
    )


def _discounts(view: View[Issue]) -> pd.DataFrame:
    typed = INPUTS.values(view)
    shares = np.unique([*np.linspace(0, 0.9, 46), informed_share(typed)])
    unit = (
        1e4 * auction.curse_discount(shares, 1 - shares) / (typed["fair_price"] * typed["duration"])
    )
    return pd.concat(
        pd.DataFrame({"uncertainty": sd, "informed_pct": 100 * shares, "discount_bp": sd * unit})
        for sd in np.unique(typed["price_sd"] * np.array([0.5, 1, 2]))
    )


def _draw_discounts(rows: pd.DataFrame, view: View[Issue]) -> Any:
    traces = [
        results.line(f"Uncertainty {sd:g}", own["informed_pct"], own["discount_bp"], index, " bp")
        for index, (sd, own) in enumerate(rows.groupby("uncertainty"))
    ]
    mark = guide("x", 100 * informed_share(INPUTS.values(view)))
    return plot("discounts", traces, view, "Informed buyers, %", "bp a year", shapes=[mark])


def _participation(view: View[Issue]) -> pd.DataFrame:
    book = book_of(view)
    at = np.unique([*np.linspace(0, 1, 201), book.cutoff])
    response, density = (
        beliefs_of(INPUTS.values(view)).response(at),
        auction.belief_density(book.beliefs, at),
    )
    return pd.DataFrame(
        {"belief": at, "response": response, "density": density, "accepted": at >= book.cutoff}
    )


def _draw_participation(rows: pd.DataFrame, view: View[Issue]) -> Any:
    height, accepted = rows["density"] / rows["density"].max(), rows["accepted"]
    shade = {
        "fill": "tozeroy",
        "fillcolor": "rgba(0,158,115,0.18)",
        "hoverinfo": "skip",
        "hovertemplate": None,
    }
    traces = [
        results.line("Goes ahead", rows["belief"][accepted], height[accepted], {"width": 0})
        | shade,
        results.line("Beliefs, scaled", rows["belief"], height, 2),
        results.line("Response", rows["belief"], rows["response"], 0),
        results.line("Critical where they cross", [0, 1], [0, 1], GUIDE),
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
        "a what-if, not a forecast",
        f"{_CURSE} {_BELIEFS}",
        _figures,
        draw_figures,
        "figures",
    ),
    Panel("discounts", "The winner's curse", "", _CURSE, _discounts, _draw_discounts, columns=6),
    Panel(
        "participation",
        "Does it go ahead",
        "",
        _BELIEFS,
        _participation,
        _draw_participation,
        columns=6,
    ),
    *allocation.PANELS,
)


def _controls(view: View[Issue]) -> list[Control]:
    densities = {"normal": "Normal", "flat": "Flat"}
    density = Control("density", "Beliefs", "segments", view.state.density, densities)
    return [*INPUTS.controls(view, cutoff="Critical"), density]


_STATE = with_texts(INPUTS.parameters, Issue, Edits)
TABS = [Tab("issue", "New issue", 70, _STATE, lambda view: _PANELS, _controls)]
