import math

import numpy as np
import pytest

from engine.market.curves import flat_curves
from engine.models.tranches import pricing
from engine.models.tranches.calibration import (
    BaseFit,
    Quote,
    base_correlations,
    compound_correlations,
    delta,
    index_coupon,
)
from engine.models.tranches.loss_curve import FALLS_WITH_TIME, loss_curve
from engine.models.tranches.pools import equal_pool
from tests.support.tranches import day, fitted, itraxx, itraxx_pricer, reference, reference_names

IMPLIED = reference("implied_correlations")
# One horizon and no discounting: an upfront is then an expected loss.
LOSS_ONLY = pricing.Pricer(
    equal_pool(125, 0.4, [0.05]), pricing.Schedule(np.ones(1), np.ones(1), np.ones(1), 1.0)
)


def test_prices_of_the_unequal_pool_match_the_reference():
    schedule = pricing.imm_schedule(day("2025-10-23"), day("2030-12-20"), flat_curves([0.025]))
    assert pricing.fit_index(reference_names(), schedule, 55e-4)[1] == pytest.approx(0.80126936)
    tighter, pricer, wider = (fitted(reference_names(), schedule, s / 1e4) for s in (54, 55, 56))
    whole = 0.0
    for case in reference("prices").fillna({"rho_attach": 0}).itertuples():
        quote = Quote(case.attach, case.detach, case.clean_upfront, 0.01)
        fit = BaseFit("ok", case.rho_attach, case.rho_detach)
        legs = fit.legs(pricer, quote)
        assert legs == pytest.approx((case.protection, case.annuity), abs=1e-6)
        assert legs.upfront(0.01) == pytest.approx(case.clean_upfront, abs=1e-7)
        assert delta(quote, fit, tighter, wider, 0.01) == pytest.approx(case.delta, rel=1e-5)
        whole += (case.detach - case.attach) * legs.upfront(0.01)
    assert whole == pytest.approx(pricer.index.upfront(0.01), abs=1e-14)


@pytest.mark.parametrize("date", IMPLIED["date"].unique())
def test_real_quotes_imply_the_reference_correlations(date):
    expected, (schedule, spread, quotes) = IMPLIED.query("date == @date"), itraxx(date)
    names = pricing.equal_names(125)
    tighter, pricer, wider = (fitted(names, schedule, spread + bump) for bump in (-1e-4, 0, 1e-4))
    fits, compounds = base_correlations(pricer, quotes), compound_correlations(pricer, quotes)
    thesis = base_correlations(pricing.thesis_pricer(spread), quotes)
    for i, row in enumerate(expected.itertuples()):
        roots = [root for root in (row.compound_1, row.compound_2) if not math.isnan(root)]
        assert compounds[i].roots == pytest.approx(roots, abs=1e-5)
        assert fits[i].rho == pytest.approx(row.base, abs=1e-5)
        assert thesis[i].rho == pytest.approx(row.base_thesis_mode, abs=1e-5)
        found = delta(quotes[i], fits[i], tighter, wider, index_coupon(quotes, spread))
        assert found == pytest.approx(row.delta, rel=1e-4)
        repriced = quotes[i].level_of(fits[i].legs(pricer, quotes[i]))
        assert repriced == pytest.approx(quotes[i].level, abs=1e-8)
    broken = loss_curve(pricer, quotes, fits).violations()
    assert broken
    assert {one.rule for one in broken if one.horizon == len(schedule.time) - 1} <= {
        FALLS_WITH_TIME
    }


def test_published_figures():
    pricer, quotes = itraxx_pricer("2007-01-31")
    at = {quote.detach: i for i, quote in enumerate(quotes)}
    bases, compounds = base_correlations(pricer, quotes), compound_correlations(pricer, quotes)
    for case in reference("published_benchmarks").itertuples():
        if case.quantity == "base_correlation":
            found, limit = bases[at[case.detach]].rho, 2e-3 if case.detach == 0.22 else 5e-4
        elif case.quantity == "compound_correlation":
            found, limit = compounds[at[case.detach]].roots[0], 5e-4
        else:
            schedule = pricing.quarterly_schedule(20, flat_curves([case.rate]))
            pool = equal_pool(case.names, case.recovery, -np.expm1(-case.hazard * schedule.time))
            rho = case.correlation
            legs = pricing.Pricer(pool, schedule).tranche(case.attach, case.detach, rho, rho)
            found, limit = {
                "protection_leg": (legs.protection, 5e-5),
                "annuity_with_accrual": (legs.annuity, 5e-5),
                "par_spread_bp": (1e4 * legs.par_spread, 2.2 if case.case == "hull_white" else 0.5),
            }[case.quantity]
        assert found == pytest.approx(case.published, abs=limit), case
        assert found == pytest.approx(case.recomputed, rel=1e-5), case


