"""Figures from the literature. They stay out of the store, which may be the demo's."""

from functools import cache
from importlib.resources import files

import pandas as pd

from db.schema.public import MARKET_STATISTICS
from engine.intake.checking import check_file
from engine.intake.column_mappings import Options


@cache
def published_statistics() -> pd.DataFrame:
    """As rows of market_statistics."""
    shipped = sorted((f for f in files(__name__).iterdir() if f.name.endswith(".csv")), key=str)
    frames = [check_file(file.name, file.read_bytes(), Options())[0].frame for file in shipped]
    return pd.concat(frames, ignore_index=True)[list(MARKET_STATISTICS.columns)]
