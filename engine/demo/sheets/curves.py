"""Swap and government curves."""

import numpy as np
import pandas as pd

from engine.demo.market import Market
from engine.demo.rates import YEARS, government_rates, swap_rates


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    curves = [
        pd.DataFrame(
            {
                "date": np.repeat(market.date, len(YEARS)),
                "currency": currency,
                "kind": kind,
                "name": "Demo",
                "tenor": np.tile([f"{years}Y" for years in YEARS], len(market.day)),
                "rate_pct": rates(market, currency).ravel(),
                "basis": basis,
            }
        )
        for currency in ("EUR", "USD")
        for kind, basis, rates in (
            ("swap", "par", swap_rates),
            ("government", "zero_continuous", government_rates),
        )
    ]
    return {"curves": pd.concat(curves, ignore_index=True)}


SHEETS = [_tables]
