from datetime import date

import numpy as np
import pandas as pd

from db import revisions
from db.schema.market import CDS_QUOTES, SERIES
from tests.support.postgres import on_both_databases


@on_both_databases
def test_a_long_filter_takes_whatever_a_short_one_does(desk):
    days = pd.date_range("2025-01-01", periods=60)
    quotes = {"date": days, "issuer": [f"N{n}" for n in range(60)], "tenor": "5Y"}
    desk.load(pd.DataFrame(quotes).assign(currency="EUR", spread_bp=50))
    reader = revisions.at(desk.store)
    for name, values in (
        ("date", days),
        ("date", days.to_numpy().astype("datetime64[s]")),
        ("issuer_id", np.arange(1.0, 61)),
    ):
        for count in (3, 50):
            assert len(reader.rows(CDS_QUOTES, **{name: values[:count]})) == count
    assert len(reader.rows(CDS_QUOTES, issuer_id=[None, np.nan, 1.0, *range(2, 51)])) == 50


@on_both_databases
def test_a_span_of_days_finds_just_the_wanted_subjects(desk):
    names = [f"{letter}{n}" for letter in ("a", "B", "_", "É", "z-") for n in range(30)]
    cells = pd.MultiIndex.from_product([pd.date_range("2025-01-30", periods=5), names])
    cells = cells.to_frame(index=False, name=["date", "name"]).sample(frac=0.7, random_state=1)
    desk.load(
        cells.assign(value=1.0),
        cells.rename(columns={"name": "issuer"}).assign(tenor="5Y", currency="EUR", spread_bp=50),
    )
    reader, rng, span = (
        revisions.at(desk.store),
        np.random.default_rng(1),
        (date(2025, 1, 31), date(2025, 2, 2)),
    )
    for table in (SERIES, CDS_QUOTES):
        key = ["date", table.subject]
        rows = reader.rows(table, key)
        for count in (1, 3, 50, 140):
            wanted = rng.choice(rows[table.subject].unique(), count, replace=False)
            is_wanted = rows[table.subject].isin(wanted)
            expected = rows[is_wanted & rows["date"].dt.date.between(*span)]
            found = reader.rows(table, key, *span, **{table.subject: wanted})
            assert sorted(found.to_numpy().tolist()) == sorted(expected.to_numpy().tolist())
            days = reader.dates_among(
                table, pd.date_range("2025-01-01", "2025-03-01"), **{table.subject: wanted}
            )
            assert days == sorted(set(rows["date"][is_wanted].dt.date))
