from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from engine.market.arrays import days, floats, ints
from engine.market.cds_dates import accrued_days, standard_maturities
from engine.market.curves import flat_curves
from engine.market.curves_plain import PlainCurve
from engine.models import cds_plain
from engine.models.cds import EXPIRED, OK, TOO_HIGH, TOO_LOW, bootstrap_hazards, flat_hazards
from tests.support.market import (
    cds_quotes,
    day,
    make_curve,
    ql_cds,
    ql_curve,
    ql_date,
    random_curve,
)
from tests.support.paths import REAL, needs_real_files

TODAY, FLAT = day("2025-06-11"), flat_curves([0.02])


def maturities(months, today=TODAY):
    return standard_maturities(ints([today] * len(months)), ints(months))


def bootstrap(months, spreads, today=TODAY, curve=FLAT, recovery=0.4):
    quotes = cds_quotes(today, maturities(months, today), spreads, recovery=recovery)
    return bootstrap_hazards(ints([0, len(months)]), quotes, curve)


def test_hazard_above_one():
    fit = bootstrap([12], [0.9], recovery=0.25)
    assert fit.hazard[0] == pytest.approx(1.2157, abs=5e-5)
    assert fit.clean_upfront(0.05)[0] == pytest.approx(0.50056, abs=5e-6)


@pytest.mark.parametrize(("quoted", "upfront"), [(0.006, -188_777.09), (0.025, 655_220.77)])
def test_upfront_sign(quoted, upfront):
    assert 1e7 * bootstrap([60], [quoted]).clean_upfront(0.01)[0] == pytest.approx(upfront, abs=1)
    assert accrued_days(ints([TODAY]), maturities([60]))[0] == 84


def test_weekend_maturity_pays_93_days_on_monday():
    today = day("2026-04-15")
    fit = flat_hazards(cds_quotes(today, [day("2026-06-20")], 0.0), FLAT)
    to_payment = (day("2026-06-22") - day("2026-04-20")) / 365
    last_coupon = (fit.annuity[0] + 27 / 360) * np.exp(0.02 * to_payment)
    assert 1e5 * last_coupon == pytest.approx(25_833.33, abs=0.005)


def test_infeasible_tenor_is_named_and_the_curve_goes_on():
    fit = bootstrap([12, 36, 60], [0.08, 0.02, 0.05])
    assert fit.status.tolist() == [OK, TOO_LOW, OK]
    assert 1e4 * fit.par_spread[1] == pytest.approx(289.06, abs=0.005)
    assert np.isnan(fit.hazard[1])
    assert fit.hazard[2] == pytest.approx(bootstrap([12, 60], [0.08, 0.05]).hazard[1], rel=1e-12)


def test_spread_beyond_certain_default_reports_its_bound():
    fit = bootstrap([60, 84], [0.01, 0.5])
    assert fit.status.tolist() == [OK, TOO_HIGH]
    bound = fit.par_spread[1]
    assert bootstrap([60, 84], [0.01, bound * 0.9999]).status[1] == OK
    assert bootstrap([60, 84], [0.01, bound * 1.0001]).status[1] == TOO_HIGH


def test_expired_contract_and_duplicate_tenors():
    assert flat_hazards(cds_quotes(TODAY, [TODAY], 0.01), FLAT).status[0] == EXPIRED
    with pytest.raises(ValueError, match="duplicates"):
        bootstrap([60, 60], [0.01, 0.02])