def test_a_mezzanine_has_two_roots_or_none():
    pricer, _ = itraxx_pricer("2007-01-31")
    quotes = [Quote(0.03, 0.06, 0, bp / 1e4) for bp in (100, 147.5, 200)]
    two, close, none = compound_correlations(pricer, quotes)
    assert two.roots == pytest.approx((0.1929, 0.8671), abs=5e-5)
    assert len(close.roots) == 2
    assert none.roots == ()
    assert 1e4 * none.attainable[1] == pytest.approx(147.6, abs=0.05)


def test_an_unreachable_quote_stops_the_strikes_above_and_gives_its_range():
    pricer, quotes = itraxx_pricer("2008-03-18")
    quotes[4:] = [Quote(0.12, 0.22, 0, 0.06), Quote(0.22, 1, 0, 0.005)]
    *_, failed, above = base_correlations(pricer, quotes)
    assert (failed.status, above.status) == ("unreachable", "uncalibrated_below")
    assert math.isnan(failed.rho)
    assert 1e4 * failed.attainable[1] == pytest.approx(540, abs=0.5)


def test_an_unreachable_senior_loss_reports_the_limit_at_correlation_one():
    (fit,) = compound_correlations(LOSS_ONLY, [Quote(0.3, 1, 0.025, 0)])
    assert fit.roots == ()
    assert fit.attainable[1] == pytest.approx(0.021429, abs=5e-7)
    assert LOSS_ONLY.tranche(0.3, 1, 0.99, 0.99).protection == pytest.approx(0.017934, abs=5e-7)


def test_a_negative_tranche_loss_is_flagged_and_not_clipped():
    quotes = [Quote(0, 0.06, 0, 0), Quote(0.06, 0.07, 0, 0)]
    curve = loss_curve(LOSS_ONLY, quotes, [BaseFit("ok", 0, 0.3), BaseFit("ok", 0.3, 0.45)])
    assert curve.slopes[1, 0] == pytest.approx(-0.229787, abs=5e-7)
    assert (0.06, 0.07, 0, "expected loss is negative") in curve.violations()
    flat = loss_curve(LOSS_ONLY, quotes, [BaseFit("ok", 0, 0.3), BaseFit("ok", 0.3, 0.3)])
    assert flat.violations() == []


def test_stochastic_recovery_fits_a_senior_quote_that_fixed_recovery_cannot():
    pricer, quotes = itraxx_pricer("2008-03-18")
    quotes.append(Quote(0.22, 0.5, 0, 0.004))
    stochastic = pricer.with_stochastic_recovery()
    fixed, fits = base_correlations(pricer, quotes), base_correlations(stochastic, quotes)
    assert fixed[-1].status == "unreachable"
    assert fits[-1].legs(stochastic, quotes[-1]).par_spread == pytest.approx(0.004, abs=1e-9)
    assert stochastic.index == pytest.approx(pricer.index, abs=1e-14)
    assert stochastic.tranche(0.6, 1, 0.8, 0.8).protection > 1e-3


def test_gaps_and_overlaps_are_named_in_any_order():
    pricer, (equity, junior, middle, senior, _) = itraxx_pricer("2007-01-31")

    def statuses(*quotes):
        return [fit.status for fit in base_correlations(pricer, quotes)]

    assert statuses(senior, middle, equity) == ["uncalibrated_below", "gap_below", "ok"]
    assert statuses(equity, junior._replace(attach=0.02)) == ["ok", "overlap_below"]
    assert statuses(Quote(0.03, 0.09, 0, 0.003), equity, junior, middle)[0] == "overlapping"


def test_bespoke_strikes_keep_the_quotes_and_admit_no_arbitrage_at_maturity():
    pricer, quotes = itraxx_pricer("2008-03-18")
    curve = loss_curve(pricer, quotes, base_correlations(pricer, quotes))
    assert curve.legs(pricer, 0.06, 0.09).par_spread == pytest.approx(quotes[2].coupon, abs=1e-8)
    assert curve.legs(pricer, 0, 1) == pytest.approx(pricer.index)
    slopes = np.diff([curve.at(k)[-1] for k in np.linspace(0, 0.7, 701)]) / 0.001
    assert slopes[0] <= 1
    assert slopes.min() >= 0
    assert np.diff(slopes).max() < 1e-10


def test_each_maturity_gets_its_own_scale_and_keeps_the_shorter_ones():
    curves, today = flat_curves([0.03]), day("2025-06-11")
    short, long = (pricing.imm_schedule(today, day(f"{y}-06-20"), curves) for y in (2028, 2032))
    first, _ = pricing.fit_index(reference_names(), short, 0.004)
    both, _ = pricing.fit_index(first, long, 0.008, short.time[-1])
    spreads = [pricing.unscaled_pricer(both, one).index.par_spread for one in (short, long)]
    assert spreads == pytest.approx([0.004, 0.008], abs=1e-12)
    assert pricing.fit_index(first, long, 0.001, short.time[-1]) is None
