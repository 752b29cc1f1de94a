"""The pricing kernels against QuantLib, whose objects are built once and reused."""

import numpy as np
import QuantLib as ql

from engine.market.arrays import NO_DATE, ints
from engine.market.bond_schedules import BondTerms, remaining_flows, resolve_schedules
from engine.market.cds_dates import standard_maturities
from engine.models import bond_pricing
from engine.models.cds import bootstrap_hazards
from tests.benchmarks.timing import best_seconds, verdict
from tests.support import market

TODAY = market.day("2025-06-11")


def _compare(own, peer, count, least):
    ratio = peer / own
    yield f"Spreadwatch {1e6 * own / count:.2f} µs each, QuantLib {1e6 * peer / count:.1f} µs"
    yield f"{ratio:.0f} times as fast {verdict(ratio >= least, least)}"


def bootstraps(names):
    """Two functions, ours and QuantLib's, that each fit this many names at eight tenors."""
    rng, months = np.random.default_rng(1), [6, 12, 24, 36, 48, 60, 84, 120]
    curve = market.random_curve(rng, TODAY)
    spreads = np.exp(rng.uniform(-6.5, -3.5, (names, 1))) * np.cumprod(
        rng.uniform(1, 1.2, (names, 8)), 1
    )
    start, tenors = ints(np.arange(0, spreads.size + 1, 8)), ints(np.tile(months, names))

    def own():
        maturity = standard_maturities(np.full(spreads.size, TODAY), tenors)
        quotes = market.cds_quotes(TODAY, maturity, spreads.ravel())
        return bootstrap_hazards(start, quotes, curve).default_probability[7::8]

    ql.Settings.instance().evaluationDate = market.ql_date(TODAY)
    quotes, discount = [ql.SimpleQuote(0.01) for _ in months], market.ql_curve(curve, TODAY)
    helpers = [
        market.ql_cds_helper(ql.QuoteHandle(quote), tenor, 0.4, discount)
        for quote, tenor in zip(quotes, months, strict=True)
    ]
    hazards = ql.PiecewiseFlatHazardRate(market.ql_date(TODAY), helpers, ql.Actual365Fixed())
    last = market.ql_date(market.day("2035-06-20"))

    def peer():
        probabilities = []
        for row in spreads.tolist():
            for quote, spread in zip(quotes, row, strict=True):
                quote.setValue(spread)
            probabilities.append(hazards.defaultProbability(last))
        return probabilities

    return own, peer


def cds_bootstrap():
    """CDS bootstrap: one day of 250 names at eight tenors, from 6 months to 10 years."""
    own, peer = bootstraps(250)
    yield from _compare(best_seconds(own, 20), best_seconds(peer), 250, 200)
    yield f"Ten-year default probabilities differ by at most {np.abs(own() - peer()).max():.0e}"


def z_spread():
    """Z-spread: 500 annual bonds of 1 to 15 years at 20 prices each, discounting included."""
    rng, count, prices = np.random.default_rng(2), 500, 20
    curve, settlement = market.random_curve(rng, TODAY), TODAY + 2
    bonds = [
        (
            rng.uniform(0, 6),
            TODAY + int(rng.integers(365, 5475)),
            TODAY - 800,
            NO_DATE,
            1,
            "ACT/ACT",
        )
        for _ in range(count)
    ]
    terms = BondTerms(
        *map(np.concatenate, zip(*(market.bond_terms(*b) for b in bonds), strict=True))
    )
    schedules, bond = resolve_schedules(terms, TODAY), ints(np.tile(np.arange(count), prices))
    trade, settles = np.full(len(bond), TODAY), np.full(len(bond), settlement)

    def discounted():
        flows = remaining_flows(schedules, bond, settles)
        return bond_pricing.discount_flows(flows, curve, 0 * bond, trade, settles)

    dirty = bond_pricing.dirty_price_from_z_spread(
        discounted(), rng.uniform(-0.001, 0.04, len(bond))
    )

    def own():
        return bond_pricing.z_spread_from_dirty_price(discounted(), dirty)

    ql.Settings.instance().evaluationDate = market.ql_date(TODAY)
    peers = [market.ql_bond(*one)[0] for one in bonds]
    cases = [
        (peers[b], ql.BondPrice(p, ql.BondPrice.Dirty)) for b, p in zip(bond, dirty, strict=True)
    ]
    discount = market.ql_curve(curve, TODAY).currentLink()
    basis = (discount, ql.Actual365Fixed(), ql.Continuous, ql.Annual, market.ql_date(settlement))

    def peer():
        return [ql.BondFunctions.zSpread(one, price, *basis) for one, price in cases]

    yield from _compare(best_seconds(own, 20), best_seconds(peer), len(bond), 50)
    yield f"Spreads differ by at most {np.abs(own() - peer()).max():.0e}"


BENCHMARKS = [cds_bootstrap, z_spread]
