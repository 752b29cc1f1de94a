"""Compiles the kernels before anyone waits for them, by running each on a tiny case."""

import numpy as np

from engine.market.arrays import NO_DATE, floats, ints
from engine.market.bond_schedules import (
    BondTerms,
    remaining_flows,
    resolve_floating_legs,
    resolve_schedules,
)
from engine.market.cds_dates import accrued_days, standard_maturities
from engine.market.curves import RateQuotes, build_curves, log_discounts, par_rates
from engine.market.nelson_siegel import Svensson, fit_curves
from engine.models import bond_pricing
from engine.models.bond_hazards import MARKET, dirty_price_from_hazard, hazard_from_dirty_price
from engine.models.cds import CdsQuotes, flat_hazards
from engine.models.cover_pools.analytic import Analytic
from engine.models.cover_pools.programme import Programme
from engine.models.cover_pools.simulation import Paths
from engine.models.securitisation.loss_laws import NormalInverse
from engine.models.securitisation.simulation import simulate
from engine.models.surveillance.tracks import Quotes, follow_whole
from engine.models.term_structure import is_inverted
from engine.models.textbook_bond import textbook_bond
from engine.models.tranches.pools import LARGE, Pool
from engine.models.valuation.fitting import fit_pools
from engine.models.valuation.jarrow import Claims, Dynamics, Payments, factor_rows
from engine.models.volatility.garch import filter_garch


def _compile_bonds() -> None:
    zero = ints([0])
    one = floats([1.0])
    never = ints([NO_DATE])
    no = np.array([False])
    curve = build_curves(
        RateQuotes(
            start=ints([0, 1]),
            day=zero,
            tenor_months=zero + 12,
            tenor_days=zero,
            rate=one / 100,
            basis=zero,
            frequency=zero + 1,
            day_count=zero,
            is_swap=zero,
        )
    )
    log_discounts(curve, zero, one)
    par_rates(curve, zero, one)
    terms = BondTerms(
        coupon=one,
        maturity=zero + 700,
        issue_date=never,
        first_coupon=never,
        frequency=zero + 1,
        day_count=zero,
        end_of_month=no,
        is_dollar=no,
    )
    flows = remaining_flows(resolve_schedules(terms, 0), zero, zero)
    bond_pricing.riskless_price(bond_pricing.discount_flows(flows, curve, zero, zero, zero))
    bond_pricing.floating_annuity(resolve_floating_legs(terms, 0), zero, curve, zero, zero, zero)


def compile_kernels() -> None:
    """In the order in which the demo's simulation, a first run and then the pages need them."""
    zero = ints([0])
    one = floats([1.0])
    half = floats([0.5])
    for names in (1, None):
        Pool(one, half, half[None], names).base_losses((0.1,), 0.3)
    _, bond, curve = textbook_bond(Svensson(0.02, 0, 0, 1), one, one)
    bond_pricing.z_spread_from_dirty_price(bond, 99 * one)
    hazard_from_dirty_price(bond, curve, 99 * one, half, MARKET)
    maturity = standard_maturities(zero, zero + 12)
    flat_hazards(
        CdsQuotes(
            trade_day=zero,
            curve=zero,
            maturity=maturity,
            coupon=one / 100,
            upfront=0 * one,
            recovery=half,
        ),
        curve,
    )
    is_inverted(ints([0, 1]), one, one, 1.0)
    _compile_bonds()
    claims = Claims.of(Payments.of(100 * one, bond), Dynamics(0, 0))
    fit_pools(claims, factor_rows(0 * one, 0), 99 * one, ints([0, 1]), ["l0"])
    day = np.arange(300)
    spread = floats(100 + np.sin(day**2))
    follow_whole(Quotes(day, spread, spread, 0 * day), 0, in_logs=True)
    pool = Programme(
        count=zero + 1,
        loss=half,
        hazard=half[None],
        trigger=half[None],
        issuer=half,
        replacements=1,
        correlation=0.3,
        attachment=0.1,
        discount=one,
    )
    Analytic(pool).spread()
    Paths(pool, 2).estimate()
    simulate([NormalInverse(0.01, 0.2)], half, one, 1)
    fit_curves(ints([0, 1]), one, one, svensson=False)
    dirty_price_from_hazard(bond, curve, one, half, MARKET)
    accrued_days(zero, maturity)
    Pool(one, half, half[None], LARGE).base_losses((0.1,), 0.3)
    filter_garch(one, floats([1, 1]), floats([0, 0, 0, 0, 0, 5]), 1.0, np.zeros((2, 1, 6)))
