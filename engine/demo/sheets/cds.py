"""CDS curves, with some stale and missing quotes."""

import numpy as np
import pandas as pd

from engine.demo.market import Market, held, spread_at
from engine.market.arrays import floats

_YEARS = floats([1, 2, 3, 5, 7, 10])
# These names' quotes stop changing.
_FROZEN = [57, 101]
_FROZEN_FROM = 1255
# This name's quotes stop coming.
_DROPPED = 123
_DROPPED_FROM = 1240


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    names = market.issuers[market.issuers["has_cds"]]
    repeat_rate = market.rng("cds liquidity").choice(
        [0.02, 0.12, 0.4], len(names), p=[0.5, 0.42, 0.08]
    )
    is_fresh = market.rng("cds updates").random((len(market.day), len(names))) > repeat_rate
    is_fresh[_FROZEN_FROM:, _FROZEN] = False
    five_year = held(market.five_year_bp[:, names.index], is_fresh)
    tilt = held(market.wander("cds tilt", len(names), 0.004, 40), is_fresh)
    spread = spread_at(five_year[:, :, None], _YEARS) * (_YEARS / 5) ** tilt[:, :, None]
    spread[_DROPPED_FROM:, _DROPPED] = np.nan
    day, name, tenor = np.nonzero(~np.isnan(spread))
    quotes = pd.DataFrame(
        {
            "date": market.date[day],
            "issuer": pd.Categorical(names["issuer"])[name],
            "tenor": pd.Categorical([f"{years:g}Y" for years in _YEARS])[tenor],
            "currency": pd.Categorical(names["currency"])[name],
            "spread_bp": spread[day, name, tenor].round(2),
        }
    )
    return {"cds_quotes": quotes}


SHEETS = [_tables]
