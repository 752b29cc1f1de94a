"""Short ways to build the engine's inputs, and their QuantLib twins."""

import numpy as np
import QuantLib as ql

from engine.market.arrays import NO_DATE, days, floats, ints
from engine.market.bond_schedules import BondTerms
from engine.market.curves import BASES, RateQuotes, build_curves
from engine.market.day_counts import DAY_COUNTS
from engine.market.tenors import parse_tenor
from engine.models.cds import CdsQuotes

QL_EPOCH = 25569


def day(text):
    return int(days([text])[0])


def ql_date(day_number):
    return ql.Date(int(day_number) + QL_EPOCH)


def make_curve(today, tenors, rates, basis, frequency=1, day_count="30/360", is_swap=True):
    size = len(tenors)
    parsed = [parse_tenor(tenor) for tenor in tenors]
    return build_curves(
        RateQuotes(
            start=ints([0, size]),
            day=ints([today] * size),
            tenor_months=ints([tenor.months for tenor in parsed]),
            tenor_days=ints([tenor.days for tenor in parsed]),
            rate=floats(rates),
            basis=ints([BASES[basis]] * size),
            frequency=ints(np.broadcast_to(frequency, size)),
            day_count=ints([DAY_COUNTS[name] for name in np.broadcast_to(day_count, size)]),
            is_swap=ints([is_swap] * size),
        )
    )


def random_curve(rng, today):
    tenors = ["1M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y"]
    rates = rng.uniform(-0.01, 0.06) + np.cumsum(rng.normal(0.001, 0.0015, len(tenors)))
    return make_curve(today, tenors, rates, "zero_continuous")


def ql_curve(curves, today):
    knots = [ql_date(today + round(t * 365)) for t in curves.time]
    curve = ql.DiscountCurve(
        [ql_date(today), *knots], [1.0, *np.exp(curves.log_discount)], ql.Actual365Fixed()
    )
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def cds_quotes(today, maturity, coupon, upfront=0.0, recovery=0.4):
    size = len(maturity)
    return CdsQuotes(
        ints(np.broadcast_to(today, size)),
        ints(np.zeros(size)),
        ints(maturity),
        *(floats(np.broadcast_to(value, size)) for value in (coupon, upfront, recovery)),
    )


def ql_cds(today, maturity, coupon):
    calendar, trade = ql.WeekendsOnly(), ql_date(today)
    schedule = ql.Schedule(
        trade, ql_date(maturity), ql.Period("3M"), calendar, ql.Following, ql.Unadjusted,
        ql.DateGeneration.CDS2015, False,
    )  # fmt: skip
    return ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1, 0.0, coupon, schedule, ql.Following, ql.Actual360(), True, True,
        trade + 1, calendar.advance(trade, 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True),
        True, trade,
    )  # fmt: skip


def ql_cds_helper(quote, months, recovery, discount):
    return ql.SpreadCdsHelper(
        quote,
        ql.Period(int(months), ql.Months),
        0,
        ql.WeekendsOnly(),
        ql.Quarterly,
        ql.Following,
        ql.DateGeneration.CDS2015,
        ql.Actual360(),
        recovery,
        discount,
        True,
        True,
        ql.Date(),
        ql.Actual360(True),
        True,
        ql.CreditDefaultSwap.ISDA,
    )


def bond_terms(
    coupon,
    maturity,
    issue=NO_DATE,
    first_coupon=NO_DATE,
    frequency=1,
    day_count="ACT/ACT",
    end_of_month=False,
    is_dollar=False,
):
    return BondTerms(
        floats([coupon]),
        *(ints([value]) for value in (maturity, issue, first_coupon, frequency)),
        ints([DAY_COUNTS[day_count]]),
        np.array([end_of_month]),
        np.array([is_dollar]),
    )


def ql_bond(coupon, maturity, issue, first_coupon, frequency, day_count, end_of_month=False):
    schedule = ql.Schedule(
        ql_date(issue),
        ql_date(maturity),
        ql.Period(12 // frequency, ql.Months),
        ql.NullCalendar(),
        ql.Unadjusted,
        ql.Unadjusted,
        ql.DateGeneration.Backward,
        end_of_month,
        ql.Date() if first_coupon == NO_DATE else ql_date(first_coupon),
    )
    counter = {
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
        "ACT/360": ql.Actual360(),
        "ACT/365F": ql.Actual365Fixed(),
    }[day_count]

    def paying(convention):
        return ql.FixedRateBond(
            0, 100.0, schedule, [coupon / 100], counter, convention, 100.0, ql.Date(), ql.TARGET()
        )

    return paying(ql.Following), paying(ql.Unadjusted), counter
