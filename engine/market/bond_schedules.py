"""Bond terms, resolved once into dated periods, and the flows left at each settlement."""

from typing import NamedTuple

import numpy as np

from engine.market.arrays import NO_DATE, Bools, Floats, Ints, ints, kernel
from engine.market.calendars import following, modified_following
from engine.market.dates import add_months, month_of
from engine.market.day_counts import ACT_ACT_ICMA, year_fraction


class BondTerms(NamedTuple):
    coupon: Floats  # Per 100 a year.
    maturity: Ints
    issue_date: Ints  # Or NO_DATE: every period is then regular.
    first_coupon: Ints  # Or NO_DATE: a first stub is then short.
    frequency: Ints
    day_count: Ints
    end_of_month: Bools
    is_dollar: Bools


class Schedules(NamedTuple):
    """Bond b owns periods start[b]:start[b + 1]."""

    terms: BondTerms
    start: Ints
    accrual_start: Ints
    accrual_end: Ints
    fraction: Floats
    pay_day: Ints


class FloatingLegs(NamedTuple):
    """Payment dates of each bond's asset swap."""

    start: Ints
    pay_day: Ints


class Flows(NamedTuple):
    """Row i, one bond at one settlement date, owns flows start[i]:start[i + 1]."""

    start: Ints
    amount: Floats
    pay_day: Ints
    yield_time: Floats  # Years from settlement in the bond's day count, on unadjusted dates.
    accrued: Floats


@kernel
def _regular_date(maturity: int, months_back: int, end_of_month: bool) -> int:
    at_month_end = end_of_month and month_of(maturity + 1) != month_of(maturity)
    return add_months(maturity, -months_back, at_month_end)


@kernel
def _periods_to_maturity(
    day: int, maturity: int, step: int, end_of_month: bool
) -> tuple[int, float]:
    """Whole notional periods left after the one holding the day, and the share of that one."""
    whole = (month_of(maturity) - month_of(day)) // step
    if _regular_date(maturity, whole * step, end_of_month) <= day:
        whole -= 1
    end = _regular_date(maturity, whole * step, end_of_month)
    begin = _regular_date(maturity, (whole + 1) * step, end_of_month)
    return whole, (end - day) / (end - begin)


