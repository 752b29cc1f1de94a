"""Issuers that were found to be one. The id that was given up is never used again."""

import pandas as pd
import sqlalchemy as sa

from db import repeats
from db.frames import fetch
from db.reading import Reader, read_rows
from db.schema.base import SOURCE_COLUMNS, Versioned
from db.schema.uploads import ISSUER_MERGES
from db.store import Connection


def successors(connection: Connection, revision: int) -> dict[int, int]:
    """The id that now stands for each merged one."""
    rows = read_rows(connection, ISSUER_MERGES, revision)
    return dict(zip(rows["merged_id"].tolist(), rows["kept_id"].astype(int).tolist(), strict=True))


def successor(reader: Reader, issuer_id: int) -> int:
    with reader.store.reading() as connection:
        return successors(connection, reader.snapshot.inputs).get(issuer_id, issuer_id)


def follow(
    connection: Connection,
    table: Versioned,
    revision: int,
    ended: pd.DataFrame,
    restored: pd.DataFrame,
) -> pd.DataFrame:
    """The rows that a withdrawal restores, with those written under an id since merged."""
    if "issuer_id" not in table.columns or not (kept := successors(connection, revision)):
        return restored
    if "issuer_id" not in table.key:
        return restored.assign(issuer_id=restored["issuer_id"].replace(kept))
    rows = table.table
    key = list(table.key)
    query = sa.select(*rows.c[*table.columns, *SOURCE_COLUMNS]).order_by(rows.c.written_in)
    former = fetch(connection, query.where(rows.c.issuer_id.in_(kept)))
    former = former[repeats.standing(connection, table, former)]
    former = former.assign(issuer_id=former["issuer_id"].replace(kept)).merge(ended[key])
    return pd.concat([former, restored], ignore_index=True).drop_duplicates(key, keep="last")
