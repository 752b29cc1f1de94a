"""The price of an annual bond at a given hazard, under each recovery convention."""

import pandas as pd

from engine.calculators.base import Calculator
from engine.intake.fields import Field, Number
from engine.market.arrays import floats
from engine.market.nelson_siegel import Svensson
from engine.models.bond_hazards import CONVENTIONS, dirty_price_from_hazard
from engine.models.bond_pricing import replica_spread, riskless_price
from engine.models.textbook_bond import textbook_bond

_RATE = Number("decimal", -1, 1)


def _price(case: "pd.Series[float]") -> dict[str, float]:
    coupon, years, hazard, recovery = (
        floats([case[name]]) for name in ("coupon_pct", "maturity_years", "hazard", "recovery")
    )
    flows, bond, curve = textbook_bond(Svensson(*case[["b0", "b1", "b2", "b3"]]), coupon, years)
    results = {"accrued": flows.accrued, "riskless_dirty": riskless_price(bond)}
    for name, convention in CONVENTIONS.items():
        results[f"dirty_{name}"] = dirty_price_from_hazard(
            bond, curve, hazard, recovery, convention
        )
    spread = replica_spread(flows, results["dirty_market"], results["riskless_dirty"])
    return {
        name: value[0] for name, value in (results | {"replica_spread_bp": 1e4 * spread}).items()
    }


def _compute(cases: pd.DataFrame) -> pd.DataFrame:
    results = pd.DataFrame([_price(case) for _, case in cases.iterrows()], index=cases.index)
    return results.assign(
        status=results.notna().all(axis=1).map({True: "ok", False: "no_solution"})
    )


CALCULATORS = [
    Calculator(
        name="bond-hazard",
        title="Bond price at a given hazard",
        method=(
            "An annual bond, with coupons counted back from maturity, discounted on a "
            "Nelson-Siegel curve of continuously compounded zero rates. Prices are dirty, per "
            "100."
        ),
        fields=(
            Field("coupon_pct", Number("%", 0, 100), default=0),
            Field("maturity_years", Number("", 0, 100, above_least=True), required=True),
            Field("hazard", Number("decimal", 0, 100), default=0),
            Field("recovery", Number("decimal", 0, 1, below_most=True), default=0.88),
            Field("b0", _RATE, default=0),
            Field("b1", _RATE, default=0),
            Field("b2", _RATE, default=0),
            Field("b3", Number("", 0, 100, above_least=True), default=2),
        ),
        results=(
            "accrued",
            "riskless_dirty",
            "dirty_market",
            "dirty_treasury",
            "dirty_face",
            "replica_spread_bp",
        ),
        labels={
            "coupon_pct": "Coupon, %",
            "maturity_years": "Years to maturity",
            "hazard": "Hazard rate",
            "recovery": "Recovery",
            "b0": "Curve level",
            "b1": "Curve slope",
            "b2": "Curve hump",
            "b3": "Curve decay, years",
            "accrued": "Accrued interest",
            "riskless_dirty": "Riskless price",
            "dirty_market": "Price, recovery of market value",
            "dirty_treasury": "Price, recovery of treasury",
            "dirty_face": "Price, recovery of face value",
            "replica_spread_bp": "Spread over the riskless bond, bp",
        },
        example={
            "coupon_pct": "5",
            "maturity_years": "7.5",
            "hazard": "0.025",
            "b0": "0.05",
            "b1": "-0.03",
            "b2": "-0.015",
        },
        compute=_compute,
    )
]