@pytest.mark.parametrize(
    "trade", ["2025-06-11", "2025-06-19", "2025-06-20", "2025-09-19", "2025-09-22", "2012-03-19"]
)
@pytest.mark.parametrize("rate", [0.05, 0.0, -0.0169, -0.08])
def test_bootstrap_reprices_under_numerical_integration(trade, rate):
    today, months, spreads = day(trade), [3, 6, 12, 36, 60], [0.01, 0.01, 0.03, 0.09, 0.11]
    fit = bootstrap(months, spreads, today, flat_curves([rate]))
    ends = maturities(months, today)
    hazards = cds_plain.HazardCurve((ends - today) / 365, fit.hazard)
    curve = PlainCurve([1.0], [-rate])
    repriced = [cds_plain.legs(today, end, 0.4, hazards, curve).par_spread for end in ends]
    assert repriced == pytest.approx(spreads, rel=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_bootstrap_agrees_with_the_plain_one(seed):
    rng = np.random.default_rng(seed)
    today = int(np.busday_offset("2012-01-04", rng.integers(3500)).astype(int))
    curve = random_curve(rng, today)
    upfronts = np.cumsum(rng.uniform(0, 0.03, 3))
    ends = maturities([6, 24, 60], today)
    quotes = cds_quotes(today, ends, 0.01, upfronts, recovery=rng.uniform(0.2, 0.5))
    fit = bootstrap_hazards(ints([0, 3]), quotes, curve)
    plain = cds_plain.bootstrap_hazards(quotes, PlainCurve(curve.time, curve.log_discount))
    assert fit.hazard == pytest.approx(plain.hazard, rel=1e-10)


@pytest.mark.parametrize("seed", range(25))
def test_quantlib_finds_the_quotes_at_par_on_the_bootstrapped_curve(seed):
    rng = np.random.default_rng(seed)
    today = int(np.busday_offset("2016-01-04", rng.integers(2500)).astype(int))
    months, recovery = [12, 24, 36, 60, 84, 120], rng.uniform(0.2, 0.5)
    spreads = rng.uniform(0.001, 0.04) * np.cumprod(rng.uniform(0.97, 1.15, 6))
    curve = random_curve(rng, today)
    ql.Settings.instance().evaluationDate = ql_date(today)
    fit, ends = bootstrap(months, spreads, today, curve, recovery), maturities(months, today)
    knots = [ql_date(knot) for knot in (today, *ends)]
    hazards = ql.HazardRateCurve(knots, [fit.hazard[0], *fit.hazard], ql.Actual365Fixed())
    hazards.enableExtrapolation()
    engine = ql.IsdaCdsEngine(
        ql.DefaultProbabilityTermStructureHandle(hazards), recovery, ql_curve(curve, today)
    )
    for end, spread in zip(ends, spreads, strict=True):
        contract = ql_cds(today, end, spread)
        contract.setPricingEngine(engine)
        assert contract.NPV() == pytest.approx(0, abs=1e-7)


def test_spread_and_upfront_round_trip():
    rng = np.random.default_rng(7)
    today = ints(np.sort(rng.integers(day("2005-01-01"), day("2030-01-01"), 3000)))
    ends = standard_maturities(today, ints(rng.choice([6, 12, 60, 120, 360], 3000)))
    spread = np.exp(rng.uniform(np.log(1e-5), np.log(1.0), 3000))
    upfront = flat_hazards(cds_quotes(today, ends, spread), FLAT).clean_upfront(0.05)
    back = flat_hazards(cds_quotes(today, ends, 0.05, upfront), FLAT)
    assert back.par_spread == pytest.approx(spread, rel=1e-9)


@needs_real_files
@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_every_row_of_the_isda_grid(currency):
    folder, today = REAL / "isda-test-grids", day("2009-05-22")
    root = ElementTree.parse(folder / f"InterestRates_{currency}_20090521.xml").getroot()
    deposits, swaps = (list(root.find(part).iter("curvepoint")) for part in ("deposits", "swaps"))
    curve = make_curve(
        today,
        [point.findtext("tenor") for point in deposits + swaps],
        [float(point.findtext("parrate")) for point in deposits + swaps],
        "par",
        [1] * len(deposits) + [2 if currency == "USD" else 1] * len(swaps),
        ["ACT/360"] * len(deposits) + ["30/360"] * len(swaps),
    )
    grid = pd.read_excel(folder / f"{currency}_20090522.xls", engine="calamine")
    grid.columns = grid.columns.str.strip()
    ends = days(pd.to_datetime(grid["Maturity Date"].astype(str)))
    quotes = cds_quotes(today, ends, grid["Quoted Spread"] / 1e4, recovery=grid["Recovery"])
    coupon, accrued = floats(grid["Coupon"] / 1e4), accrued_days(quotes.trade_day, ends)
    cash = flat_hazards(quotes, curve).clean_upfront(coupon) - coupon * accrued / 360
    assert len(grid) == 5572
    assert (accrued == grid["Days Accrued"]).all()
    worst = np.abs(cash - grid["Upfront"] / 1e9).max(skipna=False)
    print(f"largest error per unit notional: {worst:.1e}")
    assert worst < 1e-9
