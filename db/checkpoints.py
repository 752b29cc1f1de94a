"""Where the scoring of each source can go on from."""

from collections.abc import Sequence

import pandas as pd
import sqlalchemy as sa

from db.frames import fetch, insert
from db.schema.alerts import move_checkpoints as checkpoints
from db.store import Store


def forget_after(store: Store, run: int) -> None:
    """Those of runs that were not published, or whose scoring failed."""
    with store.writing() as connection:
        connection.execute(checkpoints.delete().where(checkpoints.c.run > run))


def read_dates(store: Store) -> "pd.Series[pd.Timestamp]":
    with store.reading() as connection:
        rows = fetch(connection, sa.select(*checkpoints.c["source", "date"]))
    return rows.set_index("source")["date"]


def read(store: Store, sources: Sequence[str], before_run: int) -> pd.DataFrame:
    query = sa.select(checkpoints).where(
        checkpoints.c.source.in_(sources), checkpoints.c.run < before_run
    )
    with store.reading() as connection:
        return fetch(connection, query)


def write(store: Store, rows: pd.DataFrame) -> None:
    with store.writing() as connection:
        connection.execute(checkpoints.delete().where(checkpoints.c.source.in_(rows["source"])))
        insert(connection, checkpoints, rows)
