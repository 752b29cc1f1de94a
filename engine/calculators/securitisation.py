"""A CLO tranche's losses and coupon, and the discount on a new issue."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from engine.calculators.base import Calculator
from engine.intake import deal_terms
from engine.intake.column_mappings import Parsed
from engine.intake.deal_terms import TAIL_FIELDS, by_year
from engine.intake.fields import Field, Number, Yearly
from engine.models.securitisation import coupons
from engine.models.securitisation.auction import curse_discount
from engine.models.securitisation.cascade import convolve
from engine.models.securitisation.loss_laws import ExtremeValue, Law, NormalInverse

_BELOW_ONE = Number("decimal", 0, 1, below_most=True)
_POSITIVE = Number("", 0, above_least=True)
_CLO_FIELDS = (
    Field("attach", _BELOW_ONE, required=True),
    Field("detach", Number("decimal", 0, 1), required=True),
    Field("years", deal_terms.YEARS, default=coupons.THESIS_YEARS),
    Field("rate", Yearly(each=Number("decimal", -1, 10, above_least=True)), default="0.05"),
    Field("pd", Yearly(each=_BELOW_ONE), synonyms=("p",)),
    Field("rho", deal_terms.RHO, default="0.17"),
    Field("location", Yearly(each=_BELOW_ONE)),
    *TAIL_FIELDS,
    deal_terms.AGGREGATION,
)


def _check_clo(parsed: Parsed) -> None:
    cases = parsed.frame
    parsed.reject(cases["detach"] <= cases["attach"], "detach", "it must be above the attachment")
    has_pd = cases["pd"].notna()
    has_location = cases["location"].notna()
    parsed.reject(~has_pd & ~has_location, "pd", "give pd, or else a location")
    parsed.reject(has_pd & has_location, "location", "give pd or a location, not both")
    for name in (field.name for field in _CLO_FIELDS if isinstance(field.kind, Yearly)):
        causes = np.array(list(map(deal_terms.wrong_count, cases[name], cases["years"])), object)
        parsed.reject(causes != "", name, causes)


def _laws(case: Any) -> tuple[Law, ...]:
    names = ("pd", "rho") if case["pd"] else ("location", "xi", "beta", "s")
    terms = zip(*(by_year(case[name], int(case["years"])) for name in names), strict=True)
    return tuple(NormalInverse(*one) if case["pd"] else ExtremeValue(*one) for one in terms)


def _clo(cases: pd.DataFrame) -> pd.DataFrame:
    pool_loss = lru_cache(maxsize=16)(convolve)
    rows = []
    for case in cases.to_dict("records"):
        loss = pool_loss(_laws(case), is_additive=case["aggregation"] == "additive")
        expected, unexpected = loss.tranches([case["attach"]], [case["detach"]])
        discount = coupons.discount_factors(by_year(case["rate"], len(expected)))
        coupon = coupons.par_coupon(expected, discount)[0]
        spread = 1e4 * (coupon - coupons.riskless_coupon(discount))
        status = "wiped_out" if np.isnan(coupon) else "ok"
        rows.append((expected[-1, 0], unexpected[-1, 0], coupon, spread, status))
    columns = ["cum_el", "cum_ul", "par_coupon", "par_spread_bp", "status"]
    return pd.DataFrame(rows, cases.index, columns)


def winners_curse(cases: pd.DataFrame) -> pd.DataFrame:
    """discount = sd · `curse_discount`, in points; over mean · duration, in bp a year."""
    discount = cases["sd"] * curse_discount(cases["informed"], cases["uninformed"])
    results = {
        "break_even_price": cases["mean"] - discount,
        "discount": discount,
        "discount_bp": 1e4 * discount / (cases["mean"] * cases["duration"]),
        "status": np.where(discount < cases["mean"], "ok", "no_positive_price"),
    }
    return pd.DataFrame(results, cases.index)


CALCULATORS = [
    Calculator(
        name="clo",
        title="A CLO tranche's losses and coupon",
        method=(
            "A large, static pool whose yearly losses are independent. Give pd, the yearly loss "
            "rate, and rho for the normal-inverse law; or a location, with xi, beta and s, for "
            "the extreme-value law. Each of these and the rate is one number, or one for each "
            "year, parted by spaces. The par coupon pays for expected loss and holds no risk "
            "premium."
        ),
        fields=_CLO_FIELDS,
        results=("cum_el", "cum_ul", "par_coupon", "par_spread_bp"),
        labels={
            "attach": "Attachment",
            "detach": "Detachment",
            "years": "Years",
            "rate": "Rate",
            "pd": "Yearly loss rate",
            "rho": "Asset correlation",
            "location": "Or EVT location",
            "xi": "EVT shape, xi",
            "beta": "EVT scale, beta",
            "s": "EVT smoothing, s",
            "aggregation": "Compound or additive",
            "cum_el": "Expected loss",
            "cum_ul": "Its standard deviation",
            "par_coupon": "Break-even coupon",
            "par_spread_bp": "Break-even spread, bp",
        },
        example={"attach": "0.024", "detach": "0.039", "pd": "0.0026"},
        compute=_clo,
        check=_check_clo,
        shares=("cum_el", "cum_ul", "par_coupon"),
    ),
    Calculator(
        name="winners-curse",
        title="The discount that keeps uninformed buyers in a new issue",
        method=(
            "Informed investors order only when the issue is worth more than its price, so the "
            "others are filled most when it is not. The break-even price leaves them no expected "
            "profit, with a normally distributed value. This is a what-if, not a forecast of "
            "new-issue premia."
        ),
        fields=(
            Field("mean", _POSITIVE, default=100),
            Field("sd", Number("", 0), default=2),
            Field("informed", Number("", 0, 1e9), default=20),
            Field("uninformed", Number("", 1e-6, 1e9), default=80),
            Field("duration", _POSITIVE, default=5),
        ),
        results=("break_even_price", "discount", "discount_bp"),
        labels={
            "mean": "Expected value",
            "sd": "Its standard deviation",
            "informed": "Informed investors",
            "uninformed": "Uninformed investors",
            "duration": "Spread duration",
            "break_even_price": "Break-even price",
            "discount": "Discount, points",
            "discount_bp": "Discount, bp a year",
        },
        example={},
        compute=winners_curse,
    ),
]
