"""One row for each tranche, with its loss, spread, risk weight and stress multiple."""

import pandas as pd

from engine.analytics.securitisation.capital import CapitalBasis, tranche_capital
from engine.analytics.securitisation.coupons import tranche_coupons
from engine.analytics.securitisation.deals import Deal
from engine.analytics.securitisation.losses import DealLosses
from engine.analytics.securitisation.stress import expected_loss_multiples


def deal_summary(
    deal: Deal, losses: DealLosses, basis: CapitalBasis, *, delta: float, score: float
) -> pd.DataFrame:
    """The main columns of `tranche_coupons` and `tranche_capital`, whose status comes first."""
    coupons = tranche_coupons(deal, losses)
    capital = tranche_capital(deal, basis)
    return coupons.loc[:, :"coupon_spread_bp"].assign(
        risk_weight_pct=capital["risk_weight_pct"],
        approach=capital["approach"],
        binding=capital["binding"],
        el_multiple=expected_loss_multiples(deal, delta, score),
        status=capital["status"].where(capital["status"] != "ok", coupons["status"]),
    )
