import numpy as np
import pytest
import QuantLib as ql

from engine.market.arrays import NO_DATE, floats, ints
from engine.market.bond_schedules import remaining_flows, resolve_floating_legs, resolve_schedules
from engine.market.curves import flat_curves
from engine.market.curves_plain import PlainCurve
from engine.market.dates import add_months
from engine.market.day_counts import DAY_COUNTS
from engine.models import bond_pricing as pricing
from engine.models import bond_pricing_plain as plain
from tests.support.market import bond_terms, day, ql_bond, ql_curve, ql_date, random_curve

ONLY, ANNUAL = ints([0]), ints([1])


def flows_at(terms, settlement):
    return remaining_flows(resolve_schedules(terms, settlement), ONLY, ints([settlement]))


def test_long_first_coupon():
    terms = bond_terms(3.5, day("2030-03-01"), day("2023-11-15"), day("2025-03-01"))
    flows = flows_at(terms, day("2024-09-16"))
    assert flows.accrued[0] == pytest.approx(3.5 * (107 / 366 + 199 / 365), abs=1e-13)
    assert flows.amount[0] == pytest.approx(4.523224, abs=5e-7)


def test_coupon_on_settlement_belongs_to_the_seller():
    terms = bond_terms(3, day("2028-06-13"))
    flows = flows_at(terms, day("2025-06-13"))
    assert (flows.accrued[0], flows.amount.tolist()) == (0, [3, 3, 103])
    assert pricing.yield_from_dirty_price(flows, ANNUAL, floats([100]))[0] == pytest.approx(
        0.03, abs=1e-14
    )
    assert flows_at(terms, day("2025-06-12")).accrued[0] == pytest.approx(2.991781, abs=5e-7)


@pytest.mark.parametrize(
    ("coupon", "maturity", "clean", "settlement", "expected", "digit"),
    [
        (0.01, "2027-01-15", 103, "2020-08-14", -0.00449473, 5e-9),
        (5, "2025-07-03", 40, "2025-06-13", 5.807359e6, 0.5),
    ],
)
def test_extreme_yields(coupon, maturity, clean, settlement, expected, digit):
    flows = flows_at(bond_terms(coupon, day(maturity)), day(settlement))
    found = pricing.yield_from_dirty_price(flows, ANNUAL, clean + flows.accrued)
    assert found[0] == pytest.approx(expected, abs=digit)


def test_z_spread_is_continuous_and_targets_the_dirty_price():
    trade, settlement = ints([day("2025-06-11")]), ints([day("2025-06-13")])
    flows = flows_at(bond_terms(4, day("2027-10-15")), settlement[0])
    discounted = pricing.discount_flows(flows, flat_curves([0.02]), ONLY, trade, settlement)
    dirty = 103 + flows.accrued
    assert dirty[0] == pytest.approx(105.641096, abs=5e-7)
    assert 1e4 * pricing.z_spread_from_dirty_price(discounted, dirty)[0] == pytest.approx(
        62.0713, abs=5e-5
    )


def test_month_end_rule_moves_coupon_dates_but_not_the_accrual_start():
    terms = bond_terms(4, day("2027-02-28"), day("2025-04-15"), frequency=2, end_of_month=True)
    schedules = resolve_schedules(terms, day("2025-05-01"))
    assert schedules.accrual_start[0] == day("2025-04-15")
    ends = ["2025-08-31", "2026-02-28", "2026-08-31", "2027-02-28"]
    assert schedules.accrual_end.tolist() == [day(end) for end in ends]
    assert schedules.fraction[0] == pytest.approx(138 / 184 / 2)


def test_schedule_does_not_depend_on_how_early_it_starts():
    terms = bond_terms(3.5, day("2030-03-01"), day("2023-11-15"), day("2025-03-01"), frequency=2)
    whole = resolve_schedules(terms, day("2020-01-01"))
    for settlement in range(day("2023-11-15"), day("2026-06-01"), 7):
        early, late = remaining_flows(whole, ONLY, ints([settlement])), flows_at(terms, settlement)
        assert early.accrued == pytest.approx(late.accrued, abs=1e-14)
        assert early.amount.tolist() == late.amount.tolist()


def slow_floating_annuity(settlement, maturity, peer_curve):
    unadjusted = [add_months(maturity, -6 * k, False) for k in range(80, -1, -1)]
    pay = [ql.TARGET().adjust(ql_date(d), ql.ModifiedFollowing) for d in unadjusted]
    pay = [d for d in pay if d > settlement]
    periods = zip([settlement, *pay], pay, strict=False)
    value = sum((end - begin) / 360 * peer_curve.discount(end) for begin, end in periods)
    return value / peer_curve.discount(settlement)


