"""Which deal is shown, the reader's edits to it, and whose capital is computed."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, Literal

import pandas as pd
from dash import html
from pydantic import AfterValidator, create_model

from dashboard.components.controls import Control, as_options
from dashboard.components.downturn_scenario import Scenario
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import NoData, View, link
from engine.analytics.securitisation.deals import Deal, Typed, read_deal, stored_deals
from engine.errors import quoted
from engine.intake.deal_terms import MAX_TRANCHES, THESIS_NAME, Problem
from engine.models.securitisation.hierarchy import Bank
from engine.models.securitisation.rule_sets import RULE_SETS, RuleSet, eu_rules_on
from engine.published.deals import THESIS_DEALS

PATH = "/securitisation"
LAWS = {"normal_inverse": "Normal inverse", "extreme_value": "Extreme value"}
YES_NO = {"yes": "Yes", "no": "No"}
BY_POSITION = "auto"  # A list cannot offer a blank, so this stands for one.
POOL_LABELS = {
    "years": "Years",
    "rate_pct": "Rate by year, %",
    "notional": "Pool size",
    "aggregation": "Yearly losses",
    "note": "Note",
    "loss_law": "Loss law",
    "loss_pct": "Loss by year, %",
    "rho": "Asset correlation",
    "location_pct": "EVT location, %",
    "xi": "EVT shape, xi",
    "beta": "EVT scale, beta",
    "s": "EVT smoothing, s",
    "pool_rw_pct": "Pool risk weight, %",
    "arrears_pct": "In arrears, %",
    "unknown_pct": "Arrears unknown, %",
    "maturity_years": "Tranche maturity",
    "sts": "STS",
    "resecuritisation": "Re-securitisation",
    "auto_or_lease": "Auto loans or leases",
    "k_irb_pct": "IRB capital, %",
    "pd_pct": "Or one-year PD, %",
    "lgd_pct": "LGD, %",
    "names": "Effective number",
    "largest_pct": "Or largest loan, %",
    "retail_share_pct": "Retail share, %",
    "irb_share_pct": "Share under IRB, %",
}
TRANCHE_LABELS = {
    "tranche": "Name",
    "attach_pct": "Attachment, %",
    "detach_pct": "Detachment, %",
    "rating": "Rating",
    "coupon_pct": "Coupon, %",
    "market_spread_bp": "Market spread, bp",
    "senior": "Senior",
    "held_pct": "Held, %",
}


def parameter(field: str, tranche: int | None = None) -> str:
    return f"deal_{field}" if tranche is None else f"t{tranche + 1}_{field}"


def label(field: str, tranche: int | None = None) -> str:
    if tranche is None:
        return POOL_LABELS[field]
    return f"Tranche {tranche + 1} {TRANCHE_LABELS[field].lower()}"


_ASSUMPTIONS = ("y", "delta", "rules", "irb", "role", "elected", "caps")
_EDITS = (
    *map(parameter, POOL_LABELS),
    *(parameter(field, place) for place in range(MAX_TRANCHES) for field in TRANCHE_LABELS),
)


def _one_of(values: Sequence[Any]) -> AfterValidator:
    def check(value: Any) -> Any:
        if value not in values:
            raise ValueError("is not on offer")
        return value

    return AfterValidator(check)


class Picked(State, frozen=True):
    deal: str | None = None
    tranches: Annotated[int, _one_of(range(1, MAX_TRANCHES + 1))] | None = None


class Chosen(Picked, Scenario, frozen=True):
    rules: Annotated[str, _one_of(list(RULE_SETS))] | None = None
    irb: Literal["yes", "no"] = "yes"
    role: Literal["investor", "originator"] = "investor"
    elected: Literal["yes", "no"] = "no"
    caps: Literal["yes", "no"] = "yes"

    @property
    def rules_key(self) -> str:
        return self.rules or eu_rules_on(self.asof)

    @property
    def rule_set(self) -> RuleSet:
        return RULE_SETS[self.rules_key]

    @property
    def bank(self) -> Bank:
        is_originator = self.role == "originator"
        return Bank(self.irb == "yes", is_originator, self.elected == "yes", self.caps == "yes")


def with_texts(parameters: Sequence[str], *bases: type[State]) -> type[State]:
    """A state that keeps these as typed, so that a wrong one can be marked and corrected."""
    fields: dict[str, Any] = dict.fromkeys(parameters, (str | None, None))
    model: type[State] = create_model(bases[0].__name__, __base__=bases, **fields)
    return model


Edits = with_texts(_EDITS, Picked)


def deals(view: View[Any]) -> dict[str, Typed]:
    return THESIS_DEALS | view.cached(lambda: stored_deals(view.reader), "stored deals")


def name(view: View[Picked]) -> str:
    return (view.state.deal or "").strip() or THESIS_NAME


def _unedited(view: View[Picked]) -> Typed:
    if (found := deals(view).get(name(view))) is None:
        raise NoData(
            f"There is no deal {quoted(name(view))} at this revision. One that has just been "
            "stored appears when the next run is published.",
            "deals",
        )
    return found


def typed(view: View[Picked]) -> Typed:
    """The deal with the link's edits."""
    base = _unedited(view)

    def edited(fields: Sequence[str], terms: Any, place: int | None) -> dict[str, str]:
        texts = {field: getattr(view.state, parameter(field, place)) for field in fields}
        if texts.get("senior") == BY_POSITION:
            texts["senior"] = ""
        return {f: terms.get(f, "") if text is None else text.strip() for f, text in texts.items()}

    rows = [*base.tranches, *[{}] * MAX_TRANCHES][: view.state.tranches or len(base.tranches)]
    return Typed(
        edited(list(POOL_LABELS), base.pool, None),
        [edited(list(TRANCHE_LABELS), row, i) for i, row in enumerate(rows[:MAX_TRANCHES])],
    )


