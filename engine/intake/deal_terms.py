"""The terms of a securitisation and what they must satisfy, in a file or on a form."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from engine.errors import quoted
from engine.intake.fields import FLAG, TEXT, Field, Number, TextField, Yearly, one_of
from engine.models.securitisation.grades import read_grade
from engine.models.securitisation.loss_laws import ExtremeValue, Law, NormalInverse, matching_law

Terms = Mapping[str, Any]  # Checked values by field; None where blank.
NORMAL_INVERSE = "normal_inverse"
EXTREME_VALUE = "extreme_value"
MAX_TRANCHES = 20
MAX_YEARS = 40
MAX_LARGEST_PCT = 3  # Up to here, the largest exposure may stand in for the pool's N and LGD.
THESIS_NAME = "Jobst (2005) CLO"


def by_year(text: str, years: int, scale: float = 1.0) -> list[float]:
    values = [float(word) * scale for word in text.split()]
    return values * years if len(values) == 1 else values


def wrong_count(text: str | None, years: float) -> str:
    count = len(text.split()) if text else 1
    return "" if count in (1, years) else f"give one value, or {years:g}: there are {count}"


def _rating(text: str) -> str:
    read_grade(text)
    return text


NOTCHED_RATING = TextField(_rating, "such as AA-, Baa2, A-1 or NR")
YEARS = Number("", 1, MAX_YEARS, is_whole=True)
AGGREGATION = Field("aggregation", one_of({"compound": "", "additive": ""}), default="compound")
RHO = Yearly(each=Number("decimal", 0, 1, below_most=True))
TAIL_FIELDS = (
    Field("xi", Yearly(each=Number("", 1e-3, 10)), default="0.4"),
    Field("beta", Yearly(each=Number("", 1e-3, 1e5)), default="26"),
    Field("s", Yearly(each=Number("", 1e-3, 1e5)), default="7.5"),
)
_SHARE = Number("%", 0, 100)
_SOME = Number("%", 0, 100, above_least=True)
_LOSS = Yearly(each=Number("%", 0, 100, below_most=True))
_LAWS = {NORMAL_INVERSE: "nid,vasicek", EXTREME_VALUE: "evt"}

TRANCHE_FIELDS = (
    Field("tranche", TEXT, required=True, synonyms=("class",)),
    Field("attach_pct", _SHARE, required=True, synonyms=("attach", "attachment")),
    Field("detach_pct", _SHARE, required=True, synonyms=("detach", "detachment")),
    Field("rating", NOTCHED_RATING),
    Field("coupon_pct", Number("%", -100, 1000)),
    Field("market_spread_bp", Number("bp", -1e4, 1e5)),
    Field("senior", FLAG),
    Field("held_pct", _SHARE, default=100.0),
)
POOL_FIELDS = (
    Field("years", YEARS, required=True),
    Field("rate_pct", Yearly(each=Number("%", -100, 1000, above_least=True)), required=True),
    Field("notional", Number("", 0, above_least=True), default=1e8),
    AGGREGATION,
    Field("note", TEXT),
    Field("loss_law", one_of(_LAWS), default=NORMAL_INVERSE),
    Field("loss_pct", _LOSS),
    Field("rho", RHO),
    Field("location_pct", _LOSS),
    *TAIL_FIELDS,
    Field("pool_rw_pct", Number("%", 0, 1250)),
    Field("arrears_pct", _SHARE, default=0.0),
    Field("unknown_pct", _SHARE, default=0.0),
    Field("maturity_years", Number("", 0, 100, above_least=True)),
    Field("sts", FLAG, default=False, synonyms=("stc",)),
    Field("resecuritisation", FLAG, default=False),
    Field("auto_or_lease", FLAG, default=False),
    Field("k_irb_pct", _SHARE),
    Field("pd_pct", Number("%", 0.01, 100, below_most=True)),
    Field("lgd_pct", _SOME),
    Field("names", Number("", 1, 1e9)),
    Field("largest_pct", _SOME),
    Field("retail_share_pct", _SHARE, default=0.0),
    Field("irb_share_pct", _SHARE, default=100.0),
)


class TermsProblem(NamedTuple):
    tranche: int | None  # Its place among those given; None for the pool.
    field: str
    cause: str


@lru_cache(maxsize=1024)  # Each takes a search, and a deal is checked before it is priced.
def _with_mean(mean: float, xi: float, beta: float, s: float) -> ExtremeValue:
    return ExtremeValue(0, xi, beta, s).with_mean(mean)


def loss_laws(pool: Terms, kind: str) -> list[Law]:
    """A law whose own terms are blank follows the other's. Raises ValueError if it cannot."""
    years = int(pool["years"])
    means, places = (by_year(pool[n] or "", years, 0.01) for n in ("loss_pct", "location_pct"))
    if kind == NORMAL_INVERSE and means and pool["rho"]:
        return [NormalInverse(*one) for one in zip(means, by_year(pool["rho"], years), strict=True)]
    if kind == NORMAL_INVERSE:
        return [matching_law(law.moments()) for law in loss_laws(pool, EXTREME_VALUE)]
    tails = [by_year(pool[field.name], years) for field in TAIL_FIELDS]
    if places:
        return [ExtremeValue(*terms) for terms in zip(places, *tails, strict=True)]
    return [_with_mean(*terms) for terms in zip(means, *tails, strict=True)]