@pytest.mark.parametrize("seed", range(150))
def test_random_bond_agrees_with_quantlib(seed):
    rng = np.random.default_rng(seed)
    today = int(np.busday_offset("2015-01-05", rng.integers(2500)).astype(int))
    settlement, frequency = today + 2, int(rng.choice([1, 2, 4]))
    day_count, coupon = list(DAY_COUNTS)[seed % 5], rng.uniform(0, 8)
    issue, maturity = today - int(rng.integers(0, 500)), today + int(rng.integers(800, 9000))
    while ql_date(maturity).dayOfMonth() > 28:  # QuantLib's notional dates drift after February.
        maturity += 1
    regular = [add_months(maturity, -k * 12 // frequency, False) for k in range(130, 0, -1)]
    first_coupon = [d for d in regular if d > issue][1] if seed % 3 == 0 else NO_DATE
    arguments = (coupon, maturity, issue, first_coupon, frequency, day_count)
    terms, curve = bond_terms(*arguments), random_curve(rng, today)
    flows = flows_at(terms, settlement)
    trade, settles, compounding = ints([today]), ints([settlement]), ints([frequency])
    discounted = pricing.discount_flows(flows, curve, ONLY, trade, settles)
    spread = floats([rng.uniform(-0.005, 0.08)])
    dirty = pricing.dirty_price_from_z_spread(discounted, spread)

    ql.Settings.instance().evaluationDate = ql_date(today)
    paid, unadjusted, counter = ql_bond(*arguments)
    on, peer_curve = ql_date(settlement), ql_curve(curve, today)
    price = ql.BondPrice(dirty[0], ql.BondPrice.Dirty)
    assert flows.accrued[0] == pytest.approx(unadjusted.accruedAmount(on), abs=1e-11)
    peer_yield = unadjusted.bondYield(price, counter, ql.Compounded, frequency, on, 1e-14)
    found = pricing.yield_from_dirty_price(flows, compounding, dirty)
    assert found[0] == pytest.approx(peer_yield, abs=1e-11)
    assert pricing.dirty_price_from_yield(flows, compounding, found) == pytest.approx(
        dirty, rel=1e-13
    )
    rate = ql.InterestRate(peer_yield, counter, ql.Compounded, frequency)
    assert pricing.modified_duration(flows, compounding, found, dirty)[0] == pytest.approx(
        ql.BondFunctions.duration(unadjusted, rate, ql.Duration.Modified, on), abs=1e-9
    )
    peer_spread = ql.BondFunctions.zSpread(
        paid,
        price,
        peer_curve.currentLink(),
        ql.Actual365Fixed(),
        ql.Continuous,
        ql.Annual,
        on,
        1e-14,
    )
    assert pricing.z_spread_from_dirty_price(discounted, dirty)[0] == pytest.approx(
        peer_spread, abs=1e-12
    )
    legs = resolve_floating_legs(terms, settlement)
    assert pricing.floating_annuity(legs, ONLY, curve, ONLY, trade, settles)[0] == pytest.approx(
        slow_floating_annuity(on, maturity, peer_curve), rel=1e-12
    )


def test_asset_swap_spread_agrees_with_quantlib():
    today, settlement, maturity = day("2025-06-11"), day("2025-06-13"), day("2031-10-15")
    arguments = (4.0, maturity, day("2021-10-15"), NO_DATE, 1, "ACT/ACT")
    terms, curve = bond_terms(*arguments), random_curve(np.random.default_rng(2), today)
    flows, trade, settles = flows_at(terms, settlement), ints([today]), ints([settlement])
    riskless = pricing.riskless_price(pricing.discount_flows(flows, curve, ONLY, trade, settles))
    legs = resolve_floating_legs(terms, settlement)
    annuity = pricing.floating_annuity(legs, ONLY, curve, ONLY, trade, settles)
    spread = pricing.asset_swap_spread(riskless, 97 + flows.accrued, annuity)

    ql.Settings.instance().evaluationDate = ql_date(today)
    peer_curve, rule = ql_curve(curve, today), ql.ModifiedFollowing
    schedule = ql.Schedule(
        ql_date(settlement), ql_date(maturity), ql.Period("6M"), ql.TARGET(), rule, rule,
        ql.DateGeneration.Backward, False,
    )  # fmt: skip
    bond = ql.FixedRateBond(
        2, 100.0, ql.MakeSchedule(ql_date(arguments[2]), ql_date(maturity), ql.Period("1Y")),
        [0.04], ql.ActualActual(ql.ActualActual.ISMA), ql.Following, 100.0, ql.Date(), ql.TARGET(),
    )  # fmt: skip
    swap = ql.AssetSwap(
        True, bond, 97.0, ql.Euribor6M(peer_curve), 0.0, schedule, ql.Actual360(), True
    )
    swap.setPricingEngine(ql.DiscountingSwapEngine(peer_curve))
    bond.setPricingEngine(ql.DiscountingBondEngine(peer_curve))
    assert spread[0] == pytest.approx(swap.fairSpread(), abs=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_z_spread_and_yield_agree_with_the_plain_ones(seed):
    rng = np.random.default_rng(seed)
    today = day("2025-06-11")
    frequency = int(rng.choice([1, 2, 4]))
    terms = bond_terms(
        rng.uniform(0, 8), today + int(rng.integers(400, 14_000)), frequency=frequency
    )
    flows = flows_at(terms, today + 2)
    curve = random_curve(rng, today)
    dirty = rng.uniform(50, 130, 1)

    discounted = pricing.discount_flows(flows, curve, ONLY, ints([today]), ints([today + 2]))
    plain_curve = PlainCurve(curve.time, curve.log_discount)
    time, value = plain.discounted_flows(flows, plain_curve, today, today + 2)
    assert discounted.value == pytest.approx(value, rel=1e-13)
    z_spread = pricing.z_spread_from_dirty_price(discounted, dirty)
    assert z_spread[0] == pytest.approx(plain.z_spread(time, value, dirty[0]), abs=1e-13)
    found = pricing.yield_from_dirty_price(flows, ints([frequency]), dirty)
    assert found[0] == pytest.approx(plain.bond_yield(flows, frequency, dirty[0]), abs=1e-13)
