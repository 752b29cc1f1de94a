"""Ready-made spreads of securitisations, and the equity market beside them."""

import numpy as np
import pandas as pd

from engine.demo.market import Market, held

# Calm levels in bp, after Jobst (2005). Such spreads stand still on most days.
_SPREADS = {
    "CDO AAA": 30,
    "CDO A": 95,
    "CDO BBB": 199,
    "RMBS AAA": 23,
    "RMBS A": 65,
    "RMBS BBB": 140,
}


def _tables(market: Market) -> dict[str, pd.DataFrame]:
    stress = market.stress[:, None]
    size = len(_SPREADS)
    fair = np.array(list(_SPREADS.values())) * np.exp(
        0.8 * stress + market.wander("abs", size, 0.01, 90)
    )
    spreads = held(fair, market.rng("abs updates").random(fair.shape) < 0.4)
    drift = 0.0002 * market.step[:, None]
    equity = np.exp(drift - [0.4, 0.65] * stress + market.wander("equity", 1, 0.007, 900))
    equity[:, 1] *= np.exp(market.wander("bank equity", 1, 0.006, 400)[:, 0])
    volatility = 16 * np.exp(stress + market.wander("volatility", 1, 0.045, 15))
    series = [
        *((f"Demo {name}", spreads[:, i], "bp", "spread") for i, name in enumerate(_SPREADS)),
        ("Demo equity index", 4000 * equity[:, 0], "points", "equity"),
        ("Demo bank equity index", 150 * equity[:, 1], "points", "bank_equity"),
        ("Demo volatility index", volatility[:, 0], "points", "volatility"),
    ]
    frames = [
        pd.DataFrame(
            {
                "date": market.date,
                "name": name,
                "value": values.round(2),
                "unit": unit,
                "role": role,
            }
        )
        for name, values, unit, role in series
    ]
    return {"series": pd.concat(frames, ignore_index=True)}


SHEETS = [_tables]
