"""How large each market is, and how it has grown."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from engine.analytics.issuance.splits import totals
from engine.analytics.issuance.statistics import MONTHS, newest
from engine.market.arrays import floats, ints
from engine.models.market_growth import compound_growth, streak

SIZE_MEASURES = ("issuance", "outstanding", "redemptions", "net_issuance", "new_ratings")


@dataclass(frozen=True)
class SizeSummary:
    """The first four are rows of `splits.totals`."""

    first: "pd.Series[Any]"
    last: "pd.Series[Any]"
    peak: "pd.Series[Any]"
    trough: "pd.Series[Any]"
    streak: int  # The rises in a row that end the series; falls count as negative.
    compound_growth_pct: float  # A year, from the first figure to the last.
    has_gaps: bool  # If so, the true peak and trough may not be stated.


def summarise_size(series: pd.DataFrame) -> SizeSummary:
    """Of one series from `splits.totals`, which must have a row."""
    first = series.iloc[0]
    last = series.iloc[-1]
    steps = last["step"] - first["step"]
    years = steps * MONTHS[last["frequency"]] / 12
    return SizeSummary(
        first=first,
        last=last,
        peak=series.iloc[series["value"].argmax()],
        trough=series.iloc[series["value"].argmin()],
        streak=streak(ints(series["step"]), floats(series["value"])),
        compound_growth_pct=100 * compound_growth(first["value"], last["value"], years),
        has_gaps=steps >= len(series),
    )


def _period_totals(rows: pd.DataFrame) -> pd.DataFrame:
    is_amount = (rows["dimension"] == "total") & (rows["unit"] != "percent")
    return rows[is_amount & (rows["frequency"] != "span")]


def latest_outstanding(rows: pd.DataFrame, market: str, unit: str) -> "pd.Series[Any] | None":
    """The last amount outstanding in the market's newest edition that states one."""
    rows = _period_totals(rows)
    is_own = (rows["market"] == market) & (rows["unit"] == unit)
    stock = rows[is_own & (rows["measure"] == "outstanding")]
    return newest(stock, ["market"]).iloc[-1] if len(stock) else None


def latest_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """By market, measure and unit: the newest edition's last total, at its longest frequency."""
    rows = _period_totals(rows[rows["measure"].isin(SIZE_MEASURES)])
    if rows.empty:
        return rows
    series = ["market", "measure", "unit"]
    latest = []
    for _, own in newest(rows, series).groupby(series):
        longest = max(set(own["frequency"]), key=MONTHS.__getitem__)
        latest.append(totals(own[own["frequency"] == longest], own["unit"].iloc[0]).tail(1))
    table = pd.concat(latest)
    return table.sort_values(["measure", "unit", "value"], ascending=[True, False, False])


def yearly_issuance(rows: pd.DataFrame) -> pd.DataFrame:
    """Every market's yearly totals, in billions of any currency."""
    rows = rows[(rows["measure"] == "issuance") & (rows["frequency"] == "year")]
    return rows[(rows["dimension"] == "total") & rows["unit"].str.endswith("_bn")]


def rebased(rows: pd.DataFrame, by: str) -> pd.DataFrame | None:
    """Each series as 100 in the first period in which all are positive; None if there is none."""
    wide = rows.pivot(index="period", columns=by, values="value")
    shared = wide[(wide > 0).all(axis=1)]
    if shared.empty:
        return None
    value = 100 * rows["value"] / rows[by].map(shared.iloc[0])
    return rows.assign(value=value, unit=f"{shared.index[0]} = 100")
