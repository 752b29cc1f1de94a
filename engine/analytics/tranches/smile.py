"""A tranche's price against one flat correlation, which shows why it has two roots or none."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.analytics.tranches.calibrated import PricingError
from engine.analytics.tranches.tranche_market import Strip, quote_scale
from engine.models.tranches import calibration

# Up to which compound correlations are sought.
MAX_COMPOUND_CORRELATION = calibration.MOST_CORRELATION
_POINTS = 33


def price_by_correlation(strip: Strip, tranche: int, roots: Sequence[float]) -> pd.DataFrame:
    """The `model` and `market` level of the strip's tranche at this position, in its quote's unit.

    The correlations include the `roots`, and crowd at both ends, where the price bends most.
    """
    quote = strip.quotes[tranche]
    if quote.attach >= quote.detach:
        raise PricingError("Defaults have used this tranche up.")
    steps = MAX_COMPOUND_CORRELATION * np.sin(np.linspace(0, np.pi / 2, _POINTS)) ** 2
    correlations = sorted([*steps, *roots])
    levels = [
        quote.level_of(strip.pricer.tranche(quote.attach, quote.detach, rho, rho))
        for rho in correlations
    ]
    return pd.DataFrame(
        {
            "correlation": correlations,
            "model": quote_scale(quote) * np.array(levels),
            "market": quote_scale(quote) * quote.level,
            "unit": "Par spread, bp" if quote.is_running else "Upfront, %",
            "is_root": np.isin(correlations, roots),
        }
    )
