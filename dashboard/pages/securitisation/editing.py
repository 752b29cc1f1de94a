"""Editing a deal. The edits live in the link, until someone who may change data stores them."""

from typing import Annotated, Any

import pandas as pd
from dash import html
from pydantic import Field

from dashboard.access.rights import Right, current_person, lacking
from dashboard.components import deal_choice
from dashboard.components.controls import Control, as_options
from dashboard.components.deal_choice import BY_POSITION, PATH, Edits
from dashboard.components.forms import action_form, text_field
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.securitisation import choices, overview
from dashboard.pages.securitisation.choices import LAWS, YES_NO, Chosen
from dashboard.view import NoData, View, link
from dashboard.web.actions import Action, Done, Form
from db.store import Store
from engine.analytics.securitisation.deals import DealForm, read_deal, store_deal
from engine.errors import InputError, quoted
from engine.intake.deal_terms import MAX_TRANCHES, POOL_FIELDS, TRANCHE_FIELDS, deal_name
from engine.published.deals import THESIS_DEALS

_OPTIONS = {
    "aggregation": {"compound": "Compound", "additive": "Add up"},
    "loss_law": LAWS,
    "senior": {BY_POSITION: "If top", **YES_NO},
    **dict.fromkeys(("sts", "resecuritisation", "auto_or_lease"), YES_NO),
}
_BLANKS = {
    "location_pct": "From the loss",
    "maturity_years": "From the years",
    "k_irb_pct": "From the PD",
    "rating": "Unrated",
}


_TWO_LEVELS = (
    "The extreme-value law follows its location, not the loss by year. Clear the location to "
    "have it found from the loss."
)


class Named(Form, frozen=True):
    name: Annotated[str, Field(min_length=1)]


class Stored(Named, frozen=True):
    replaces: bool = False
    terms: dict[str, str]  # By URL parameter.


def _store(store: Store, form: Stored) -> Done:
    try:
        name = deal_name(" ".join(form.name.split()))
    except ValueError as error:
        raise InputError(f"The name {quoted(form.name)} {error}.") from error

    def terms(labels: dict[str, str], place: int | None) -> dict[str, str]:
        return {field: form.terms.get(deal_choice.parameter(field, place), "") for field in labels}

    rows = [terms(deal_choice.TRANCHE_LABELS, place) for place in range(MAX_TRANCHES)]
    deal, problems = read_deal(DealForm(terms(deal_choice.POOL_LABELS, None), rows))
    if deal is None:
        raise InputError("\n".join(map(deal_choice.described, problems)))
    revision = store_deal(store, name, deal, replaces=form.replaces)
    message = f"Stored {name} as revision {revision}." if revision else "That changes nothing."
    return Done(message, link(PATH, deal=name))


def _remove(store: Store, form: Named) -> Done:
    revision = store_deal(store, form.name, None, replaces=True)
    if not revision:
        raise InputError(f"There is no stored deal {quoted(form.name)}.")
    return Done(f"Removed {form.name} in revision {revision}. Earlier revisions keep it.", PATH)


_STORE = Action("store-deal", Stored, _store, Right.DATA)
_REMOVE = Action("remove-deal", Named, _remove, Right.DATA)


def _cells(typed: DealForm) -> list[tuple[str, int | None, str]]:
    """Each term's field, its tranche's place or None for the pool, and its text."""
    parts = [(None, typed.pool), *enumerate(typed.tranches)]
    return [(field, place, text) for place, terms in parts for field, text in terms.items()]


