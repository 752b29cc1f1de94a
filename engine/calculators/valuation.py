"""Bonds in the Jarrow model, and the recovery that two spreads imply."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from engine.analytics.flags import first_flag
from engine.calculators.base import Calculator
from engine.intake.fields import Field, Number
from engine.market.arrays import Floats, floats
from engine.market.nelson_siegel import Svensson
from engine.models.bond_pricing import z_spread_from_dirty_price
from engine.models.textbook_bond import textbook_bond
from engine.models.valuation import jarrow
from engine.models.valuation.jarrow import Claims, Dynamics, Payments
from engine.models.valuation.recovery import implied_recovery

_RATE = Number("decimal", -1, 1)
_LOADING = Number("", -100, 100)
_YEARS = Number("", 0, 100, above_least=True)
_FLOOR_STEPS = 100
_MODEL = (
    Field("a", Number("", -1, 100), default=0.1),
    Field("sigma_r", Number("decimal", 0, 1), default=0.01),
    Field("phi", _RATE, default=0),
    Field("z", Number("", -1000, 1000), default=0),
    Field("l0", Number("decimal", -10, 10), default=0),
    Field("l1", _LOADING, default=0),
    Field("l2", _LOADING, default=0),
)
_LABELS = {
    "a": "Mean reversion",
    "sigma_r": "Rate volatility",
    "phi": "Rate-equity correlation",
    "z": "Equity shock Z",
    "l0": "Loss: constant",
    "l1": "Loss per short rate",
    "l2": "Loss per Z",
    "loss_bp": "Loss rate today, bp",
    "spread_bp": "Zero spread, bp",
}
_METHOD = (
    "The loss rate, hazard times one less recovery, is l0 + l1·r + l2·Z. The short rate r is "
    "Gaussian, and Z is the equity index's cumulative excess return over its volatility, with "
    "time in years. "
)
Case = dict[str, float]


def _case_by_case(price: Callable[[Case], Case]) -> Callable[[pd.DataFrame], pd.DataFrame]:
    def compute(cases: pd.DataFrame) -> pd.DataFrame:
        with np.errstate(all="ignore"):
            rows = [price(case.to_dict()) for _, case in cases.iterrows()]  # type: ignore[arg-type]
        results = pd.DataFrame(rows, index=cases.index)
        is_finite = np.isfinite(results.to_numpy()).all(axis=1)
        flags = {"overflow": ~is_finite, "negative_model_loss": results["loss_bp"] < 0}
        results.loc[~is_finite] = np.nan
        return results.assign(status=first_flag(flags))

    return compute


def _model(case: Case) -> tuple[Dynamics, Floats]:
    named = case | {"g0": case.get("gamma", 0)}
    coefficients = floats([named.get(term, 0) for term in jarrow.TERMS])
    return Dynamics(case["a"], case["sigma_r"], case["phi"]), coefficients


def _coupon_bond(case: Case) -> Case:
    rates = Svensson(case["b0"], case["b1"], case["b2"], case["b3"])
    flows, bond, _ = textbook_bond(
        rates, floats([case["coupon_pct"]]), floats([case["maturity_years"]])
    )
    dynamics, coefficients = _model(case)
    factors = jarrow.factor_rows(
        [rates.level + rates.slope], case["z"], case["spread_lead_pct"], case["spread_local_pct"]
    )
    claims = Claims.of(Payments.of(flows.amount, bond), dynamics)
    dirty = jarrow.dirty_prices(claims, factors, coefficients)
    return {
        "accrued": flows.accrued[0],
        "dirty_price": dirty[0],
        "clean_price": dirty[0] - flows.accrued[0],
        "z_spread_bp": 1e4 * z_spread_from_dirty_price(bond, dirty)[0],
        "loss_bp": 1e4 * jarrow.loss_terms(factors, coefficients).sum(),
    }


def _zero_bond(case: Case) -> Case:
    dynamics, coefficients = _model(case)
    time = floats(np.linspace(0, case["tau"], _FLOOR_STEPS + 1)[1:])
    discount = jarrow.vasicek_discount(dynamics, case["r0"], case["rbar"], time)
    integral = -np.log(discount)
    factors = jarrow.factor_rows([case["r0"]], case["z"])
    spread = jarrow.zero_spreads(time, integral, dynamics, factors[0], coefficients)[-1]
    price = discount[-1] * np.exp(-spread * time[-1])
    value = np.where(time == time[-1], discount, 0.0)  # The only payment is at maturity.
    cost, error = jarrow.floor_cost(
        time,
        rate_integral=integral,
        value=value,
        dynamics=dynamics,
        factors=factors[0],
        coefficients=coefficients,
    )
    variance, eta = jarrow.moments(dynamics, time)
    return {
        "p": discount[-1],
        "V": variance[-1],
        "eta": eta[-1],
        "price": price,
        "spread_bp": 1e4 * spread,
        "loss_bp": 1e4 * jarrow.loss_terms(factors, coefficients).sum(),
        "floored_price": price - cost,
        "floored_error": error,
        "floored_spread_bp": -1e4 * np.log((price - cost) / discount[-1]) / time[-1],
    }


def _recovery(cases: pd.DataFrame) -> pd.DataFrame:
    implied = implied_recovery(
        *(floats(cases[n]) for n in ("covered_bp", "senior_bp", "senior_recovery"))
    )
    results = {name: getattr(implied, name) for name in ("ratio", "covered_recovery", "hazard")}
    return pd.DataFrame(results | {"status": first_flag(implied.flags)}, index=cases.index)


CALCULATORS = [
    Calculator(
        name="jarrow",
        title="A coupon bond whose loss rate moves with rates and equities",
        method=(
            f"{_METHOD}Two lagged spreads, in percentage points, add to l0, and the price is "
            "multiplied by exp(gamma) for liquidity. Annual coupons are counted back from "
            "maturity, on a Nelson-Siegel curve of continuously compounded zero rates. Prices are "
            "per 100."
        ),
        fields=(
            Field("coupon_pct", Number("%", 0, 100), default=0),
            Field("maturity_years", _YEARS, required=True),
            *(Field(name, _RATE, default=0) for name in ("b0", "b1", "b2")),
            Field("b3", _YEARS, default=2),
            *_MODEL,
            Field("l3", _LOADING, default=0),
            Field("spread_lead_pct", Number("%", -100, 100), default=0),
            Field("l4", _LOADING, default=0),
            Field("spread_local_pct", Number("%", -100, 100), default=0),
            Field("gamma", Number("decimal", -10, 10), default=0),
        ),
        results=("accrued", "dirty_price", "clean_price", "z_spread_bp", "loss_bp"),
        labels=_LABELS
        | {
            "coupon_pct": "Coupon, %",
            "maturity_years": "Years to maturity",
            "b0": "Curve level",
            "b1": "Curve slope",
            "b2": "Curve hump",
            "b3": "Curve decay, years",
            "l3": "Loss per lead spread",
            "spread_lead_pct": "Lead spread, %",
            "l4": "Loss per local spread",
            "spread_local_pct": "Local spread, %",
            "gamma": "Liquidity, log",
            "accrued": "Accrued interest",
            "dirty_price": "Dirty price",
            "clean_price": "Clean price",
            "z_spread_bp": "Z-spread, bp",
        },
        example={
            "coupon_pct": "5",
            "maturity_years": "7.5",
            "b0": "0.05",
            "b1": "-0.03",
            "b2": "-0.015",
        }
        | {"phi": "0.2", "z": "-1", "l0": "0.002", "l1": "0.05", "l2": "-0.0005"},
        compute=_case_by_case(_coupon_bond),
    ),
    Calculator(
        name="jarrow-zero",
        title="A zero-coupon bond, with and without a floor under its loss rate",
        method=(
            f"{_METHOD}The riskless curve is Vasicek's. The closed form lets the loss rate turn "
            "negative; what a floor at zero takes off is simulated on 2,000 antithetic pairs of "
            f"{_FLOOR_STEPS} steps, with a fixed seed. Prices are per 1. V is the variance of the "
            "integrated rate, and eta its covariance with the integral of Z, over the correlation."
        ),
        fields=(
            Field("tau", _YEARS, required=True),
            Field("r0", _RATE, default=0),
            Field("rbar", _RATE, default=0),
            *_MODEL,
        ),
        results=(
            "p",
            "V",
            "eta",
            "price",
            "spread_bp",
            "loss_bp",
            "floored_price",
            "floored_error",
            "floored_spread_bp",
        ),
        labels=_LABELS
        | {
            "tau": "Years to maturity",
            "r0": "Short rate",
            "rbar": "Its long-run mean",
            "p": "Riskless price",
            "V": "Variance, V",
            "eta": "Covariance term, eta",
            "price": "Price",
            "floored_price": "Floored price",
            "floored_error": "Its standard error",
            "floored_spread_bp": "Floored spread, bp",
        },
        example={"tau": "5", "r0": "0.04", "rbar": "0.04", "phi": "0.2"}
        | {"l0": "-0.00473", "l1": "0.09588", "l2": "-0.00018"},
        compute=_case_by_case(_zero_bond),
    ),
    Calculator(
        name="implied-recovery",
        title="Covered recovery from two loss rates",
        method=(
            "A bank's covered and senior bonds share one default, so the ratio of their loss "
            "rates is that of their losses given default. Only the ratio is identified: the "
            "senior recovery is an assumption, and all of each spread is taken to be credit."
        ),
        fields=(
            Field("covered_bp", Number("bp", -1e5, 1e5), required=True),
            Field("senior_bp", Number("bp", -1e5, 1e5), required=True),
            Field("senior_recovery", Number("decimal", 0, 1, below_most=True), default=0.4),
        ),
        results=("ratio", "covered_recovery", "hazard"),
        labels={
            "covered_bp": "Covered loss rate, bp",
            "senior_bp": "Senior loss rate, bp",
            "senior_recovery": "Senior recovery",
            "ratio": "Loss ratio",
            "covered_recovery": "Covered recovery",
            "hazard": "Hazard rate",
        },
        example={"covered_bp": "18", "senior_bp": "80"},
        compute=_recovery,
        shares=("covered_recovery", "hazard"),
    ),
]
