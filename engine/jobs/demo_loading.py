"""Imports the simulated market, or the days that it has gained since it was last loaded."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from db import revisions
from db.store import Store
from engine.demo.market import Market
from engine.demo.sheets import make_tables
from engine.intake.drafts import Options
from engine.intake.importing import Upload, import_files
from engine.intake.refusals import Refusal
from engine.market.arrays import dates, days
from engine.market.calendars import business_days_before
from engine.progress import Progress, silent

FIVE_YEARS = timedelta(5 * 365 + 1)
_DAYS_A_FILE = 130


def refuse_real_data(store: Store) -> None:
    if revisions.holds(revisions.at(store), simulated=False):
        raise Refusal(
            "This store holds real data, so the demo will not use it. Unset DATABASE_URL."
        )


def last_business_day(today: date) -> date:
    """The last one that has closed."""
    day: date = dates(business_days_before(days([today - timedelta(1)]), 0, False))[0].item()
    return day


def load_demo(
    store: Store, end: date, progress: Progress = silent, span: timedelta = FIVE_YEARS
) -> None:
    with store.lock("demo", wait=True):
        refuse_real_data(store)
        if store.fact("demo_start") is None:
            store.set_fact("demo_start", str(end - span))
        start = date.fromisoformat(store.fact("demo_start") or "")
        loaded = np.datetime64(store.fact("demo_loaded") or start - timedelta(1))
        if loaded >= np.datetime64(end):
            return
        progress("Simulating the market", 0.0)
        market = Market(start, end)
        tables, pending = make_tables(market), market.date[market.date > loaded]
        for begin in range(0, len(pending), _DAYS_A_FILE):
            first, last = pending[begin : begin + _DAYS_A_FILE][[0, -1]]
            progress(f"Importing {first.item():%B %Y}", 0.15 + 0.85 * begin / len(pending))
            uploads = [
                Upload(f"demo_{name}_{last}.csv", rows.to_csv(index=False).encode())
                for name, table in tables.items()
                if len(rows := _rows_for(table, first, last, is_first_file=begin == 0))
            ]
            import_files(store, uploads, Options(), simulated=True)
            store.set_fact("demo_loaded", str(last))


def _rows_for(
    table: pd.DataFrame, first: np.datetime64, last: np.datetime64, *, is_first_file: bool
) -> pd.DataFrame:
    if "date" in table:
        return table[table["date"].between(first, last)]
    return table if is_first_file else table.iloc[:0]
