"""A curve of German covered bonds, as the Bundesbank's feed would give."""

import numpy as np
import pandas as pd

from engine.demo.market import Market
from engine.demo.rates import YEARS, swap_rates

_TENORS = YEARS <= 15


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    years = YEARS[_TENORS]
    over_swaps_bp = market.covered_bp[:, :1] + 1.3 * (years - 4)
    curve = {
        "date": np.repeat(market.date, len(years)),
        "currency": "EUR",
        "kind": "covered",
        "name": "Demo",
        "tenor": np.tile([f"{one}Y" for one in years], len(market.day)),
        "rate_pct": (swap_rates(market, "EUR")[:, _TENORS] + over_swaps_bp / 100).round(4).ravel(),
        "basis": "zero_continuous",
    }
    return {"covered_curve": pd.DataFrame(curve)}


SHEETS = [_tables]
