"""One priced programme under other terms: another correlation, other OC, or flat inputs."""

import numpy as np
import pandas as pd

from engine.analytics.cover_pools.pricing import PATHS, PricedProgramme
from engine.models.cover_pools.analytic import Analytic
from engine.models.cover_pools.programme import QUARTER, attachment_of
from engine.models.cover_pools.questions import implied_correlation
from engine.models.cover_pools.simulation import Paths


def market_implied_correlation(priced: PricedProgramme) -> float:
    """The lowest asset correlation at which the fair spread is the market's.

    NaN if there is none, or either spread is missing.
    """
    if priced.row[["market_bp", "fair_bp"]].isna().any():
        return np.nan
    return implied_correlation(priced.terms, priced.row["market_bp"] / 1e4, PATHS)


def spreads_by_oc(priced: PricedProgramme) -> pd.DataFrame:
    """The fair spread, and that if the issuer failed, from no OC to beyond the reported."""
    reported = priced.row["oc_pct"]
    levels = np.linspace(0, max(30, min(1.5 * reported, 150)), 31)
    attachments = [attachment_of(level / 100) for level in levels]
    paths = Paths(priced.terms, PATHS)
    model = Analytic(priced.terms)
    return pd.DataFrame(
        {
            "oc_pct": levels,
            "fair_bp": [1e4 * paths.spread_at(point) for point in attachments],
            "issuer_failed_bp": [1e4 * model.abandoned_spread(point) for point in attachments],
            "reported_oc_pct": reported,
        }
    )


def flat_rate(priced: PricedProgramme) -> float:
    """The continuously compounded zero rate to the bonds' maturity, as a decimal."""
    discount = priced.terms.discount
    return float(-np.log(discount[-1]) / (QUARTER * len(discount)))


def calculator_inputs(priced: PricedProgramme) -> dict[str, float | None]:
    """The programme as a case of the cover-pool calculator, but for the issuer's hazard."""
    terms = priced.terms
    hazard = terms.hazard[0, 0]
    trigger = terms.trigger[0, 0]
    return {
        "names": terms.count[0],
        "replacements": terms.replacements,
        "hazard": hazard,
        "trigger_hazard": trigger if trigger > hazard else None,
        "correlation": terms.correlation,
        "attachment": terms.attachment,
        "recovery": round(1 - terms.loss[0] * terms.count[0], 9),
        "rate": flat_rate(priced) + 0.0,  # Adding zero turns -0 into 0.
        "years": QUARTER * len(terms.discount),
        "spares": terms.spares,
        "spare_cost": terms.spare_cost,
    }


def yearly_issuer_hazards(priced: PricedProgramme) -> list[float]:
    """The mean of each year's quarterly forward hazards."""
    quarterly = priced.terms.issuer
    return [year.mean() for year in np.split(quarterly, range(4, len(quarterly), 4))]
