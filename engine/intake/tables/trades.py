"""Reported swap trades, and the index levels that follow from them."""

import pandas as pd

from db.schema.market import SERIES, SERIES_INFO
from db.schema.public import REPORTED_TRADES
from db.writing import Counts
from engine.intake.fields import DATE, TEXT, DateField, Field, Number, TextField, code, one_of
from engine.intake.index_levels import daily_levels, series_of, standing_trades
from engine.intake.tables.base import InputTable, Writer

_IDENTIFIER = code(r"\d{1,40}", "a dissemination identifier, which has digits only")
_UPPER = TextField(str.upper)
_ACTIONS = ("NEWT", "MODI", "CORR", "TERM", "EROR", "REVI", "PRTO", "POSC", "VALU", "MARU")
_IDS_PER_QUERY = 10_000


def _with_relatives(writer: Writer, messages: pd.DataFrame) -> pd.DataFrame:
    """And all that they cite or are cited by, on whichever day."""
    asked: set[str] = set()
    while wanted := sorted({*messages["message"], *messages["original"].dropna()} - asked):
        asked.update(wanted)
        found = [
            writer.stored(REPORTED_TRADES, **{column: wanted[begin : begin + _IDS_PER_QUERY]})
            for column in ("message", "original")
            for begin in range(0, len(wanted), _IDS_PER_QUERY)
        ]
        messages = pd.concat([messages, *found]).drop_duplicates(list(REPORTED_TRADES.key))
    return messages.reset_index(drop=True)


def _write_levels(writer: Writer, frame: pd.DataFrame) -> None:
    touched = series_of(_with_relatives(writer, frame[list(REPORTED_TRADES.columns)]))
    touched = touched.drop_duplicates(["date", "name"])
    if touched.empty:
        writer.mapping.notes.append("no trades in an on-the-run index, so no levels")
        return
    days = touched["date"].unique()
    underliers = touched["underlier"].unique()
    messages = _with_relatives(
        writer, writer.stored(REPORTED_TRADES, date=days, underlier=underliers)
    )
    levels, misscaled = daily_levels(standing_trades(messages))
    rows = touched[["date", "name", "unit", "role"]].merge(levels, how="left")
    # A day whose trades were all cancelled loses its level.
    known = writer.stored(SERIES, date=days, name=touched["name"].unique())[["date", "name"]]
    is_known = rows.merge(known.assign(known=True), how="left")["known"].notna()
    rows = rows[rows["value"].notna() | is_known]
    # A level has no row of its own; it cites the file's first.
    rows = rows.assign(source_id=frame["source_id"].iloc[0], source_row=frame["source_row"].min())
    if len(rows):
        writer.upsert(SERIES_INFO, rows.drop_duplicates("name"))
        writer.upsert(SERIES, rows)
    writer.mapping.notes.append(f"daily index levels, in series: {rows['value'].count():,}")
    if misscaled:
        writer.mapping.notes.append(f"quotes in no plausible unit, not counted: {misscaled:,}")


def _write(writer: Writer, frame: pd.DataFrame) -> Counts:
    counts = writer.upsert(REPORTED_TRADES, frame)
    if counts.added + counts.changed:
        _write_levels(writer, frame)
    return counts


TABLES = [
    InputTable(
        "reported_trades",
        REPORTED_TRADES,
        (
            DATE,
            Field("underlier", _UPPER, default=""),
            Field("message", _IDENTIFIER, required=True),
            Field("original", _IDENTIFIER),
            Field("action", one_of(dict.fromkeys(_ACTIONS, "")), required=True),
            Field("event", _UPPER),
            Field("product", TEXT),
            Field("notation", TEXT),
            Field("maturity", DateField()),
            Field("quote", Number("", -1e30, 1e30)),  # A row of nines stands for "not known".
        ),
        key=REPORTED_TRADES.key,
        is_native=False,
        write=_write,
    )
]
