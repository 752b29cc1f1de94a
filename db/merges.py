"""Issuers that were found to be one. The id that was given up is never used again."""

import pandas as pd
import sqlalchemy as sa

from db.frames import fetch
from db.reading import Reader, read_rows
from db.schema.base import SOURCE_COLUMNS, Versioned
from db.schema.ledger import revisions, sources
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
    rows, key = table.table, list(table.key)
    withdrawn = sa.select(sources.c.id).join(revisions).where(revisions.c.withdrawn_in.is_not(None))
    query = sa.select(*rows.c[*table.columns, *SOURCE_COLUMNS]).order_by(rows.c.written_in)
    query = query.where(
        rows.c.issuer_id.in_(kept), sa.func.coalesce(rows.c.source_id, 0).not_in(withdrawn)
    )
    former = fetch(connection, query)
    former = former.assign(issuer_id=former["issuer_id"].replace(kept)).merge(ended[key])
    return pd.concat([former, restored], ignore_index=True).drop_duplicates(key, keep="last")
