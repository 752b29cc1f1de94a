"""On each quarter's first quoted day, what moved each country's hazards in the weeks before."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd

from db.reading import Reader
from db.schema.spreads import BOND_SPREADS, PACKED_LEVELS
from db.schema.valuation import HAZARD_DRIVERS
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.valuation import drivers
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.sampling import due_days, period_start, stale_currency_days
from engine.market.arrays import dates

WEEKS = 8
_REACH_DAYS = 7 * WEEKS + 92  # A quarter's first quote may come on its last day.


def read_quarterly_drivers(
    reader: Reader, currency: str, factor: str, last: date | None = None
) -> pd.DataFrame:
    """One factor's stored row of `drivers.change_regression` for each quarter and country."""
    return reader.rows(HAZARD_DRIVERS, last=last, currency=currency, factor=factor)


def _rows(job: Job, part: Partition) -> Iterator[dict[str, Any]]:
    for currency, credits, due in due_days(job, part, "quarter"):
        bonds = credits[credits["kind"] == "covered"].reset_index(drop=True)
        if bonds.empty:
            continue
        lasts = period_start(due, "quarter") - 1
        firsts = lasts + 1 - 7 * WEEKS
        economy = Economy(
            job.reader, job.assumptions, currency, firsts[0], lasts[-1], with_governments=True
        )
        countries = bonds.groupby("country").indices
        for day, first, last in zip(dates(due), firsts, lasts, strict=True):
            if not (kind := drivers.riskless_kind(economy, first, last)):
                continue
            hazards = drivers.read_hazards(job.reader, bonds, first, last, kind)
            factors = drivers.hazard_factors(economy, hazards.day, kind)
            for country, columns in countries.items():
                key = {"date": day, "currency": currency, "kind": "covered", "country": country}
                rows = drivers.change_regression(hazards.only(columns=columns), factors)
                yield from (key | row for row in rows if row["bonds"])


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    return pd.DataFrame(_rows(job, part))


ANALYTICS = [
    Analytic(
        "Hazard drivers",
        version=3,
        table=HAZARD_DRIVERS,
        stale=lambda job: stale_currency_days(job, HAZARD_DRIVERS, _REACH_DAYS, drivers.ROLES),
        compute=_compute,
        reads=(BOND_SPREADS, PACKED_LEVELS),
        subject_days=2000,
    )
]
