"""Imports the simulated market, or the days that it has gained since it was last loaded."""

import json
import re
from collections.abc import Callable, Mapping
from datetime import date, timedelta

import numpy as np
import pandas as pd

from db import revisions
from db.schema.alerts import ALERTS, MOVE_SCORES
from db.store import Store
from engine.demo.market import Market
from engine.demo.sheets import make_tables
from engine.errors import InputError
from engine.intake.column_mappings import Options
from engine.intake.importing import Upload, import_files
from engine.jobs.registry import all_analytics
from engine.jobs.runner import run_pricing
from engine.market.arrays import dates, days
from engine.market.calendars import business_days_before
from engine.progress import Progress, silent

FIVE_YEARS = timedelta(5 * 365 + 1)
_DAYS_PER_FILE = 130
_FILES_PER_YEAR = 2
_NEEDS_QUOTES = re.compile('[",\r\n]')


def refuse_real_data(store: Store) -> None:
    if revisions.holds(revisions.at(store), simulated=False):
        raise InputError(
            "This store holds real data, so the demo will not use it. Unset DATABASE_URL."
        )


def last_business_day(today: date) -> date:
    """The last one that has closed."""
    day: date = dates(business_days_before(days([today - timedelta(1)]), 0, is_dollar=False))[
        0
    ].item()
    return day


def load_demo(
    store: Store,
    end: date,
    progress: Progress = silent,
    span: timedelta = FIVE_YEARS,
    after_first_year: Callable[[], object] = lambda: None,
) -> None:
    """The newest days come first, so that they can be priced and shown before the rest."""
    with store.lock("demo", wait=True):
        refuse_real_data(store)
        if store.fact("demo_start") is None:
            store.set_fact("demo_start", str(end - span))
        market = Market(date.fromisoformat(store.fact("demo_start") or ""), end)
        loaded: list[list[int]] = json.loads(store.fact("demo_loaded") or "[]")
        pending = [day for day in market.day.tolist() if not any(a <= day <= b for a, b in loaded)]
        if not pending:
            return
        progress("Simulating the market", 0.0)
        tables = make_tables(market)
        for index, stop in enumerate(range(len(pending), 0, -_DAYS_PER_FILE)):
            if index == _FILES_PER_YEAR:
                after_first_year()
            chunk = pending[max(stop - _DAYS_PER_FILE, 0) : stop]
            progress(f"Importing {dates(chunk[-1]).item():%B %Y}", 1 - 0.85 * stop / len(pending))
            _import_days(store, tables, chunk, with_undated=index == 0)
            loaded.append([chunk[0], chunk[-1]])
            store.set_fact("demo_loaded", json.dumps(loaded))


def price_first_year(store: Store, progress: Progress = silent) -> None:
    """Without surveillance: an alert is for good, so it must not be raised on a part of history."""
    analytics = [one for one in all_analytics() if one.table not in (MOVE_SCORES, ALERTS)]
    run_pricing(store, progress, analytics)


def _import_days(
    store: Store, tables: Mapping[str, pd.DataFrame], chunk: list[int], *, with_undated: bool
) -> None:
    first, last = dates([chunk[0], chunk[-1]])
    uploads = []
    for name, table in tables.items():
        if "date" in table:
            rows = table[table["date"].between(first, last)]
        else:
            rows = table if with_undated else table.iloc[:0]
        if len(rows):
            uploads.append(Upload(f"demo_{name}_{last}.csv", to_csv(rows)))
    import_files(store, uploads, Options(), simulated=True)


def to_csv(rows: pd.DataFrame) -> bytes:
    """Formats each distinct value once, which is several times faster than pandas."""
    columns = []
    for name in rows:
        codes, distinct = pd.factorize(rows[name])
        texts = [_quoted(text) for text in distinct.astype(str).tolist()]
        columns.append([name, *np.array([*texts, ""], object)[codes].tolist()])
    return "\n".join(map(",".join, zip(*columns, strict=True))).encode()


def _quoted(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text
