"""The ISDA standard CDS model: hazard bootstrap, and spread to upfront and back.

With discount factor P(t), hazard h(t), survival Q(t) = exp(-∫h), recovery R and maturity T:

    protection    = (1 - R) · ∫ P(t) h(t) Q(t) dt / P(cash settlement)
    annuity       = [Σ Δᵢ P(payᵢ) Q(endᵢ) + ∫ a(t) P(t) h(t) Q(t) dt] / P(cash settlement) - accrued
    clean upfront = protection - coupon · annuity,  positive when the buyer pays
    par spread    = protection / annuity

Integrals run from the end of the trade date to the end of the maturity day, in ACT/365F years.
Δᵢ is coupon period i's ACT/360 fraction and endᵢ its last day; the last period includes T.
a(t) is the fraction accrued at a default at t, plus half a day. `accrued` is the fraction refunded
to the buyer, up to step-in (trade date + 1). Cash settlement is three weekdays after the trade.

Spreads, coupons, hazards and recoveries are decimals; legs and upfronts are per unit notional.
Source: the ISDA CDS Standard Model. `cds_plain.py` has the same by numerical integration.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.market.arrays import Floats, Ints, ints, kernel
from engine.market.cds_dates import (
    CASH_SETTLEMENT_DAYS,
    accrual_start,
    last_period_start,
    period_month,
    twentieth,
)
from engine.market.curves import Curves, log_discount_at
from engine.market.dates import add_weekdays, next_weekday
from engine.models.root_search import (
    ABOVE_LIMIT,
    BELOW_ZERO,
    SEARCHING,
    advance_search,
    start_search,
)

OK, TOO_LOW, TOO_HIGH, EXPIRED = range(4)
STATUSES = ("ok", "infeasible", "above_maximum", "expired")

# Default is then certain within a second: a quote still unmatched has no hazard at all.
_CERTAIN_DEFAULT = 1e9

# A timeline cuts time into intervals, each with one forward rate and no coupon date or maturity
# inside. It has a row for each, and these columns. Days count from the end of the trade date.
_END_DAY = 0
_YEARS = 1  # The interval's length, ACT/365F.
_RATE_TIMES_YEARS = 2  # Its forward rate times its length.
_PERIOD_ORIGIN = 3  # The day from whose end the running coupon accrues.
_ACCRUED_AT_START = 4  # a(t) at the interval's start.
_COUPON = 5  # Δ · P(pay) / P(end) if a coupon period ends with the interval, else 0.
# Set only where a contract matures at the interval's end:
_LAST_PERIOD_ORIGIN = 6  # As _PERIOD_ORIGIN, for that contract's last period.
_LAST_COUPON = 7  # As _COUPON, for that period.
_ACCRUED_AT_STEP_IN = 8  # The fraction that is refunded to its buyer.
_COLUMNS = 9
_MIN_PERIOD_DAYS = 89


class CdsQuotes(NamedTuple):
    """Contracts with their clean upfronts. A par spread is a coupon with no upfront."""

    trade_day: Ints  # Days since 1970, as is the maturity.
    curve: Ints  # The number of the discount curve.
    maturity: Ints
    coupon: Floats
    upfront: Floats
    recovery: Floats


class CdsFit(NamedTuple):
    """Legs are per unit notional at cash settlement.

    For a quote that cannot be fitted they are those of the nearest attainable contract.
    """

    status: Ints
    hazard: Floats  # Forward, from the last fitted maturity to this one.
    cumulative_hazard: Floats
    protection: Floats
    annuity: Floats  # Net of the accrued premium.

    @property
    def par_spread(self) -> Floats:
        """protection / annuity: the coupon that needs no upfront, as a decimal."""
        return self.protection / self.annuity

    @property
    def default_probability(self) -> Floats:
        """1 - Q(T), up to each maturity."""
        return -np.expm1(-self.cumulative_hazard)

    def clean_upfront(self, coupon: Floats) -> Floats:
        """protection - coupon · annuity: what the buyer pays, before the refund of accrued."""
        return self.protection - coupon * self.annuity


class _SegmentLegs(NamedTuple):
    """The legs between two maturities, per unit of P · Q at the first of them."""

    default: float  # Of 1 paid at default.
    premium: float  # Of a contract that runs on.
    maturing_premium: float  # Of one that matures at the segment's end, without its last coupon.
    risky_discount: float  # P · Q at the segment's end.


@kernel
def _contract_dates(
    curves: Curves, curve: int, trade_day: int, maturity: int
) -> tuple[float, float, float]:
    """Origin of the last period, its coupon discounted to maturity, and the accrued fraction."""
    time = curves.time
    log_discount = curves.log_discount
    first = curves.start[curve]
    end = curves.start[curve + 1]
    begin = last_period_start(maturity)
    pay = next_weekday(maturity)
    last_coupon = (maturity + 1 - begin) / 360.0
    if pay != maturity:
        last_coupon *= math.exp(
            log_discount_at(time, log_discount, first, end, (pay - trade_day) / 365.0)
            - log_discount_at(time, log_discount, first, end, (maturity - trade_day) / 365.0)
        )
    accrued = (trade_day + 1 - accrual_start(trade_day, maturity)) / 360.0
    return float(begin - 1 - trade_day), last_coupon, accrued


@kernel
def _timeline(curves: Curves, curve: int, trade_day: int, maturities: Ints) -> Floats:
    """All that does not depend on the hazard, and so is shared by every name quoted that day."""
    time = curves.time
    log_discount = curves.log_discount
    first = curves.start[curve]
    end = curves.start[curve + 1]
    horizon = 1
    for maturity in maturities:
        horizon = max(horizon, maturity - trade_day)
    is_maturity = np.zeros(horizon + 1, np.bool_)
    for maturity in maturities:
        is_maturity[max(maturity - trade_day, 0)] = True
    max_rows = horizon // _MIN_PERIOD_DAYS + 3 + end - first + min(len(maturities), horizon)
    timeline = np.empty((max_rows, _COLUMNS))

    month = period_month(trade_day + 1)
    period_start = next_weekday(twentieth(month)) - trade_day
    pay_day = next_weekday(twentieth(month + 3)) - trade_day
    row = 0
    knot = first
    next_maturity = 0
    start_day = 0.0
    log_at_start = 0.0
    while start_day < horizon:
        # The interval ends at the next maturity, period end or knot of the curve.
        while next_maturity <= start_day or not (
            is_maturity[next_maturity] or next_maturity == horizon
        ):
            next_maturity += 1
        while knot < end - 1 and time[knot] * 365.0 <= start_day + 1e-6:
            knot += 1
        period_end = pay_day - 1  # A coupon is owed if the name survives this day.
        end_day = float(min(next_maturity, period_end))
        if knot < end - 1 and time[knot] * 365.0 < end_day - 1e-6:
            end_day = time[knot] * 365.0

        log_at_end = log_discount_at(time, log_discount, first, end, end_day / 365.0)
        timeline[row, _END_DAY] = end_day
        timeline[row, _YEARS] = (end_day - start_day) / 365.0
        timeline[row, _RATE_TIMES_YEARS] = log_at_start - log_at_end
        timeline[row, _PERIOD_ORIGIN] = period_start - 1
        timeline[row, _ACCRUED_AT_START] = (start_day - (period_start - 1) + 0.5) / 360.0
        timeline[row, _COUPON] = 0.0
        if end_day == period_end:
            log_at_pay = log_discount_at(time, log_discount, first, end, pay_day / 365.0)
            fraction = (pay_day - period_start) / 360.0
            timeline[row, _COUPON] = fraction * math.exp(log_at_pay - log_at_end)
            month += 3
            period_start = pay_day
            pay_day = next_weekday(twentieth(month + 3)) - trade_day
        if end_day == next_maturity:
            origin, last_coupon, accrued = _contract_dates(
                curves, curve, trade_day, trade_day + next_maturity
            )
            timeline[row, _LAST_PERIOD_ORIGIN] = origin
            timeline[row, _LAST_COUPON] = last_coupon
            timeline[row, _ACCRUED_AT_STEP_IN] = accrued
        row += 1
        start_day = end_day
        log_at_start = log_at_end
    return timeline[:row]


@kernel
def _decay_integrals(x: float) -> tuple[float, float, float]:
    """exp(-x), ∫ exp(-x·u) du and ∫ u · exp(-x·u) du, for u from 0 to 1."""
    if abs(x) < 0.1:
        # The closed forms cancel around zero, so take the series of (exp(-x) - 1 + x) / x².
        x2 = x * x
        low = (1 / 2 - x * (1 / 6)) + x2 * (1 / 24 - x * (1 / 120))
        high = (1 / 720 - x * (1 / 5040)) + x2 * (1 / 40320 - x * (1 / 362880))
        series = low + x2 * x2 * (high + x2 * x2 * (1 / 3628800))
        mean = 1.0 - x * series
        return 1.0 - x * mean, mean, mean - series
    decay = math.exp(-x)
    mean = (1.0 - decay) / x
    return decay, mean, (mean - decay) / x


@kernel
def _segment_legs(
    timeline: Floats, first: int, end: int, last_origin: float, hazard: float
) -> _SegmentLegs:
    """The legs over intervals first:end at one hazard h, integrated exactly.

    An interval of τ years at forward rate f, which starts with P · Q = D and accrual a, adds

        to the default leg:  D · hτ · mean
        to the premium leg:  D · hτ · (a · mean + τ · 365/360 · moment) + D · decay · coupon

    where decay, mean and moment are the `_decay_integrals` of (h + f) · τ.
    """
    default_leg = 0.0
    premium_leg = 0.0
    last_period_adjustment = 0.0
    risky_discount = 1.0
    for row in range(first, end):
        years = timeline[row, _YEARS]
        decay, mean, moment = _decay_integrals(hazard * years + timeline[row, _RATE_TIMES_YEARS])
        density = hazard * years * risky_discount
        default_leg += density * mean
        risky_discount *= decay
        coupon = timeline[row, _COUPON] * risky_discount
        accrual = timeline[row, _ACCRUED_AT_START] * mean + years * (365 / 360) * moment
        premium_leg += density * accrual + coupon
        if timeline[row, _END_DAY] > last_origin:
            # A maturing contract's last period runs on to maturity, past any regular coupon date.
            extra_accrual = max(timeline[row, _PERIOD_ORIGIN] - last_origin, 0.0) * (1 / 360)
            last_period_adjustment += density * mean * extra_accrual - coupon
    return _SegmentLegs(
        default_leg, premium_leg, premium_leg + last_period_adjustment, risky_discount
    )


@kernel
def _bootstrap_name(
    quotes: CdsQuotes, first: int, end: int, timeline: Floats, to_settlement: float, fit: CdsFit
) -> None:
    """Fill in `fit` for one name's quotes first:end. `to_settlement` is 1 / P(cash settlement)."""
    trade_day = quotes.trade_day[first]
    # Up to the last fitted maturity:
    fitted_rows = 0
    fitted_days = 0
    default_leg = 0.0
    premium_leg = 0.0
    cumulative_hazard = 0.0
    risky_discount = to_settlement
    for i in range(first, end):
        days = quotes.maturity[i] - trade_day
        if days <= fitted_days:
            fit.status[i] = EXPIRED
            continue
        last_row = fitted_rows
        while timeline[last_row, _END_DAY] < days:
            last_row += 1
        last_origin = timeline[last_row, _LAST_PERIOD_ORIGIN]
        last_coupon = timeline[last_row, _LAST_COUPON]
        accrued = timeline[last_row, _ACCRUED_AT_STEP_IN]
        coupon = quotes.coupon[i]
        loss = 1.0 - quotes.recovery[i]
        years = (days - fitted_days) / 365.0

        # Find the hazard at which the buyer gains nothing. The gain rises with the hazard.
        rough_slope = risky_discount * years * (loss + 0.5 * coupon * years)
        search = start_search()
        while search.outcome == SEARCHING:
            legs = _segment_legs(timeline, fitted_rows, last_row + 1, last_origin, search.x)
            premium = legs.maturing_premium + last_coupon * legs.risky_discount
            fit.protection[i] = loss * (default_leg + risky_discount * legs.default)
            fit.annuity[i] = premium_leg + risky_discount * premium - accrued
            gain = fit.protection[i] - coupon * fit.annuity[i] - quotes.upfront[i]
            search = advance_search(search, gain, rough_slope, _CERTAIN_DEFAULT)

        if search.outcome == BELOW_ZERO:
            fit.status[i] = TOO_LOW
        elif search.outcome == ABOVE_LIMIT:
            fit.status[i] = TOO_HIGH
        else:
            default_leg += risky_discount * legs.default
            premium_leg += risky_discount * legs.premium
            risky_discount *= legs.risky_discount
            cumulative_hazard += search.x * years
            fitted_rows = last_row + 1
            fitted_days = days
            fit.status[i] = OK
            fit.hazard[i] = search.x
            fit.cumulative_hazard[i] = cumulative_hazard


