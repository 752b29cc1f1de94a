"""A weekly CDS panel with planted betas and premia, and its factors."""

import numpy as np
import pandas as pd

RATINGS = ("A", "BBB", "BB")


def planted_panel(names=36, weeks=130, seed=1, noise=0.3):
    """Tables to import, by name, and each issuer's betas to the index and to volatility."""
    rng = np.random.default_rng(seed)
    dates = pd.date_range("2020-01-01", periods=weeks, freq="7D")  # Wednesdays.
    issuers = [f"Name {number:03}" for number in range(names)]
    factors = rng.normal(0, [3, 1], (weeks, 2)).cumsum(axis=0)
    beta = rng.uniform(0.4, 1.6, (names, 2))
    beta[0, 0] = 3
    moves = factors @ beta.T + noise * rng.normal(size=(weeks, names)).cumsum(axis=0)
    level = 200 + beta @ [100, 20] + 60 * (np.arange(names) % 3) + noise * rng.normal(size=names)
    spread = pd.DataFrame(moves - moves.mean(axis=0) + level, dates, issuers).rename_axis("date")
    quotes = spread.reset_index().melt("date", var_name="issuer", value_name="spread_bp")
    series = [("Quoted index", 150, "bp", "index"), ("Fear", 60, "points", "volatility")]
    tables = {
        "issuers": pd.DataFrame(
            {
                "issuer": issuers,
                "rating": np.resize(RATINGS, names),
                "sector": np.resize(["Energy", "Utilities"], names),
            }
        ),
        "cds_quotes": quotes.assign(tenor="5Y", currency="USD"),
        "series": pd.concat(
            pd.DataFrame({"date": dates, "name": n, "value": base + own, "unit": u, "role": role})
            for (n, base, u, role), own in zip(series, factors.T, strict=True)
        ),
    }
    return tables, pd.DataFrame(beta, issuers, ["market", "volatility"])
