"""Every two months, the Jarrow model fitted to each bond and to each country."""

from collections.abc import Iterator
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.spreads import BOND_SPREADS
from db.schema.valuation import FAIR_VALUES
from engine.analytics.base import Analytic, Job, Partition
from engine.analytics.valuation.calibration import (
    WINDOW_WEEKS,
    CalibrationWindow,
    Pooling,
    window_start,
)
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.quotes import read_model_quotes
from engine.analytics.valuation.sampling import (
    Period,
    due_days,
    first_quoted_days,
    stale_currency_days,
)
from engine.analytics.valuation.variants import STANDARD
from engine.market.arrays import Ints, group_starts

REFIT: Period = "two months"  # Bujalance (2010) also keeps a fit for 40 trading days.
STORED_POOLINGS: tuple[Pooling, ...] = ("bond", "country")
_QUOTES_AT_ONCE = 100_000  # Unless one country has more in a single window.


def parameter_history(
    reader: Reader, parameter: str, *, currency: str, pool: str, last: date
) -> pd.DataFrame:
    """A pool's stored estimates of one parameter by date, with a coefficient's robust error."""
    rows = reader.rows(FAIR_VALUES, last=last, currency=currency, pool=pool)
    columns = [name for name in ("date", "pool", parameter, f"{parameter}_error") if name in rows]
    return rows.dropna(subset=parameter).sort_values("date")[columns]


def _pieces(bonds: pd.DataFrame, due: Ints) -> Iterator[tuple[pd.DataFrame, Ints]]:
    """Whole countries, since no pool crosses a border, and as many of the days as fit."""
    sizes = bonds["country"].value_counts(sort=False)
    lot = bonds["country"].map(sizes.cumsum() // (_QUOTES_AT_ONCE // (2 * WINDOW_WEEKS)))
    for _, own in bonds.groupby(lot):
        spare_days = 7 * max(_QUOTES_AT_ONCE // len(own) - WINDOW_WEEKS, 1)
        for begin, end in pairwise(group_starts((due - due[0]) // spare_days)):
            yield own.reset_index(drop=True), due[begin:end]


def _fits(job: Job, part: Partition) -> Iterator[pd.DataFrame]:
    for currency, credits, every_due in due_days(job, part, REFIT):
        span = window_start(every_due[0]), int(every_due[-1])
        economy = Economy(job.reader, job.assumptions, currency, *span)
        weekly = first_quoted_days(job.reader, credits["isin"], *span, "week")
        for bonds, due in _pieces(credits, every_due):
            needed = weekly[(weekly >= window_start(due[0])) & (weekly <= due[-1])]
            quotes = read_model_quotes(economy, bonds, np.union1d(needed, due))
            for day in due.tolist():
                window = CalibrationWindow(economy, bonds, quotes, weekly, day)
                yield from (window.fits(STANDARD, pooling) for pooling in STORED_POOLINGS)


def _compute(job: Job, part: Partition) -> pd.DataFrame:
    return pd.concat(list(_fits(job, part)) or [pd.DataFrame()], ignore_index=True)


ANALYTICS = [
    Analytic(
        "Fair values",
        version=3,
        table=FAIR_VALUES,
        stale=lambda job: stale_currency_days(job, FAIR_VALUES, 7 * WINDOW_WEEKS, ["equity"]),
        compute=_compute,
        reads=(BOND_SPREADS,),
        subject_days=2000,
    )
]