@kernel
def _bootstrap_names(start: Ints, quotes: CdsQuotes, curves: Curves, fit: CdsFit) -> None:
    """Neighbouring names with one trade date and discount curve share a timeline."""
    names = len(start) - 1
    name = 0
    while name < names:
        trade_day = quotes.trade_day[start[name]]
        curve = quotes.curve[start[name]]
        stop = name + 1
        while stop < names and (
            quotes.trade_day[start[stop]] == trade_day and quotes.curve[start[stop]] == curve
        ):
            stop += 1
        timeline = _timeline(curves, curve, trade_day, quotes.maturity[start[name] : start[stop]])
        cash_time = (add_weekdays(trade_day, CASH_SETTLEMENT_DAYS) - trade_day) / 365.0
        first = curves.start[curve]
        end = curves.start[curve + 1]
        to_settlement = math.exp(
            -log_discount_at(curves.time, curves.log_discount, first, end, cash_time)
        )
        for n in range(name, stop):
            _bootstrap_name(quotes, start[n], start[n + 1], timeline, to_settlement, fit)
        name = stop


def bootstrap_hazards(start: Ints, quotes: CdsQuotes, curves: Curves) -> CdsFit:
    """One hazard curve for each run start[n]:start[n + 1] of rising maturities.

    The hazard is constant between maturities. Shortest first, each is the h ≥ 0 that solves

        protection(h) - coupon · annuity(h) = upfront

    with the legs at the top of this module. A quote that cannot be fitted gets a status and is
    passed over. Sorting runs by day and curve is faster.
    Plain version: `cds_plain.bootstrap_hazards`.
    """
    rises = np.diff(quotes.maturity) > 0
    rises[start[1:-1] - 1] = True
    if not rises.all():
        raise ValueError("the maturities of one curve must rise, without duplicates")
    size = len(quotes.maturity)
    fit = CdsFit(np.zeros(size, np.int64), *(np.full(size, np.nan) for _ in range(4)))
    _bootstrap_names(start, quotes, curves, fit)
    return fit


def flat_hazards(quotes: CdsQuotes, curves: Curves) -> CdsFit:
    """One flat hazard for each contract: the market's convention between spread and upfront.

    Spread to upfront: fit the quoted spread as a coupon with no upfront, and take `clean_upfront`
    at the contract's coupon. Upfront to spread: fit the coupon and upfront, and take `par_spread`.
    """
    return bootstrap_hazards(ints(np.arange(len(quotes.maturity) + 1)), quotes, curves)
