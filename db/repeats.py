"""Which stored rows a later file said again, so that they outlast their own file's withdrawal.

A row is known by its file and cell. Files repeat whole stretches, so runs of cells are stored.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from db.frames import fetch, insert
from db.schema.base import Versioned
from db.schema.ledger import repeats, revisions, sources
from db.store import Connection

_CELLS_PER_ROW = 1 << 15  # More than a file may have.


def _cells(rows: pd.DataFrame) -> NDArray[np.float64]:
    """Numbered in reading order. Only the rows of wide sheets have a column."""
    row, column = (rows[name].to_numpy(float) for name in ("source_row", "source_column"))
    return np.where(np.isnan(column), row, row * _CELLS_PER_ROW + column)


def repeated(stored: pd.DataFrame, by_source: NDArray[np.float64]) -> pd.DataFrame:
    """For `record`. Rows set by hand have no file, and are never withdrawn."""
    found = {"source_id": by_source, "repeated_id": stored["source_id"], "cell": _cells(stored)}
    return pd.DataFrame(found).dropna()


def record(connection: Connection, table: Versioned, found: Sequence[pd.DataFrame]) -> None:
    if not any(map(len, found)):
        return
    rows = pd.concat(found).sort_values(["source_id", "repeated_id", "cell"])
    steps = rows.diff()
    is_first = (steps["source_id"] != 0) | (steps["repeated_id"] != 0) | (steps["cell"] > 1)
    runs = rows[is_first].rename(columns={"cell": "first_cell"})
    last = rows["cell"].to_numpy()[np.roll(is_first, -1)]
    insert(connection, repeats, runs.assign(last_cell=last, table_name=table.name))


def relying_on(imported: int) -> sa.CompoundSelect[int]:
    """The sources whose rows an import wrote or repeated."""
    own = sa.select(sources.c.id).where(sources.c.revision == imported)
    return own.union(sa.select(repeats.c.repeated_id).where(repeats.c.source_id.in_(own)))


def tables_repeated(imported: int) -> sa.Select[str]:
    return sa.select(repeats.c.table_name).join(sources).where(sources.c.revision == imported)


def standing(connection: Connection, table: Versioned, rows: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether an import that is in force wrote or repeated each row."""
    withdrawn = sa.select(sources.c.id).join(revisions).where(revisions.c.withdrawn_in.is_not(None))
    stands = ~np.isin(rows["source_id"], connection.scalars(withdrawn).all())
    query = sa.select(repeats).order_by(repeats.c.first_cell)
    query = query.where(
        repeats.c.table_name == table.name,
        repeats.c.repeated_id.in_(withdrawn),
        repeats.c.source_id.not_in(withdrawn),
    )
    cells = _cells(rows)
    for source, runs in fetch(connection, query).groupby("repeated_id"):
        own = (rows["source_id"] == source).to_numpy()
        run = np.searchsorted(runs["first_cell"], cells[own], "right") - 1
        stands[own] = (run >= 0) & (cells[own] <= runs["last_cell"].cummax().to_numpy()[run])
    return stands
