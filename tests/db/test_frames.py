import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from db import copying, frames
from db.store import StoreError
from tests.support.postgres import on_both_databases

KINDS = {"text": sa.Text, "number": sa.Double, "whole": sa.Integer, "large": sa.BigInteger}
KINDS |= {"flag": sa.Boolean, "day": sa.Date, "unused": sa.Text}
TABLE = sa.Table(
    "every_kind",
    sa.MetaData(),
    sa.Column("id", sa.Integer, nullable=False),
    *(sa.Column(name, kind) for name, kind in KINDS.items()),
)


@on_both_databases
def test_every_kind_of_value_comes_back_to_the_bit(store, monkeypatch):
    monkeypatch.setattr(frames, "_ROWS_PER_CHUNK", 111)
    monkeypatch.setattr(copying, "_BYTES_PER_PIECE", 9_000)
    rng = np.random.default_rng(1)
    values = {
        "text": np.array([None, "", "Crédit 銀行", "a\tb\n\\N", "x" * 500], object),
        "number": [np.nan, 0.1 + 0.2, 5e-324, -1.7e308, np.inf],
        "whole": [np.nan, 0, -(2**31), 2**31 - 1],
        "large": [np.nan, 2**52],
        "flag": [np.nan, 0, 1],
        "day": np.array(["NaT", "1900-01-01", "2000-01-01", "2199-12-31"], frames.DATE),
    }
    drawn = pd.DataFrame({name: rng.choice(own, 444) for name, own in values.items()})
    rows = frames.conform(drawn.assign(id=range(444)), TABLE, TABLE.c.keys())
    with store.writing() as connection:
        TABLE.create(connection)
        frames.insert(connection, TABLE, rows)
        found = frames.fetch(connection, sa.select(TABLE).order_by(TABLE.c.id))
    pd.testing.assert_frame_equal(found, rows, check_exact=True)


@pytest.mark.parametrize("store", ["postgresql"], indirect=True)
def test_a_whole_number_that_does_not_fit_is_refused(store):
    with store.writing() as connection:
        TABLE.create(connection)
    with pytest.raises(StoreError, match="whole is too large"), store.writing() as connection:
        frames.insert(connection, TABLE, pd.DataFrame({"id": [1], "whole": [2**31]}))
