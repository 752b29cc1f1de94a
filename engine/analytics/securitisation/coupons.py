"""The coupon at which each tranche breaks even, against what it pays and what the market asks."""

import numpy as np
import pandas as pd

from engine.analytics.securitisation.deals import Deal
from engine.analytics.securitisation.losses import DealLosses
from engine.market.arrays import Floats
from engine.models.securitisation.coupons import par_coupon, price, riskless_coupon


def break_even_spreads_bp(deal: Deal, losses: DealLosses) -> Floats:
    """Each tranche's par coupon over the coupon with no losses. It holds no risk premium."""
    par = par_coupon(losses.tranche_expected, deal.discount)
    return 1e4 * (par - riskless_coupon(deal.discount))


def tranche_coupons(deal: Deal, losses: DealLosses) -> pd.DataFrame:
    """Expected loss at maturity, the break-even coupon, and the price at the actual coupon.

    An excess is over break-even. The status is `wiped_out` for a tranche that is gone before its
    first coupon, and `too_remote` for one whose loss is too small to resolve.
    """
    expected = losses.tranche_expected
    par = par_coupon(expected, deal.discount)
    spread_bp = break_even_spreads_bp(deal, losses)
    actual = deal.column("coupon_pct") / 100
    market_bp = deal.column("market_spread_bp")
    return deal.tranche_table().assign(
        el_pct=100 * expected[-1],
        par_coupon_pct=100 * par,
        par_spread_bp=spread_bp,
        coupon_pct=100 * actual,
        coupon_spread_bp=1e4 * (actual - riskless_coupon(deal.discount)),
        coupon_excess_bp=1e4 * (actual - par),
        price=100 * price(expected, deal.discount, actual),
        market_spread_bp=market_bp,
        market_excess_bp=market_bp - spread_bp,
        status=np.select([np.isnan(par), expected[-1] == 0], ["wiped_out", "too_remote"], "ok"),
    )
