"""Quoted spread to upfront and back, on a flat rate."""

from datetime import date

import numpy as np
import pandas as pd

from engine.calculators.base import Calculator
from engine.intake.column_mappings import Parsed
from engine.intake.fields import CDS_TENOR, CURRENCY, DateField, Field, Number
from engine.market.arrays import NO_DATE, dates, days, floats, ints
from engine.market.calendars import add_business_days
from engine.market.cds_dates import CASH_SETTLEMENT_DAYS, accrued_days, standard_maturities
from engine.market.curves import flat_curves
from engine.market.tenors import parse_tenor
from engine.models.cds import OK, STATUSES, CdsQuotes, flat_hazards


def _check(parsed: Parsed) -> None:
    is_unquoted = parsed.frame[["quoted_bp", "clean_upfront"]].isna().all(axis=1)
    parsed.reject(is_unquoted, "quoted_bp", "give a quoted spread or a clean upfront")


def _compute(cases: pd.DataFrame) -> pd.DataFrame:
    trade_day = days(cases["trade_date"].fillna(pd.Timestamp(date.today())))
    months = ints([parse_tenor(tenor).months for tenor in cases["tenor"]])
    given = days(cases["maturity"])
    maturity = np.where(given == NO_DATE, standard_maturities(trade_day, months), given)
    coupon = floats(cases["coupon_bp"] / 1e4)
    is_spread = cases["quoted_bp"].notna().to_numpy()
    rates, curve = np.unique(cases["rate"], return_inverse=True)
    quotes = CdsQuotes(
        trade_day,
        ints(curve),
        maturity,
        coupon=np.where(is_spread, cases["quoted_bp"] / 1e4, coupon),
        upfront=np.where(is_spread, 0.0, cases["clean_upfront"]),
        recovery=floats(cases["recovery"]),
    )
    fit = flat_hazards(quotes, flat_curves(rates))
    upfront = np.where(is_spread, fit.clean_upfront(coupon), quotes.upfront)
    accrued = coupon * accrued_days(trade_day, maturity) / 360
    numbers = pd.DataFrame(
        {
            "hazard": fit.hazard,
            "quoted_bp": np.where(is_spread, cases["quoted_bp"], 1e4 * fit.par_spread),
            "clean_upfront": upfront,
            "accrued": accrued,
            "cash": upfront - accrued,
            "price": 100 * (1 - upfront),
        },
        index=cases.index,
    )
    numbers[fit.status != OK] = np.nan
    cash_day = add_business_days(trade_day, CASH_SETTLEMENT_DAYS, cases["currency"] == "USD")
    return numbers.assign(
        maturity=dates(maturity).astype(str),
        cash_date=dates(cash_day).astype(str),
        status=np.array(STATUSES)[fit.status],
    )


CALCULATORS = [
    Calculator(
        name="cds",
        title="CDS spread and upfront",
        method=(
            "The ISDA standard model with one flat hazard and a flat, continuously compounded "
            "rate. Amounts are fractions of notional, positive when the protection buyer pays. "
            "Leave the quoted spread blank to find it from the upfront."
        ),
        fields=(
            Field("trade_date", DateField()),
            Field("tenor", CDS_TENOR, default="5Y"),
            Field("maturity", DateField()),
            Field("quoted_bp", Number("bp", 0, 1e6)),
            Field("clean_upfront", Number("decimal", -10, 10)),
            Field("coupon_bp", Number("bp", 0, 10_000), default=100),
            Field("recovery", Number("decimal", 0, 1, below_most=True), default=0.4),
            Field("rate", Number("decimal", -0.2, 1), default=0),
            Field("currency", CURRENCY, default="EUR"),
        ),
        results=(
            "maturity",
            "hazard",
            "clean_upfront",
            "accrued",
            "cash",
            "quoted_bp",
            "price",
            "cash_date",
        ),
        labels={
            "trade_date": "Trade date",
            "tenor": "Tenor",
            "maturity": "Maturity",
            "quoted_bp": "Quoted spread, bp",
            "clean_upfront": "Clean upfront",
            "coupon_bp": "Coupon, bp",
            "recovery": "Recovery",
            "rate": "Interest rate",
            "currency": "Currency",
            "hazard": "Hazard rate",
            "accrued": "Accrued premium",
            "cash": "Cash from buyer",
            "price": "Price",
            "cash_date": "Cash settlement",
        },
        example={"quoted_bp": "250", "rate": "0.02"},
        compute=_compute,
        check=_check,
        shares=("hazard", "clean_upfront", "accrued", "cash"),
    )
]
