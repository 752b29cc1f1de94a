"""The hazards that one issuer's bonds imply over a year, alone and pooled."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from db.reading import Reader
from engine.analytics.bonds.issuer_bonds import read_issuer_bonds
from engine.analytics.bonds.issuer_hazards import HAZARD_COLUMNS, assumptions_at, pool
from engine.analytics.bonds.panel import read_panel

# Each way to pool, and what the quotes that get one hazard share, besides kind and currency.
POOLINGS = {"quote": ["date", "isin"], "day": ["date"], "bond": ["isin"]}


def hazard_estimates(
    reader: Reader,
    issuer_id: int,
    last: date,
    recovery_pct: float | None = None,
    convention: str = "market",
) -> pd.DataFrame:
    """A row for each hazard fitted in the year up to `last`, under each of POOLINGS.

    `convention` is a key of HAZARD_COLUMNS. `years` runs from `last` to the bond's maturity.
    """
    days = pd.date_range(last - timedelta(365), last).date.tolist()
    panel = read_panel(reader, days, issuer_id=issuer_id)
    assumptions = assumptions_at(reader, recovery_pct)
    parts = []
    for pooling, shared in POOLINGS.items():
        keys = {name: panel.rows[name].to_numpy() for name in ("kind", "currency", *shared)}
        parts.append(pool(panel, keys, assumptions).assign(pooling=pooling))
    rows = pd.concat(parts, ignore_index=True)
    rows = rows[rows["bonds"] > 0]
    if rows.empty:
        return rows
    terms = read_issuer_bonds(reader, issuer_id).set_index("isin")
    to_maturity = terms["maturity"].reindex(rows["isin"]) - pd.Timestamp(last)
    kept = ["pooling", "kind", "currency", "date", "isin", "recovery_pct", "price_rmse", "status"]
    return rows[kept].assign(
        hazard_pct=rows[HAZARD_COLUMNS[convention]],
        bond=rows["isin"].map(terms["bond"]),
        years=to_maturity.dt.days.to_numpy() / 365,
    )


def summarise_estimates(estimates: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """For each group: its hazards' count, mean, median and range, and the price error.

    `no_fit` counts the fits without a solution. `price_rmse` is the root mean square over all.
    """
    groups = estimates.groupby(by)
    table = groups["hazard_pct"].agg(["count", "mean", "median", "min", "max"])
    table["no_fit"] = groups.size() - table["count"]
    table["price_rmse"] = groups["price_rmse"].agg(lambda errors: np.sqrt((errors**2).mean()))
    return table.reset_index()
