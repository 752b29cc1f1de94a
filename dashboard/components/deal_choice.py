"""Which securitisation is shown, and the reader's edits to it, which live in the URL."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, create_model

from dashboard.components.controls import Control, as_options
from dashboard.state import State
from dashboard.view import NoData, View, link
from engine.analytics.securitisation.deals import Deal, DealForm, read_deal, stored_deals
from engine.errors import quoted
from engine.intake.deal_terms import MAX_TRANCHES, THESIS_NAME, TermsProblem
from engine.published.deals import THESIS_DEALS

PATH = "/securitisation"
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
    """The URL parameter of a term of the pool, or of the tranche at this place."""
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


def one_of(values: Sequence[Any]) -> AfterValidator:
    def check(value: Any) -> Any:
        if value not in values:
            raise ValueError("is not on offer")
        return value

    return AfterValidator(check)


class Picked(State, frozen=True):
    deal: str | None = None
    tranches: Annotated[int, one_of(range(1, MAX_TRANCHES + 1))] | None = None


def with_texts(parameters: Sequence[str], *bases: type[State]) -> type[State]:
    """A state that keeps these as typed, so that a wrong one can be marked and corrected."""
    fields: dict[str, Any] = dict.fromkeys(parameters, (str | None, None))
    model: type[State] = create_model(bases[0].__name__, __base__=bases, **fields)
    return model


Edits = with_texts(_EDITS, Picked)


def deals(view: View[Any]) -> dict[str, DealForm]:
    """The built-in deals and the stored ones, by name."""
    return THESIS_DEALS | view.cached(lambda: stored_deals(view.reader), "stored deals")


def name(view: View[Picked]) -> str:
    return (view.state.deal or "").strip() or THESIS_NAME


def _unedited(view: View[Picked]) -> DealForm:
    if (found := deals(view).get(name(view))) is None:
        raise NoData(
            f"There is no deal {quoted(name(view))} at this revision. One that has just been "
            "stored appears when the next run is published.",
            "deals",
        )
    return found


def _edited_terms(
    state: Picked, fields: Mapping[str, str], terms: Mapping[str, str], tranche: int | None
) -> dict[str, str]:
    edited = {}
    for field in fields:
        text = getattr(state, parameter(field, tranche))
        if text is None:
            edited[field] = terms.get(field, "")
        elif field == "senior" and text == BY_POSITION:
            edited[field] = ""
        else:
            edited[field] = text.strip()
    return edited


def edited_form(view: View[Picked]) -> DealForm:
    """The deal with the link's edits. A tranche that the link adds starts blank."""
    base = _unedited(view)
    tranches = []
    for place in range(min(view.state.tranches or len(base.tranches), MAX_TRANCHES)):
        terms = base.tranches[place] if place < len(base.tranches) else {}
        tranches.append(_edited_terms(view.state, TRANCHE_LABELS, terms, place))
    return DealForm(_edited_terms(view.state, POOL_LABELS, base.pool, None), tranches)


def _changed_terms(
    before: Mapping[str, str], after: Mapping[str, str], tranche: int | None
) -> list[str]:
    return [
        f"{label(field, tranche)}: {text or 'blank'}, not {before.get(field) or 'blank'}"
        for field, text in after.items()
        if text != before.get(field, "")
    ]


def changes(view: View[Picked]) -> list[str]:
    """The edits, in words."""
    if name(view) not in deals(view):
        return []
    old = _unedited(view)
    new = edited_form(view)
    found = []
    if len(new.tranches) != len(old.tranches):
        found.append(f"{len(new.tranches)} tranches, not {len(old.tranches)}")
    found += _changed_terms(old.pool, new.pool, None)
    for place, (before, after) in enumerate(zip(old.tranches, new.tranches, strict=False)):
        found += _changed_terms(before, after, place)
    return found


def described(problem: TermsProblem) -> str:
    return f"{label(problem.field, problem.tranche)}: {problem.cause}."


def chosen(view: View[Picked]) -> Deal:
    deal, problems = read_deal(edited_form(view))
    if deal is None:
        raise NoData(f"The deal needs correcting on the Edit tab. {described(problems[0])}")
    return deal


def link_with_edits(view: View[Any], path: str, **query: Any) -> str:
    kept = view.state.model_dump(
        include={*_ASSUMPTIONS, "tranches", *_EDITS}, exclude_defaults=True
    )
    return link(path, **query, deal=name(view), **kept)


def has_edits(view: View[Picked]) -> bool:
    return any(getattr(view.state, key) is not None for key in ("tranches", *_EDITS))


def deal_control(view: View[Picked]) -> Control:
    """Edits belong to one deal, so no other is offered until they are discarded."""
    options = {name(view): f"{name(view)}, edited"} if has_edits(view) else as_options(deals(view))
    return Control("deal", "Deal", "select", value=name(view), options=options, width=250)
