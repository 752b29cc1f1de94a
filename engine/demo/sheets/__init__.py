"""The demo's tables. Each module here lists in SHEETS functions from the market to named tables."""

import pandas as pd

from engine.demo.market import Market
from engine.discovery import collect


def make_tables(market: Market) -> dict[str, pd.DataFrame]:
    return {
        name: table for make in collect(__name__, "SHEETS") for name, table in make(market).items()
    }
