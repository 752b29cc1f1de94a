"""Ready-made series. A series has one unit and one role, whatever the date."""

import pandas as pd

from db.schema.market import SERIES, SERIES_INFO
from db.writing import Counts
from engine.errors import InputError, quoted
from engine.intake.column_mappings import Parsed
from engine.intake.fields import CONFIRMED, DATE, TEXT, Field, Number, TextField
from engine.intake.screening import screen
from engine.intake.tables.base import InputTable, Writer
from engine.problems import Code, Problem, Remedy

_UNITS = {
    **dict.fromkeys(("bp", "bps", "basis points"), "bp"),
    **dict.fromkeys(("pct", "%", "percent", "per cent"), "pct"),
}
_SIGNS = {"%": "pct", **dict.fromkeys("pPsS", "bp")}  # The last sign of a value with a unit.


def unit_name(text: str) -> str:
    return _UNITS.get(text.lower(), text)


def _check(parsed: Parsed) -> None:
    series = parsed.frame
    cells = parsed.mapping.columns["value"].cells
    signs = [
        _SIGNS.get(cell.rstrip(" )")[-1:]) if isinstance(cell, str) else None for cell in cells
    ]
    if any(signs):
        written = pd.Series(signs, dtype=object).where(series["value"].notna())
        said = series["unit"].where(series["unit"].notna(), written)
        is_other = written.notna() & (written != said)
        parsed.reject(is_other, "value", "the value is written in another unit than the series")
        series["unit"] = said
    differs = series["unit"] != series.groupby("name")["unit"].transform("first")
    parsed.reject(differs & series["unit"].notna(), "unit", "the series has another unit above")


def _write(writer: Writer, frame: pd.DataFrame) -> Counts:
    said = (
        frame.drop(columns=["date", "value", "confirmed"]).groupby("name", as_index=False).first()
    )
    info = said.merge(writer.stored(SERIES_INFO), on="name", how="left", suffixes=("", "_stored"))
    for name, unit, stored in info[["name", "unit", "unit_stored"]].dropna().to_numpy():
        if unit != stored:
            cause = f"{quoted(name)} is stored in {stored}, not {unit}"
            problem = Problem(Code.CONFLICTING_UNIT, cause, writer.mapping.grid.place)
            raise InputError(problem.advise(Remedy.CHANGE_SERIES_UNIT))
    for column in ("unit", "role"):
        info[column] = info[column].where(info[column].notna(), info[f"{column}_stored"])
    if unknown := info.loc[info["unit"].isna(), "name"].tolist():
        cause = f"no unit for {len(unknown):,} of the series, such as {quoted(unknown[0])}"
        writer.mapping.notes.append(
            Problem(Code.UNKNOWN_UNIT, cause).advise(Remedy.SET_SERIES_UNIT)
        )
    is_spread = frame["name"].isin(info.loc[info["unit"] == "bp", "name"])
    if is_spread.any():
        frame = pd.concat([screen(writer, SERIES, frame[is_spread]), frame[~is_spread]])
    described = writer.upsert(SERIES_INFO, info)
    counts = writer.upsert(SERIES, frame)
    if described.changed and not counts.added + counts.changed:
        return Counts(0, described.changed, counts.unchanged - described.changed)
    return counts


TABLES = [
    InputTable(
        "series",
        SERIES,
        (
            DATE,
            Field("name", TEXT, required=True, synonyms=("series",)),
            Field("value", Number(is_any_unit=True)),
            Field("unit", TextField(unit_name)),
            Field("role", TextField(str.lower)),
            CONFIRMED,
        ),
        key=("date", "name"),
        quotes=("value",),
        blank_is_gap=True,
        check=_check,
        write=_write,
    )
]
