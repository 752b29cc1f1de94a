"""Swap and government curves."""

import numpy as np
import pandas as pd

from engine.demo.market import Market
from engine.demo.rates import YEARS, government_rates, swap_rates

_LATE_STEPS = (12, 1266)  # The euro curves of these days have yet to arrive.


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
    rows = pd.concat(curves, ignore_index=True)
    is_late = rows["date"].isin(market.date[np.isin(market.step, _LATE_STEPS)])
    return {"curves": rows[~(is_late & (rows["currency"] == "EUR"))]}


SHEETS = [_tables]
