"""Which of a table's new rows are held, given the rows that are stored around them."""

from collections.abc import Collection, Iterator
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from db.frames import conform
from db.reading import read_rows
from db.schema.base import SOURCE_COLUMNS, Versioned
from db.schema.market import BOND_QUOTES, CDS_QUOTES, CURVES, SERIES
from db.store import Connection
from db.writing import upsert
from engine.intake import hold_reasons
from engine.intake.hold_reasons import HOLD_REASONS, Scale, find_hold_reasons
from engine.market.arrays import Bools, days, floats, ints

# Each table's figures, in the order in which pricing takes them.
SCALES: dict[Versioned, dict[str, Scale]] = {
    BOND_QUOTES: {
        "clean_price": hold_reasons.PRICE,
        "bid": hold_reasons.PRICE,
        "ask": hold_reasons.PRICE,
        "yield_pct": hold_reasons.RATE,
        "z_spread_bp": hold_reasons.BOND_SPREAD,
        "asw_bp": hold_reasons.BOND_SPREAD,
    },
    CDS_QUOTES: {"spread_bp": hold_reasons.CDS_SPREAD, "quoted_bp": hold_reasons.CDS_SPREAD},
    CURVES: {"rate_pct": hold_reasons.RATE},
    SERIES: {"value": hold_reasons.BOND_SPREAD},
}
_LOOK_BACK = timedelta(hold_reasons.LOOK_BACK_DAYS)
_MIN_FOR_COLUMN = 3  # Fewer small figures are no evidence of a unit.


class Judged(NamedTuple):
    held: np.ndarray  # For each new row: a doubt, or None.
    confirmed: np.ndarray
    by_column: dict[str, np.ndarray]  # The doubts about each figure, whether it is priced or not.


def _is_odd_company(table: Versioned, rows: pd.DataFrame, name: str, scale: Scale) -> Bools:
    """A new column of small fractions throughout; for curves, a day's curve of them."""
    values = rows[name].where(rows["is_new"])
    is_small = (values > 0) & (values < scale.column_floor)
    if table is CURVES:
        curves = is_small.groupby([rows[key] for key in ("date", "currency", "kind", "name")])
        return np.asarray(curves.transform("all") & (curves.transform("size") >= _MIN_FOR_COLUMN))
    is_whole = table is not SERIES and is_small.sum() == values.count() >= _MIN_FOR_COLUMN
    return np.asarray(is_small & (is_whole and bool((values % 1 > 0).any())))


def column_reasons(table: Versioned, rows: pd.DataFrame) -> Iterator[tuple[str, np.ndarray]]:
    """For rows with the table's key and figures, and held, is_new and is_settled."""
    line = ints(rows.groupby(list(table.key[1:]), sort=False).ngroup())
    order = np.lexsort((days(rows["date"]), line))
    for name, scale in SCALES[table].items():
        values = floats(rows[name])
        given = order[~np.isnan(values[order])]
        if not len(given):
            continue
        found = np.full(len(rows), None, object)
        found[given] = find_hold_reasons(
            scale,
            line[given],
            days(rows["date"])[given],
            values[given],
            is_odd=_is_odd_company(table, rows, name, scale)[given],
            is_settled=rows["is_settled"].to_numpy()[given],
            was_held=rows["held"].isin([scale.unit_reason, scale.zero_reason]).to_numpy()[given],
        )
        yield name, found


def priced_reasons(rows: pd.DataFrame, by_column: dict[str, np.ndarray]) -> np.ndarray:
    """Only a doubt about the figure that is priced holds a row."""
    held = np.full(len(rows), None, object)
    is_open = np.ones(len(rows), bool)
    for name, found in by_column.items():
        is_taken = is_open & pd.isna(held)
        held[is_taken] = found[is_taken]
        if name != "bid":  # It is priced together with its ask.
            is_open &= rows[name].isna().to_numpy()
    return held


