"""What a person sees of an upload before confirming it."""

from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel

from db.corrections import altered_rows
from db.reading import read_rows
from db.schema.base import Versioned
from db.schema.market import ISSUERS
from db.store import Connection
from engine.errors import InputError
from engine.intake.checking import Checked
from engine.intake.column_mappings import Options
from engine.intake.fields import Number
from engine.intake.importing import Imported
from engine.intake.profiles import Profile
from engine.problems import Note, Problem

_PREVIEW_ROWS = 6
_MAX_SERIES = 8
MAX_ALTERED = 50
_MAX_BAD_ROWS = 200
UNIT_NAMES = {"bp": "basis points", "%": "percent", "decimal": "fractions", "million": "millions"}


class Choices(BaseModel, frozen=True):
    """What was said on the page about one file."""

    profile: Profile | None = None
    profile_name: str = ""
    table: str | None = None
    constants: dict[str, str] = {}
    units: dict[str, str] = {}
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    skip_bad: bool = False

    @property
    def options(self) -> Options:
        return Options(**{name: value for name, value in self if name != "profile_name"})


class Part(BaseModel):
    """What one sheet gives to one table."""

    place: str
    layout: str
    table: str
    counts: dict[str, int]
    dates: str
    notes: list[Note]
    units: list[str]
    preview: list[dict[str, str]]
    problems: str = ""  # Of the rows that were skipped.
    bad_rows: list[dict[str, str]] = []  # The first few of their keys, as far as they are known.


class Refusable(BaseModel):
    error: str = ""  # In the command line's words, for logs and alerts.
    problems: list[Problem] = []  # The same as data. A review by an earlier version has none.

    def refuse(self, error: InputError) -> None:
        self.error = str(error)
        self.problems = list(error.problems)


class FileReview(Refusable):
    parts: list[Part] = []


class Review(Refusable):
    """Its own error is of the files together, or against what is stored."""

    files: list[FileReview] = []
    new_issuers: list[str] = []
    altered: list[dict[str, str]] = []

    @property
    def parts(self) -> list[Part]:
        return [part for file in self.files for part in file.parts]

    @property
    def skipped(self) -> int:
        return sum(part.counts["skipped"] for part in self.parts)

    @property
    def first_problem(self) -> str:
        refusals = [self.error, *(file.error for file in self.files)]
        problems = [part.problems for part in self.parts]
        return next(filter(None, (*refusals, *problems)), "").partition("\n")[0]


def _shown(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    return f"{value:,.12g}" if isinstance(value, float) else str(value)


def _spread_of(values: "pd.Series[float]", unit: str) -> str:
    low, middle, high = (
        f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
        for value in values.quantile([0, 0.5, 1])
    )
    return f"{low}{unit}" if low == high else f"{low} to {high}{unit}, typically {middle}"


def _units(checked: Checked) -> list[str]:
    frame = checked.frame
    if checked.table.name == "series":
        groups = frame.groupby(frame["unit"].fillna("(unit not given)"))
        return [
            f"{rows['name'].nunique():,} series: {_spread_of(rows['value'], f' {unit}')}"
            for unit, rows in list(groups)[:_MAX_SERIES]
        ]
    lines = []
    for field in checked.table.fields:
        if isinstance(field.kind, Number) and frame[field.name].notna().any():
            unit = {"bp": " bp", "%": "%"}.get(field.kind.unit, "")
            column = checked.mapping.columns.get(field.name)
            bare = column.bare_unit if column and column.bare_unit != field.kind.unit else ""
            origin = f" (read as {UNIT_NAMES.get(bare, bare)}, and converted)" if bare else ""
            lines.append(f"{field.name}: {_spread_of(frame[field.name], unit)}{origin}")
    return lines


def describe(checked: Checked, imported: Imported | None) -> Part:
    """Without `imported`, the file has been read but not compared with the store."""
    frame = checked.frame
    mapping = checked.mapping
    names = [field.name for field in checked.table.fields if field.name in mapping.columns]
    days = frame["date"].dropna() if "date" in frame else frame[:0]
    span = dict.fromkeys(map(_shown, (days.min(), days.max()))) if len(days) else {}
    counts = {"rows": len(frame), "skipped": checked.skipped}
    return Part(
        place=mapping.grid.place,
        layout=mapping.layout,
        table=checked.table.target.name,
        counts=counts | (vars(imported.counts) if imported else {}),
        dates=" to ".join(span),
        notes=mapping.notes,
        units=_units(checked),
        problems=checked.problems,
        bad_rows=[
            {str(name): _shown(value) for name, value in row.items() if pd.notna(value)}
            for row in checked.bad_rows.head(_MAX_BAD_ROWS).to_dict("records")
        ],
        preview=[
            {"row": str(row["source_row"]), **{name: _shown(row[name]) for name in names}}
            for row in frame.head(_PREVIEW_ROWS).to_dict("records")
        ],
    )


def alterations(connection: Connection, table: Versioned, revision: int) -> list[dict[str, str]]:
    """Some of the stored values that the revision replaces."""
    names = read_rows(connection, ISSUERS, revision).set_index("issuer_id")["issuer"]

    def shown(column: str, value: Any) -> str:
        return _shown(names.get(value) if column == "issuer_id" else value)

    return [
        {
            "table": table.name,
            "row": " ".join(filter(None, (shown(column, row[column]) for column in table.key))),
            "column": name.removesuffix("_id"),
            "stored": shown(name, row[f"old_{name}"]),
            "new": shown(name, row[name]),
        }
        for row in altered_rows(connection, table, revision, MAX_ALTERED).to_dict("records")
        for name in table.values
        if row[name] != row[f"old_{name}"] and not pd.isna([row[name], row[f"old_{name}"]]).all()
    ]
