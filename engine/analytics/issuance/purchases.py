"""Central banks' purchases and holdings."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from db.frames import each_row

_ROUNDING_BN = 0.0025  # Four figures, each rounded to a million.


class Holding(NamedTuple):
    """In billions."""

    product: str
    period: str
    value: float
    peak_period: str
    peak_value: float
    bought_to: str | None  # The last of twelve months in a row with purchases, if there are such.
    bought: float  # Net, in those months.


class HoldingsBreak(NamedTuple):
    market: str
    edition: str
    unit: str
    period: str
    gap: float  # The change in holdings, less net purchases and amortisation.


def eurosystem_programmes(rows: pd.DataFrame) -> pd.DataFrame:
    """The monthly totals of the Eurosystem's covered bond and ABS programmes, in EUR bn."""
    wanted = {"region": "eurosystem", "dimension": "total", "frequency": "month", "unit": "eur_bn"}
    is_wanted = (rows[list(wanted)] == pd.Series(wanted)).all(axis=1)
    return rows[is_wanted & rows["product"].isin(["covered_bond", "abs"])]


def latest_holdings(rows: pd.DataFrame) -> Iterator[Holding]:
    """For each product in one edition of `eurosystem_programmes`."""
    flows = rows[rows["measure"] == "net_purchases"]
    for product, held in rows[rows["measure"] == "holdings"].groupby("product"):
        last = held.iloc[-1]
        peak = held.iloc[held["value"].argmax()]
        year = flows[flows["product"] == product].tail(12)
        is_whole_year = len(year) == 12 and year["step"].iloc[-1] - year["step"].iloc[0] == 11
        yield Holding(
            product=str(product),
            period=last["period"],
            value=last["value"],
            peak_period=peak["period"],
            peak_value=peak["value"],
            bought_to=year["period"].iloc[-1] if is_whole_year else None,
            bought=year["value"].sum(),
        )


def holdings_breaks(rows: pd.DataFrame) -> Iterator[HoldingsBreak]:
    """Months in which holdings did not move by net purchases and amortisation, within rounding."""
    rows = rows[(rows["frequency"] == "month") & (rows["dimension"] == "total")]
    measures = ["holdings", "net_purchases", "amortisation"]
    for (market, edition, unit), own in rows.groupby(["market", "edition", "unit"]):
        wide = own.pivot(index=["step", "period"], columns="measure", values="value")
        wide = wide.reindex(columns=measures).reset_index()
        gap = wide["holdings"].diff() - wide["net_purchases"] - wide["amortisation"]
        is_break = (wide["step"].diff() == 1) & (gap.abs() > _ROUNDING_BN)
        for row in each_row(wide.assign(gap=gap)[is_break]):
            yield HoldingsBreak(str(market), str(edition), str(unit), row.period, row.gap)