def _loss_problems(pool: Terms) -> Iterator[tuple[str, str]]:
    yearly = (field.name for field in POOL_FIELDS if isinstance(field.kind, Yearly))
    if wrong := [(n, cause) for n in yearly if (cause := wrong_count(pool[n], pool["years"]))]:
        yield from wrong
    elif pool["loss_law"] == NORMAL_INVERSE:
        needed = (name for name in ("loss_pct", "rho") if not pool[name])
        yield from ((name, "the normal-inverse law needs it") for name in needed)
    elif not pool["loss_pct"] and not pool["location_pct"]:
        yield "location_pct", "give a location, or a yearly loss to find it from"
    else:
        try:
            loss_laws(pool, EXTREME_VALUE)
        except ValueError as error:
            yield "loss_pct", str(error)


def _capital_problems(pool: Terms) -> Iterator[tuple[str, str]]:
    if pool["sts"] and pool["resecuritisation"]:
        yield "sts", "a re-securitisation cannot be STS"
    if pool["k_irb_pct"] is None and pool["pd_pct"] is None:
        return
    if pool["k_irb_pct"] is None and pool["retail_share_pct"]:
        yield "k_irb_pct", "it is computed from the PD only for corporate loans"
    is_fine = (pool["largest_pct"] or 100) <= MAX_LARGEST_PCT
    instead = f"SEC-IRBA needs it, or a largest exposure of at most {MAX_LARGEST_PCT}%"
    if pool["lgd_pct"] is None and pool["k_irb_pct"] is None:
        yield "lgd_pct", "it is needed to compute IRB capital from the PD"
    elif pool["lgd_pct"] is None and not is_fine:
        yield "lgd_pct", instead
    if pool["names"] is None and not is_fine and pool["retail_share_pct"] < 100:
        yield "names", instead


def pool_problems(pool: Terms) -> list[TermsProblem]:
    return [
        TermsProblem(None, *found) for found in (*_loss_problems(pool), *_capital_problems(pool))
    ]


def tranche_problems(tranches: Sequence[Terms]) -> Iterator[TermsProblem]:
    lower, below = 0, None  # The place and terms of the one that reaches highest so far.
    for place, one in sorted(enumerate(tranches), key=lambda pair: pair[1]["attach_pct"]):
        if place >= MAX_TRANCHES:
            yield TermsProblem(place, "tranche", f"a deal has at most {MAX_TRANCHES} tranches")
        elif any(other["tranche"] == one["tranche"] for other in tranches[:place]):
            yield TermsProblem(place, "tranche", "another tranche has this name")
        if one["detach_pct"] <= one["attach_pct"]:
            yield TermsProblem(place, "detach_pct", "it must be above the attachment")
            continue
        if below and one["attach_pct"] < below["detach_pct"]:  # Either may be the mistake.
            other = f"{quoted(below['tranche'])}, which ends at {below['detach_pct']:g}%"
            yield TermsProblem(place, "attach_pct", f"it overlaps {other}")
            other = f"{quoted(one['tranche'])}, which begins at {one['attach_pct']:g}%"
            yield TermsProblem(lower, "detach_pct", f"it overlaps {other}")
        if not below or one["detach_pct"] > below["detach_pct"]:
            lower = place
            below = one


def gaps(tranches: Sequence[Terms]) -> list[str]:
    """The parts of the pool that no tranche covers."""
    points = sorted((one["attach_pct"], one["detach_pct"]) for one in tranches)
    pairs = zip([0, *(end for _, end in points)], [*(low for low, _ in points), 100], strict=True)
    return [f"{low:g}–{high:g}%" for low, high in pairs if low < high]


def deal_name(text: str) -> str:
    if text.startswith(THESIS_NAME):
        raise ValueError("is kept for the built-in deals: choose another name")
    if len(text) > 80:
        raise ValueError("is longer than 80 characters")
    return text
