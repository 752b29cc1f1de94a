import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import least_squares

from engine.market.arrays import floats, ints
from engine.market.curves import is_built, log_discounts, par_rates
from engine.market.curves_plain import ParSwap, bootstrap_par_curve
from engine.market.dates import add_months, add_weekdays, modified_next_weekday
from engine.market.nelson_siegel import Svensson, fit_curves
from tests.support.market import day, make_curve, ql_date

TENORS = ["1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "20Y", "30Y"]


def discounts(curve, years):
    return np.exp(log_discounts(curve, ints(np.zeros(len(years))), floats(years)))


@pytest.mark.parametrize("seed", range(20))
def test_par_swap_curve_agrees_with_quantlib(seed):
    rng = np.random.default_rng(seed)
    today = int(np.busday_offset("2010-01-04", rng.integers(4000)).astype(int))
    rates = rng.uniform(-0.007, 0.06) + np.cumsum(rng.normal(0.001, 0.001, len(TENORS)))
    frequency, name, counter = [
        (1, "30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        (2, "30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        (1, "ACT/360", ql.Actual360()),
    ][seed % 3]
    ql.Settings.instance().evaluationDate = ql_date(today)
    calendar, rule = ql.WeekendsOnly(), ql.ModifiedFollowing
    index = ql.IborIndex(
        "f", ql.Period("6M"), 2, ql.EURCurrency(), calendar, rule, False, ql.Actual360()
    )
    helpers = [
        ql.SwapRateHelper(rate, ql.Period(tenor), calendar, frequency, rule, counter, index)
        for tenor, rate in zip(TENORS, rates, strict=True)
    ]
    peer = ql.PiecewiseLogLinearDiscount(ql_date(today), helpers, ql.Actual365Fixed())
    peer.enableExtrapolation()
    years = np.linspace(0.01, 40, 60)
    curve = make_curve(today, TENORS, rates, "par", frequency, name)
    assert discounts(curve, years) == pytest.approx([peer.discount(t) for t in years], abs=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_par_swap_curve_agrees_with_the_plain_one(seed):
    rng = np.random.default_rng(seed)
    today = int(np.busday_offset("2010-01-04", rng.integers(4000)).astype(int))
    rates = rng.uniform(-0.007, 0.06) + np.cumsum(rng.normal(0.001, 0.001, len(TENORS)))
    spot = add_weekdays(today, 2)
    dates = np.array([modified_next_weekday(add_months(spot, 12 * n, False)) for n in range(31)])
    swaps = []
    for tenor, rate in zip(TENORS, rates, strict=True):
        own = dates[: int(tenor.removesuffix("Y")) + 1]
        swaps.append(
            ParSwap(rate, (spot - today) / 365, (own[1:] - today) / 365, np.diff(own) / 360)
        )
    plain = bootstrap_par_curve(swaps)
    curve = make_curve(today, TENORS, rates, "par", 1, "ACT/360")
    years = np.linspace(0.01, 40, 60)
    assert discounts(curve, years) == pytest.approx([plain.discount(t) for t in years], abs=1e-13)


def test_flat_par_bond_curve_discounts_at_its_coupon():
    tenors = [f"{years}Y" for years in range(1, 11)]
    curve = make_curve(day("2025-06-11"), tenors, [0.03] * 10, "par", 1, "ACT/ACT", is_swap=False)
    assert np.exp(curve.log_discount) == pytest.approx(1.03 ** -np.arange(1.0, 11), rel=1e-14)


def test_annual_zero_rates_compound_annually():
    curve = make_curve(day("2025-06-11"), ["1Y", "2Y"], [0.02, 0.03], "zero_annual")
    assert discounts(curve, [0.5, 2, 3]) == pytest.approx(
        [1.02**-0.5, 1.03**-2, 1.03**-4 * 1.02], rel=1e-14
    )


def test_par_rates_of_a_zero_curve_rebuild_it():
    today, tenors = day("2025-06-11"), ["1Y", "2Y", "3Y"]
    zero = make_curve(today, tenors, [0.02, 0.025, 0.027], "zero_continuous", 1, "ACT/ACT", False)
    rebuilt = make_curve(today, tenors, zero.par_rate, "par", 1, "ACT/ACT", False)
    assert rebuilt.log_discount == pytest.approx(zero.log_discount, abs=1e-14)
    years = floats([0.1, 1.5, 2.0, 9.0])
    assert par_rates(zero, ints([0] * 4), years) == pytest.approx(
        np.interp(years, zero.time, zero.par_rate)
    )


def test_impossible_par_rates_leave_the_curve_unbuilt():
    curve = make_curve(day("2025-06-11"), ["10Y", "11Y", "12Y"], [0.01, 0.5, 0.01], "par")
    assert not is_built(curve)[0]


YEARS = floats([0.25, 0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 30])


@pytest.mark.parametrize(
    "planted", [Svensson(0.05, -0.03, -0.015, 2.0), Svensson(0.04, -0.02, 0.03, 1.2, -0.025, 9.0)]
)
def test_planted_parameters_are_recovered(planted):
    svensson = planted.second_hump != 0
    [fit] = fit_curves(ints([0, len(YEARS)]), YEARS, planted.at(YEARS), svensson=svensson)
    count = 6 if svensson else 4
    assert fit.curve[:count] == pytest.approx(planted[:count], rel=1e-6)
    assert planted.at([0.0])[0] == pytest.approx(planted.level + planted.slope)


def test_noisy_fit_is_no_worse_than_scipy_started_at_the_truth():
    rng = np.random.default_rng(3)
    for _ in range(10):
        truth = [0.04, rng.uniform(-0.03, 0.01), rng.uniform(-0.03, 0.03), rng.uniform(1, 5)]
        quotes = Svensson(*truth).at(YEARS) + rng.normal(0, 2e-4, len(YEARS))
        peer = least_squares(
            lambda p, quotes=quotes: Svensson(*p).at(YEARS) - quotes,
            truth,
            bounds=([-9, -9, -9, 0.25], [9, 9, 9, 30]),
        )
        [fit] = fit_curves(ints([0, len(YEARS)]), YEARS, quotes, svensson=False)
        assert fit.rmse <= np.sqrt(np.mean(peer.fun**2)) * (1 + 1e-9)


def test_too_few_points_give_no_fit():
    assert fit_curves(ints([0, 3]), YEARS[:3].copy(), floats([1, 2, 3]), svensson=False) == [None]