def _stored_around(
    connection: Connection, revision: int, table: Versioned, new: pd.DataFrame
) -> pd.DataFrame:
    """From a little before the new rows, on to the last one that is held after them."""
    first = new["date"].min()
    subjects: dict[str, Any] = {table.subject: new[table.subject].unique()}
    held = read_rows(
        connection, table, revision, ["date"], first, held=list(HOLD_REASONS), **subjects
    )
    last = max([new["date"].max(), *held["date"]])
    columns = [*table.key, *SCALES[table], "held", "confirmed"]
    return read_rows(
        connection,
        table,
        stamp=revision,
        columns=columns,
        first=first - _LOOK_BACK,
        last=last,
        **subjects,
    )


def _twins(table: Versioned, stored: pd.DataFrame, new: pd.DataFrame) -> tuple[np.ndarray, Bools]:
    """Each new row's position among the stored ones, or -1; and whether its figures are equal."""
    if stored.empty or stored["date"].max() < new["date"].min():
        return np.full(len(new), -1), np.zeros(len(new), bool)
    key = list(table.key)
    twin = pd.MultiIndex.from_frame(stored[key]).get_indexer(pd.MultiIndex.from_frame(new[key]))
    is_same = twin >= 0
    for name in SCALES[table]:
        old = stored[name].to_numpy()[twin]
        is_same &= (old == new[name].to_numpy()) | (np.isnan(old) & new[name].isna().to_numpy())
    return twin, is_same


def judge(
    connection: Connection,
    revision: int,
    table: Versioned,
    frame: pd.DataFrame,
    vouched: Collection[str] = (),
) -> Judged:
    """Also releases the stored rows that the new ones put beyond doubt.

    A row that is stored already stays as it was judged. The unit of a `vouched` column was stated.
    """
    new = conform(frame, table.table, [*table.key, *SCALES[table], "held", "confirmed"])
    own_reason = new["held"].to_numpy(copy=True)  # Found in the row by itself.
    stored = _stored_around(connection, revision, table, new)
    twin, is_same = _twins(table, stored, new)

    confirmed = new["confirmed"].to_numpy(copy=True)
    inherits = is_same & np.isnan(confirmed)
    confirmed[inherits] = stored["confirmed"].to_numpy()[twin[inherits]]
    is_confirmed = confirmed == 1
    is_same[is_same] = stored["confirmed"].to_numpy()[twin[is_same]] != 1
    before = np.full(len(new), None, object)
    before[is_same] = stored["held"].to_numpy()[twin[is_same]]
    before[is_confirmed] = None
    new = new.assign(held=before, is_new=True, is_settled=is_same | is_confirmed)

    stored = stored[~np.isin(stored.index, twin)]
    is_open = stored["held"].notna() & (stored["date"] > new["date"].min())
    stored = stored.assign(is_new=False, is_settled=~is_open)
    rows = pd.concat([new, stored], ignore_index=True) if len(stored) else new
    by_column = dict(column_reasons(table, rows))
    for name in set(vouched) & set(by_column):
        found = by_column[name][: len(new)]
        found[found == SCALES[table][name].unit_reason] = None
    held = priced_reasons(rows, by_column)

    is_cleared = is_open & pd.isna(held[len(new) :]) & (stored["held"] != "recovery_unit")
    _release(connection, revision, table, stored.loc[is_cleared, list(table.key)])
    held = np.where(pd.isna(held[: len(new)]), own_reason, held[: len(new)])
    held[is_confirmed] = None
    return Judged(held, confirmed, {name: one[: len(new)] for name, one in by_column.items()})


def release_after(
    connection: Connection, revision: int, table: Versioned, removed: pd.DataFrame
) -> None:
    """Releases the rows that were doubted only for differing from these."""
    blank = dict.fromkeys(SCALES[table], np.nan)
    judge(connection, revision, table, removed.assign(**blank))


def _release(connection: Connection, revision: int, table: Versioned, keys: pd.DataFrame) -> None:
    if len(keys):
        columns = [*table.columns, *SOURCE_COLUMNS]
        rows = read_rows(connection, table, revision, columns, held=list(HOLD_REASONS)).merge(keys)
        upsert(connection, table, revision, rows.assign(held=None))
