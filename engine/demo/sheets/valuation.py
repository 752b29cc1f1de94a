"""A price index linked to inflation, and a benchmark spread of German covered bonds."""

import numpy as np
import pandas as pd

from engine.demo.market import Market
from engine.demo.rates import YEARS, swap_rates


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    rate = swap_rates(market, "EUR")[:, YEARS == 5][:, 0]
    # Its changes have a correlation of about a half with those of rates, as in Bujalance (2010).
    surprise = 0.015 * (rate - rate[0]) + market.wander("inflation", 1, 0.0008, 400)[:, 0]
    inflation = 100 * np.exp(0.02 * market.step / 252 + surprise)
    benchmark_bp = market.covered_bp[:, 0] + 24 + market.wander("benchmark", 1, 0.4, 10)[:, 0]
    series = (
        ("Demo inflation index", inflation, "points", "inflation"),
        ("Demo Pfandbrief benchmark", benchmark_bp / 100, "pct", "lead_spread"),
    )
    frames = (
        pd.DataFrame(
            {"date": market.date, "name": name, "value": value.round(4), "unit": unit, "role": role}
        )
        for name, value, unit, role in series
    )
    return {"valuation_series": pd.concat(frames, ignore_index=True)}


SHEETS = [_tables]