@kernel
def _fraction(
    begin: int, end: int, day_count: int, maturity: int, frequency: int, end_of_month: bool
) -> float:
    """Years between two days. ACT/ACT ICMA counts notional periods, each by its own length."""
    if day_count != ACT_ACT_ICMA:
        return year_fraction(begin, end, day_count)
    whole_before, part_before = _periods_to_maturity(begin, maturity, 12 // frequency, end_of_month)
    whole_after, part_after = _periods_to_maturity(end, maturity, 12 // frequency, end_of_month)
    return (whole_before - whole_after + (part_before - part_after)) / frequency


@kernel
def _periods(terms: BondTerms, earliest: int) -> tuple[Ints, Ints, Ints, Floats]:
    """The `start`, `accrual_start`, `accrual_end` and `fraction` of `Schedules`."""
    bonds = len(terms.maturity)
    max_periods = 0
    for b in range(bonds):
        max_periods += max(terms.maturity[b] - earliest, 0) * terms.frequency[b] // 365 + 3
    start = np.zeros(bonds + 1, np.int64)
    fraction = np.empty(max_periods)
    begins = np.empty(max_periods, np.int64)
    ends = np.empty(max_periods, np.int64)
    size = 0
    for b in range(bonds):
        maturity = terms.maturity[b]
        step = 12 // terms.frequency[b]
        end_of_month = terms.end_of_month[b]
        issue = terms.issue_date[b]
        first_coupon = terms.first_coupon[b]
        oldest = min(max(earliest, issue), maturity - 1)
        periods_back = _periods_to_maturity(oldest, maturity, step, end_of_month)[0]
        begin = _regular_date(maturity, (periods_back + 1) * step, end_of_month)
        if issue != NO_DATE:
            begin = issue if first_coupon > oldest else max(begin, issue, first_coupon)
        while periods_back >= 0:
            end = _regular_date(maturity, periods_back * step, end_of_month)
            if issue != NO_DATE and begin < first_coupon < end:
                end = first_coupon
            else:
                periods_back -= 1
            if issue == NO_DATE or end >= first_coupon:
                begins[size] = begin
                ends[size] = end
                fraction[size] = _fraction(
                    begin, end, terms.day_count[b], maturity, terms.frequency[b], end_of_month
                )
                size = size + 1
                begin = end
        start[b + 1] = size
    return start, begins[:size], ends[:size], fraction[:size]


def resolve_schedules(terms: BondTerms, earliest: int) -> Schedules:
    """Every period that a settlement on or after the earliest day can need.

    Dates run backward from maturity. Accrual dates are unadjusted, and payments move Following.
    """
    start, begins, ends, fraction = _periods(terms, earliest)
    pay_day = following(ends, np.repeat(terms.is_dollar, np.diff(start)))
    return Schedules(
        terms, start, accrual_start=begins, accrual_end=ends, fraction=fraction, pay_day=pay_day
    )


def resolve_floating_legs(terms: BondTerms, earliest: int) -> FloatingLegs:
    """Semi-annual dates backward from each maturity, moved Modified Following."""
    absent = np.full(len(terms.maturity), NO_DATE)
    semi_annual = terms._replace(
        issue_date=absent, first_coupon=absent, frequency=ints(np.full(len(absent), 2))
    )
    # A date just before settlement can be moved past it.
    start, _, ends, _ = _periods(semi_annual, earliest - 7)
    return FloatingLegs(start, modified_following(ends, np.repeat(terms.is_dollar, np.diff(start))))


@kernel
def remaining_flows(schedules: Schedules, bond: Ints, settlement: Ints) -> Flows:
    """What the buyer of bond[i] at settlement[i] receives, and the accrued interest, per 100.

        flow    = coupon · the period's year fraction, plus 100 at maturity
        accrued = coupon · the year fraction from the period's start to settlement

    Settlement must be before maturity. A coupon dated on it belongs to the seller.
    """
    terms, periods, begins, ends, fraction, pay_days = schedules
    coupons = terms.coupon
    day_counts = terms.day_count
    rows = len(bond)
    start = np.zeros(rows + 1, np.int64)
    accrued = np.empty(rows)
    for i in range(rows):
        current = periods[bond[i]]
        while ends[current] <= settlement[i]:
            current += 1
        start[i + 1] = start[i] + periods[bond[i] + 1] - current
    amount = np.empty(start[rows])
    yield_time = np.empty(start[rows])
    pay_day = np.empty(start[rows], np.int64)
    for i in range(rows):
        b = bond[i]
        first = start[i]
        end = start[i + 1]
        shift = periods[b + 1] - end
        coupon = coupons[b]
        current = first + shift
        # Only a first period can be a stub that spans two notional ones.
        is_regular = current > periods[b] or fraction[current] == 1 / terms.frequency[b]
        if day_counts[b] == ACT_ACT_ICMA and is_regular:
            share = (settlement[i] - begins[current]) / (ends[current] - begins[current])
            elapsed = share * fraction[current]
        else:
            elapsed = _fraction(
                begins[current],
                settlement[i],
                day_counts[b],
                terms.maturity[b],
                terms.frequency[b],
                terms.end_of_month[b],
            )
        accrued[i] = coupon * elapsed
        time = -elapsed
        for j in range(first, end):
            time += fraction[j + shift]
            amount[j] = coupon * fraction[j + shift]
            pay_day[j] = pay_days[j + shift]
            yield_time[j] = time
        amount[end - 1] += 100.0
    return Flows(start, amount, pay_day, yield_time, accrued)
