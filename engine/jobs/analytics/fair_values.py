"""Every two months, the Jarrow model fitted to each bond and to each country."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from db.schema.valuation import FAIR_VALUES
from engine.jobs.planner import Analytic, Job, Partition
from engine.jobs.valuation.calibration import WINDOW_WEEKS, Pooling, Window, window_start
from engine.jobs.valuation.economy import Economy
from engine.jobs.valuation.quotes import read_quotes
from engine.jobs.valuation.sampling import Period, due_days, first_quoted_days, stale_currency_days
from engine.jobs.valuation.variants import STANDARD

REFIT: Period = "two months"  # Bujalance (2010) also keeps a fit for 40 trading days.
STORED_POOLINGS: tuple[Pooling, ...] = ("bond", "country")


def _fits(job: Job, part: Partition) -> Iterator[pd.DataFrame]:
    for currency, bonds, due in due_days(job, part, REFIT):
        span = window_start(due[0]), int(due[-1])
        economy = Economy(job.reader, job.assumptions, currency, *span)
        weekly = first_quoted_days(job.reader, bonds["isin"], *span, "week")
        quotes = read_quotes(economy, bonds, np.union1d(weekly, due))
        for day in due.tolist():
            window = Window(economy, bonds, quotes, weekly, day)
            yield from (window.fits(STANDARD, pooling) for pooling in STORED_POOLINGS)


def _price(job: Job, part: Partition) -> pd.DataFrame:
    return pd.concat(list(_fits(job, part)) or [pd.DataFrame()], ignore_index=True)


ANALYTICS = [
    Analytic(
        "Fair values",
        2,
        FAIR_VALUES,
        lambda job: stale_currency_days(job, FAIR_VALUES, 7 * WINDOW_WEEKS, ["equity"]),
        _price,
        subject_days=2000,
    )
]