def changes(view: View[Picked]) -> list[str]:
    """The edits, in words."""
    if name(view) not in deals(view):
        return []
    old, new = _unedited(view), typed(view)
    found = [f"{len(new.tranches)} tranches, not {len(old.tranches)}"]
    found *= len(new.tranches) != len(old.tranches)
    parts = [
        (None, old.pool, new.pool),
        *zip(range(MAX_TRANCHES), *(old[1], new[1]), strict=False),
    ]
    return found + [
        f"{label(field, place)}: {text or 'blank'}, not {before.get(field) or 'blank'}"
        for place, before, after in parts
        for field, text in after.items()
        if text != before.get(field, "")
    ]


def described(problem: Problem) -> str:
    return f"{label(problem.field, problem.tranche)}: {problem.cause}."


def chosen(view: View[Picked]) -> Deal:
    deal, problems = read_deal(typed(view))
    if deal is None:
        raise NoData(f"The deal needs correcting on the Edit tab. {described(problems[0])}")
    return deal


def link_with_edits(view: View[Any], path: str, **query: Any) -> str:
    kept = view.state.model_dump(
        include={*_ASSUMPTIONS, "tranches", *_EDITS}, exclude_defaults=True
    )
    return link(path, **query, deal=name(view), **kept)


def discard_link(view: View[Picked], tab: str) -> html.A:
    return html.A("Discard the edits", href=link(PATH, tab=tab, deal=name(view)))


def has_edits(view: View[Picked]) -> bool:
    return any(getattr(view.state, key) is not None for key in ("tranches", *_EDITS))


def deal_control(view: View[Picked]) -> Control:
    """Edits belong to one deal, so no other is offered until they are discarded."""
    options = {name(view): f"{name(view)}, edited"} if has_edits(view) else as_options(deals(view))
    return Control("deal", "Deal", "select", name(view), options, width=250)


def bank_controls(state: Chosen, *names: str) -> list[Control]:
    titles = {key: rules.title for key, rules in RULE_SETS.items()}
    roles = {"investor": "Investor", "originator": "Originator"}
    controls = [
        Control("rules", "Capital rules", "select", state.rules_key, titles),
        Control("irb", "IRB permission", "segments", state.irb, YES_NO),
        Control("role", "The bank is", "segments", state.role, roles),
        Control("elected", "Elected SEC-ERBA", "segments", state.elected, YES_NO),
        Control("caps", "Use the caps", "segments", state.caps, YES_NO),
    ]
    return [control for control in controls if control.name in names or not names]


def _what_if_panel(tab: str) -> Panel:
    def draw(rows: pd.DataFrame, view: View[Picked]) -> Any:
        edit = html.A("Edit or store it", href=link_with_edits(view, PATH, tab="edit"))
        listed = "; ".join(rows["change"]) or "The edits leave the deal as it is"
        return html.Div([f"{listed}.", edit, discard_link(view, tab)], className="deal-line")

    return Panel(
        "what-if",
        "This is a what-if",
        "the edits are in the link, not in the store",
        "Share the link or save the view, and others see the deal with the same edits.",
        lambda view: pd.DataFrame({"change": changes(view)}, dtype=object),
        draw,
        "form",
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
    return Tab(
        key,
        title,
        order,
        with_texts(texts, state, Edits),
        lambda view: [*[_what_if_panel(key)] * has_edits(view), *panels(view)],
        lambda view: [deal_control(view), *controls(view)],
    )
