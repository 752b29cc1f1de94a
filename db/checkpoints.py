"""Where the scoring of each source can go on from."""

from collections.abc import Sequence

import pandas as pd
import sqlalchemy as sa

from db.frames import fetch, insert
from db.reading import Reader
from db.schema.alerts import move_checkpoints as checkpoints
from db.schema.ledger import runs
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


def write(reader: Reader, rows: pd.DataFrame) -> None:
    """Only while the reader's run is under way: a worker that was given up on may answer late."""
    run = reader.snapshot.run
    inputs = reader.snapshot.inputs
    under_way = sa.select(runs.c.id).filter_by(id=run, input_revision=inputs, revision=None)
    with reader.store.writing() as connection:
        if connection.scalar(under_way):
            connection.execute(checkpoints.delete().where(checkpoints.c.source.in_(rows["source"])))
            insert(connection, checkpoints, rows.assign(run=run))
