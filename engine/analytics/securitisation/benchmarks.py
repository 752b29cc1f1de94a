"""The rated bonds that a tranche resembles, in its coupon and in the timing of its losses."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.deals import DEFAULT_RATES
from engine.analytics.securitisation.coupons import tranche_coupons
from engine.analytics.securitisation.deals import Deal
from engine.analytics.securitisation.losses import DealLosses
from engine.market.arrays import floats
from engine.models.securitisation import coupons


class BondCoupons(NamedTuple):
    by_rating: Mapping[str, float]  # Decimals; infinite for a rating that defaults at once.
    source: str


def read_default_rates(reader: Reader, years: int) -> pd.DataFrame:
    """Cumulative default rates as decimals, years by ratings: those stored for every year."""
    table = reader.rows(DEFAULT_RATES).pivot(index="years", columns="rating", values="default_pct")
    return table.reindex(np.arange(1.0, years + 1)).dropna(axis=1) / 100


def bond_coupons(deal: Deal, default_rates: pd.DataFrame) -> BondCoupons | None:
    """Each rating's break-even coupon, priced as a tranche is, with no recovery.

    Without default rates the coupons of Jobst (2005) serve, but only at his term and rate.
    """
    if not default_rates.empty:
        par = np.nan_to_num(coupons.par_coupon(floats(default_rates), deal.discount), nan=np.inf)
        by_rating = dict(zip(default_rates.columns, par, strict=True))
        return BondCoupons(by_rating, "the stored default rates")
    has_thesis_rate = np.allclose(deal.rates, coupons.THESIS_RATE, rtol=0, atol=1e-12)
    if deal.years == coupons.THESIS_YEARS and has_thesis_rate:
        return BondCoupons(coupons.THESIS_BOND_COUPONS, "Jobst (2005), table 5")
    return None


def _rating_range(better: str | None, worse: str | None) -> str:
    if better and worse:
        return f"{better} to {worse}"
    return f"Below {better}" if better else f"{worse} or better"


def resembling_ratings(deal: Deal, losses: DealLosses, bonds: BondCoupons) -> pd.DataFrame:
    """The two ratings whose coupons bracket each tranche's break-even coupon, if it has one."""
    table = tranche_coupons(deal, losses)[["tranche", "rating", "par_coupon_pct"]]
    table = table.dropna(subset="par_coupon_pct")
    pairs = [coupons.bracket(coupon / 100, bonds.by_rating) for coupon in table["par_coupon_pct"]]

    def coupon_pct(rating: str | None) -> float:
        return np.nan if rating is None else 100 * bonds.by_rating[rating]

    return table.assign(
        resembles=[_rating_range(better, worse) for better, worse in pairs],
        better_rating=pd.Series([better for better, _ in pairs], table.index),
        better_coupon_pct=[coupon_pct(better) for better, _ in pairs],
        worse_rating=pd.Series([worse for _, worse in pairs], table.index),
        worse_coupon_pct=[coupon_pct(worse) for _, worse in pairs],
        source=bonds.source,
    )


def tranche_against_bond(
    deal: Deal, losses: DealLosses, default_rates: pd.DataFrame, tranche: str
) -> pd.DataFrame:
    """A tranche's expected loss by year, beside the rating that is nearest in final loss.

    The bond's default rates are rescaled twice: to meet the tranche in year 1, and at maturity.
    """
    own = losses.tranche_expected[:, deal.tranche_names.index(tranche)]
    rating = (default_rates.iloc[-1] - own[-1]).abs().idxmin()
    bond = default_rates[rating].where(default_rates[rating] > 0).to_numpy()
    return pd.DataFrame(
        {
            "year": default_rates.index,
            "tranche": tranche,
            "el_pct": 100 * own,
            "nearest_rating": rating,
            "matched_first_pct": 100 * bond * own[0] / bond[0],
            "matched_last_pct": 100 * bond * own[-1] / bond[-1],
        }
    )
