"""Reads the calibrated tranches of one index and tenor."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from db.reading import Reader
from db.schema.tranches import CORRELATIONS, TRANCHE_KEY, TRANCHE_QUOTES
from engine.analytics.assumptions import Assumptions
from engine.analytics.quotes.market_days import last_full_day
from engine.analytics.tranches.tranche_market import Strip, TrancheMarket
from engine.market.tenors import parse_tenor


class IndexTenor(NamedTuple):
    index_name: str
    tenor: str

    @property
    def where(self) -> dict[str, Any]:
        return {"index": self.index_name, "tenor": self.tenor}


def tranche_name(attach_pct: float, detach_pct: float) -> str:
    return f"{attach_pct:g}–{detach_pct:g}%"


def with_tranche_names(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(tranche=list(map(tranche_name, rows["attach_pct"], rows["detach_pct"])))


def index_tenors(reader: Reader, asof: date | None) -> pd.DataFrame:
    """Those with results: the most recent first, then the nearest to 5Y, then the most quoted."""
    found = reader.counts(CORRELATIONS, ["index", "tenor"], last=asof)
    years = [parse_tenor(tenor).years for tenor in found["tenor"]]
    found = found.assign(years=years, years_from_five=[abs(one - 5) for one in years])
    order = ["last_date", "years_from_five", "rows", "index"]
    return found.sort_values(order, ascending=[False, True, False, True])


def latest_day(reader: Reader, contract: IndexTenor, asof: date | None) -> date | None:
    """The last quoted day up to `asof`. No stray row sets it."""
    return last_full_day(reader, CORRELATIONS, asof, **contract.where)


def quoted_days(reader: Reader, contract: IndexTenor, last: date | None) -> list[date]:
    """The latest first."""
    found = reader.counts(CORRELATIONS, ["date"], last=last, **contract.where)
    return sorted((day.date() for day in found["date"]), reverse=True)


def on_the_run(rows: pd.DataFrame) -> pd.DataFrame:
    """Where two maturities share a tenor, the later. In order, and with the tranches named."""
    latest = rows.groupby(["date", "tenor"])["maturity"].transform("max")
    rows = rows[rows["maturity"] == latest]
    rows = rows.sort_values(["date", "maturity", "attach_pct", "detach_pct"], ignore_index=True)
    return with_tranche_names(rows)


def read_correlations(reader: Reader, contract: IndexTenor, days: Sequence[date]) -> pd.DataFrame:
    """The rows that `correlations.price_strip` gave on these days."""
    return on_the_run(reader.rows(CORRELATIONS, date=days, **contract.where))


def read_base_correlations(
    reader: Reader, contract: IndexTenor, first: date | None, last: date | None
) -> pd.DataFrame:
    """Fewer columns than `read_correlations`, for a long period."""
    columns = [*TRANCHE_KEY, "tenor", "index_bp", "base", "status"]
    return on_the_run(reader.rows(CORRELATIONS, columns, first, last, **contract.where))


def read_strips(
    reader: Reader, assumptions: Assumptions, contract: IndexTenor, days: Sequence[date]
) -> list[Strip]:
    """One for each day, rebuilt from the inputs that the stored results were priced on."""
    quotes = reader.rows(TRANCHE_QUOTES, date=days, index=contract.index_name)
    strips = TrancheMarket(reader, assumptions, quotes).strips()
    on_the_run_by_day = {strip.date: strip for strip in strips if strip.tenor == contract.tenor}
    return list(on_the_run_by_day.values())
