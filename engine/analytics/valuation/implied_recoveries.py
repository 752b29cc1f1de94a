"""On each week's first quoted day, the covered recovery that an issuer's bonds imply."""

import pandas as pd

from db.reading import Reader
from db.schema.spreads import BOND_SPREADS
from db.schema.valuation import IMPLIED_RECOVERIES
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.bonds.panel import BondPanel, read_judged_quotes
from engine.analytics.curves.curve_set import CurveSet
from engine.analytics.valuation.loss_rates import loss_rates, paired_bonds
from engine.analytics.valuation.sampling import as_date, due_days, stale_currency_days
from engine.market.arrays import dates

_QUOTES_AT_ONCE = 50_000


def read_weekly_loss_rates(reader: Reader, currency: str, first: int, last: int) -> pd.DataFrame:
    """The stored covered and senior loss rates and their ratio, by date and issuer."""
    columns = ["date", "issuer_id", "covered_bp", "senior_bp", "ratio"]
    rows = reader.rows(
        IMPLIED_RECOVERIES, columns, first=as_date(first), last=as_date(last), currency=currency
    )
    return rows.sort_values(["date", "issuer_id"], ignore_index=True)


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    frames = []
    for currency, credits, due in due_days(job, part, "week"):
        if (bonds := paired_bonds(credits)).empty:
            continue
        step = max(_QUOTES_AT_ONCE // len(bonds), 1)
        for begin in range(0, len(due), step):
            wanted = dates(due[begin : begin + step]).tolist()
            quotes = read_judged_quotes(job.reader, date=wanted, isin=bonds["isin"])
            book = CurveSet.for_days(job.reader, job.assumptions, wanted, [currency])
            frames.append(loss_rates(BondPanel(quotes, bonds, book), job.assumptions))
    return pd.concat(frames or [pd.DataFrame()], ignore_index=True)


ANALYTICS = [
    Analytic(
        "Implied recoveries",
        version=2,
        table=IMPLIED_RECOVERIES,
        stale=lambda job: stale_currency_days(job, IMPLIED_RECOVERIES, 0),
        compute=_compute,
        reads=(BOND_SPREADS,),
        subject_days=1000,
    )
]
