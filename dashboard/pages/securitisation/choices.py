"""Whose capital is computed, and the frame of a tab about the chosen deal."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

import pandas as pd
from dash import html

from dashboard.components import deal_choice
from dashboard.components.controls import Control
from dashboard.components.deal_choice import PATH, Edits, Picked, one_of, with_texts
from dashboard.components.downturn_scenario import Scenario
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import View, link
from engine.analytics.securitisation.capital import RULE_TITLES, CapitalBasis

LAWS = {"normal_inverse": "Normal inverse", "extreme_value": "Extreme value"}
YES_NO = {"yes": "Yes", "no": "No"}


class Chosen(Picked, Scenario, frozen=True):
    rules: Annotated[str, one_of(list(RULE_TITLES))] | None = None
    irb: Literal["yes", "no"] = "yes"
    role: Literal["investor", "originator"] = "investor"
    elected: Literal["yes", "no"] = "no"
    caps: Literal["yes", "no"] = "yes"

    @property
    def capital_basis(self) -> CapitalBasis:
        return CapitalBasis(
            chosen_rules=self.rules,
            asof=self.asof,
            has_irb=self.irb == "yes",
            is_originator=self.role == "originator",
            has_elected_erba=self.elected == "yes",
            uses_caps=self.caps == "yes",
        )


def discard_link(view: View[Picked], tab: str) -> html.A:
    return html.A("Discard the edits", href=link(PATH, tab=tab, deal=deal_choice.name(view)))


def bank_controls(state: Chosen, *names: str) -> list[Control]:
    """Those that are named, or else all."""
    roles = {"investor": "Investor", "originator": "Originator"}
    controls = [
        Control(
            "rules",
            "Capital rules",
            "select",
            value=state.capital_basis.rules_key,
            options=RULE_TITLES,
        ),
        Control("irb", "IRB permission", "segments", value=state.irb, options=YES_NO),
        Control("role", "The bank is", "segments", value=state.role, options=roles),
        Control("elected", "Elected SEC-ERBA", "segments", value=state.elected, options=YES_NO),
        Control("caps", "Use the caps", "segments", value=state.caps, options=YES_NO),
    ]
    return [control for control in controls if control.name in names or not names]


def _what_if_panel(tab: str) -> Panel:
    def draw(rows: pd.DataFrame, view: View[Picked]) -> Any:
        edit = html.A("Edit or store it", href=deal_choice.link_with_edits(view, PATH, tab="edit"))
        listed = "; ".join(rows["change"]) or "The edits leave the deal as it is"
        return html.Div([f"{listed}.", edit, discard_link(view, tab)], className="deal-line")

    return Panel(
        "what-if",
        "This is a what-if",
        units="the edits are in the link, not in the store",
        method="Share the link or save the view, and others see the deal with the same edits.",
        data=lambda view: pd.DataFrame({"change": deal_choice.changes(view)}, dtype=object),
        draw=draw,
        kind="form",
    )


def deal_tab(
    key: str,
    title: str,
    order: int,
    panels: Callable[[View[Any]], Sequence[Panel]],
    controls: Callable[[View[Any]], Sequence[Control]] = lambda view: (),
    state: type[State] = Chosen,
    texts: Sequence[str] = (),
) -> Tab:
    """A tab about the chosen deal, which says so when that is edited."""

    def all_panels(view: View[Any]) -> Sequence[Panel]:
        if deal_choice.has_edits(view):
            return [_what_if_panel(key), *panels(view)]
        return panels(view)

    return Tab(
        key=key,
        label=title,
        order=order,
        state=with_texts(texts, state, Edits),
        panels=all_panels,
        controls=lambda view: [deal_choice.deal_control(view), *controls(view)],
    )
