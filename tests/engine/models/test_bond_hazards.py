from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from engine.market.arrays import floats, ints
from engine.market.bond_schedules import remaining_flows, resolve_schedules
from engine.market.curves import flat_curves, log_discounts
from engine.market.curves_plain import PlainCurve
from engine.market.nelson_siegel import Svensson
from engine.models import bond_hazards_plain as plain
from engine.models.bond_hazards import (
    CONVENTIONS,
    FACE,
    MARKET,
    TREASURY,
    dirty_price_from_hazard,
    hazard_from_dirty_price,
    pooled_hazards,
)
from engine.models.bond_pricing import discount_flows, riskless_price
from engine.models.textbook_bond import textbook_bond
from tests.support.market import bond_terms, day, random_curve
from tests.support.paths import REFERENCE

TODAY = day("2025-06-11")
CURVE = random_curve(np.random.default_rng(5), TODAY)
each_convention = pytest.mark.parametrize("convention", CONVENTIONS.values(), ids=CONVENTIONS)


def history(size, curve=CURVE, coupon=5.0):
    """One bond on consecutive days, across a coupon date."""
    trade, zero = ints(TODAY + np.arange(size)), ints(np.zeros(size))
    schedules = resolve_schedules(bond_terms(coupon, day("2032-06-24")), TODAY)
    return discount_flows(
        remaining_flows(schedules, zero, trade + 2), curve, zero, trade, trade + 2
    )


@each_convention
def test_limits(convention):
    bonds, hazard = history(1), floats([0.03])
    assert dirty_price_from_hazard(
        bonds, CURVE, 0 * hazard, floats([0.88]), convention
    ) == pytest.approx(riskless_price(bonds), rel=1e-14)
    assert dirty_price_from_hazard(bonds, CURVE, hazard, floats([0]), convention) == pytest.approx(
        dirty_price_from_hazard(bonds, CURVE, hazard, floats([0]), MARKET), rel=1e-14
    )


@each_convention
@pytest.mark.parametrize("hazard", [-0.01, 0.0, 1e-6, 0.025, 0.4])
def test_one_common_hazard_is_found_by_day_and_pooled(convention, hazard):
    bonds, recovery = history(30), np.full(30, 0.4)
    dirty = dirty_price_from_hazard(bonds, CURVE, np.full(30, hazard), recovery, convention)
    daily = hazard_from_dirty_price(bonds, CURVE, dirty, recovery, convention)
    pooled = pooled_hazards(
        ints([0, 30]), ints(range(30)), bonds, CURVE, dirty, recovery, convention
    )
    assert [*daily, *pooled.hazard] == pytest.approx([hazard] * 31, abs=1e-11)


@each_convention
def test_pooled_hazard_minimises_price_errors(convention):
    bonds, recovery = history(30), np.full(30, 0.4)
    noisy = np.random.default_rng(1).uniform(0.01, 0.06, 30)
    dirty = dirty_price_from_hazard(bonds, CURVE, noisy, recovery, convention)

    def rmse(h):
        model = dirty_price_from_hazard(bonds, CURVE, np.full(30, h), recovery, convention)
        return np.sqrt(np.mean((model - dirty) ** 2))

    peer = minimize_scalar(rmse, bracket=(0.01, 0.06), tol=1e-12)
    fit = pooled_hazards(ints([0, 30]), ints(range(30)), bonds, CURVE, dirty, recovery, convention)
    assert (fit.hazard[0], fit.price_rmse[0]) == pytest.approx((peer.x, peer.fun), abs=1e-8)


@pytest.mark.parametrize("convention", [TREASURY, FACE])
def test_price_below_the_recovery_has_no_hazard(convention):
    found = hazard_from_dirty_price(history(1), CURVE, floats([60]), floats([0.88]), convention)
    assert np.isnan(found[0])


def test_no_face_hazard_where_default_would_raise_the_price():
    curve = flat_curves([0.06])
    bonds = history(1, curve, coupon=0.0)
    found = hazard_from_dirty_price(bonds, curve, riskless_price(bonds) - 1, floats([0.88]), FACE)
    assert np.isnan(found[0])


def test_simulated_default_times_reproduce_all_three_prices():
    rng, paths, hazard, recovery = np.random.default_rng(11), 200_000, 0.08, 0.6
    bonds = history(1)
    default = rng.exponential(1 / hazard, paths)
    alive = bonds.time < default[:, None]
    events = np.cumsum(rng.poisson(hazard * np.diff(bonds.time, prepend=0), alive.shape), axis=1)
    times = np.append(default, 0) + bonds.settlement_time[0]
    logs = log_discounts(CURVE, ints(np.zeros(paths + 1)), times)
    at_default = 100 * recovery * np.exp(logs[:-1] - logs[-1]) * ~alive[:, -1]
    payoffs = {
        MARKET: recovery**events @ bonds.value,
        TREASURY: np.where(alive, 1, recovery) @ bonds.value,
        FACE: alive @ bonds.value + at_default,
    }
    for convention, payoff in payoffs.items():
        price = dirty_price_from_hazard(
            bonds, CURVE, floats([hazard]), floats([recovery]), convention
        )
        assert price[0] == pytest.approx(payoff.mean(), abs=3.5 * payoff.std() / np.sqrt(paths))


def test_calibration_reference():
    cases = pd.read_csv(REFERENCE / "bujalance_calibration_cases.csv")
    rates = Svensson(*cases.loc[0, ["b0", "b1", "b2", "b3"]])
    flows, bonds, curve = textbook_bond(
        rates, floats(cases.coupon_pct), floats(cases.maturity_years)
    )
    dirty, no_recovery = floats(cases.clean_price + flows.accrued), np.zeros(4)
    single = hazard_from_dirty_price(bonds, curve, dirty, no_recovery, MARKET)
    pooled = pooled_hazards(ints([0, 4]), ints(range(4)), bonds, curve, dirty, no_recovery, MARKET)
    assert single == pytest.approx(cases.implied_loss, abs=1e-11)
    assert pooled.hazard[0] == pytest.approx(cases.pooled_loss[0], abs=1e-10)
    assert pooled.price_rmse[0] == pytest.approx(cases.pooled_price_rmse[0], abs=1e-10)


@each_convention
def test_prices_and_pooled_hazard_agree_with_the_plain_ones(convention):
    bonds = history(3)
    recovery = np.full(3, 0.4)
    hazard = np.random.default_rng(2).uniform(-0.01, 0.15, 3)
    curve = PlainCurve(CURVE.time, CURVE.log_discount)
    plain_bonds = [
        plain.Bond(bonds.time[first:end], bonds.value[first:end], settlement, recovery=0.4)
        for (first, end), settlement in zip(
            pairwise(bonds.start), bonds.settlement_time, strict=True
        )
    ]
    dirty = dirty_price_from_hazard(bonds, CURVE, hazard, recovery, convention)
    for bond, h, price in zip(plain_bonds, hazard, dirty, strict=True):
        assert price == pytest.approx(plain.dirty_price(bond, curve, h, convention), rel=1e-12)
    fit = pooled_hazards(ints([0, 3]), ints(range(3)), bonds, CURVE, dirty, recovery, convention)
    expected = plain.pooled_hazard(plain_bonds, curve, dirty, convention)
    assert fit.hazard[0] == pytest.approx(expected, abs=1e-8)
