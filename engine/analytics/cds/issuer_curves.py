"""One issuer's CDS curves, as priced."""

from dataclasses import asdict
from datetime import date
from typing import Any

import pandas as pd

from db.reading import Reader
from db.schema.spreads import CDS_HAZARDS
from engine.analytics.cds.contracts import BENCHMARK_TENOR, contract_label
from engine.market.instruments import CdsTenor
from engine.market.tenors import parse_tenor

_EARLIER = (pd.DateOffset(weeks=1), pd.DateOffset(months=1), pd.DateOffset(years=1))


def last_cds_day(reader: Reader, asof: date | None, issuer_id: int) -> date | None:
    return reader.last_date(CDS_HAZARDS, asof, issuer_id=issuer_id)


def read_cds_curves(reader: Reader, issuer_id: int, **where: Any) -> pd.DataFrame:
    """Rows of cds_hazards by date, `contract` (a label) and `years` (the tenor's)."""
    rows = reader.rows(CDS_HAZARDS, issuer_id=issuer_id, **where)
    terms = rows[["currency", "seniority", "clause"]].to_numpy()
    years = {tenor: parse_tenor(tenor).years for tenor in rows["tenor"].unique()}
    rows = rows.assign(
        contract=[contract_label(*one) for one in terms],
        years=rows["tenor"].map(years).astype(float),
    )
    return rows.sort_values(["date", "contract", "years"], ignore_index=True)


def last_results_of_cds(
    reader: Reader, asof: date | None, issuer_id: int, cds: CdsTenor
) -> pd.DataFrame | None:
    """The last row of `read_cds_curves` for one contract and tenor."""
    terms = asdict(cds.contract) | {"tenor": cds.tenor}
    day = reader.last_date(CDS_HAZARDS, asof, issuer_id=issuer_id, **terms)
    return read_cds_curves(reader, issuer_id, date=day, **terms) if day else None


def cds_curves_over_a_year(reader: Reader, issuer_id: int, day: date) -> pd.DataFrame:
    """Those of that day, and then the last up to a week, a month and a year before it."""
    wanted = [day, *((pd.Timestamp(day) - offset).date() for offset in _EARLIER)]
    days = reader.dates_at(CDS_HAZARDS, wanted, issuer_id=issuer_id)
    rows = read_cds_curves(reader, issuer_id, date=days)
    return rows.sort_values("date", ascending=False, kind="stable")


def benchmark_quote(curves: pd.DataFrame) -> "pd.Series[Any]":
    """Of one day's curves: the issuer's own contract, senior if it has one, nearest five years."""
    ranked = curves.assign(
        is_junior=curves["seniority"] != "senior",
        distance=(curves["years"] - parse_tenor(BENCHMARK_TENOR).years).abs(),
    )
    return ranked.sort_values(["is_junior", "preference", "distance"]).iloc[0]
