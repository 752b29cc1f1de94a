import numpy as np
import pandas as pd

from db import revisions
from db.schema.market import CDS_QUOTES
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