def _controls(view: View[Chosen]) -> list[Control]:
    try:
        typed = deal_choice.edited_form(view)
    except NoData:
        return []
    errors = {(one.field, one.tranche): one.cause for one in reversed(read_deal(typed)[1])}
    defaults = {field.name: field.default for field in (*POOL_FIELDS, *TRANCHE_FIELDS)}
    counts = as_options(map(str, range(1, MAX_TRANCHES + 1)))
    controls = []
    for field, place, text in _cells(typed):
        if (field, place) == ("tranche", 0):
            controls.append(
                Control("tranches", "Tranches", "select", value=len(typed.tranches), options=counts)
            )
        default = defaults[field]
        options = _OPTIONS.get(field, {})
        blank = f"{default:.15g}" if isinstance(default, float) else str(default or "")
        controls.append(
            Control(
                deal_choice.parameter(field, place),
                deal_choice.TRANCHE_LABELS[field]
                if place == 0
                else deal_choice.label(field, place),
                "select" if options else "text",
                value=text or (BY_POSITION if field == "senior" else ""),
                options=options,
                placeholder=_BLANKS.get(field, blank),
                error=errors.get((field, place), ""),
            )
        )
    return controls


def _state_of_edits(view: View[Chosen]) -> pd.DataFrame:
    problems = read_deal(deal_choice.edited_form(view))[1]
    return pd.DataFrame({"problem": map(deal_choice.described, problems)}, dtype=object)


def _storing_forms(view: View[Chosen]) -> list[Any]:
    name = deal_choice.name(view)
    terms = {
        f"terms.{deal_choice.parameter(field, place)}": text
        for field, place, text in _cells(deal_choice.edited_form(view))
        if text
    }
    new_name = text_field("name", "Name", width=240, scope="new deal")
    forms = [action_form(_STORE, "Store as a new deal", [new_name], fixed=terms, is_main=True)]
    if name in THESIS_DEALS:
        return forms
    if deal_choice.changes(view):
        question = f"Replace the stored terms of {name}? Earlier revisions keep the old ones."
        fixed = terms | {"name": name, "replaces": "yes"}
        forms.append(action_form(_STORE, "Replace the stored deal", fixed=fixed, confirm=question))
    question = f"Remove {name}? Earlier revisions keep it."
    forms.append(
        action_form(_REMOVE, "Remove the stored deal", fixed={"name": name}, confirm=question)
    )
    return forms


def _draw_storing(rows: pd.DataFrame, view: View[Chosen]) -> Any:
    changes = deal_choice.changes(view)
    words: list[Any] = [f"{'; '.join(changes)}." if changes else "Not edited yet."]
    if deal_choice.has_edits(view):
        words.append(choices.discard_link(view, "edit"))
    parts: list[Any] = [html.Div(words, className="deal-line")]
    pool = deal_choice.edited_form(view).pool
    if pool["loss_pct"] and pool["location_pct"]:
        parts.append(html.Div(_TWO_LEVELS, className="deal-line"))
    if len(rows):
        parts.append(html.Div("\n".join(rows["problem"]), className="refusal"))
    elif not current_person().may(Right.DATA):
        advice = f"Share this link to pass it on. {lacking(Right.DATA)}"
        parts.append(html.Div(advice, className="deal-line"))
    else:
        parts.append(html.Div(_storing_forms(view), className="deal-forms"))
    return html.Div(parts)


def _panels(view: View[Chosen]) -> list[Panel]:
    storing = Panel(
        "storing",
        f"Editing {deal_choice.name(view)}",
        units="edits live in the link until they are stored",
        method=(
            "Every tab shows the deal as edited, and the link or a saved view shares it. Storing "
            "it makes a revision. The rate and each term of a loss law is one number, or one for "
            "each year, parted by spaces. A tranche with neither attachment nor detachment is left "
            "out."
        ),
        data=_state_of_edits,
        draw=_draw_storing,
        kind="form",
        is_live=True,
    )
    return [storing, overview.SUMMARY, overview.STRUCTURE]


ACTIONS = [_STORE, _REMOVE]
TABS = [
    Tab(
        "edit",
        "Edit",
        order=15,
        state=deal_choice.with_texts((), Chosen, Edits),
        panels=_panels,
        controls=_controls,
    )
]
