"""A column mapping says which cells of a grid make which columns; parsing it gives typed rows."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from db.frames import DATE
from engine.errors import MAX_LISTED, and_more, quoted
from engine.intake import limits
from engine.intake.cells import (
    Dialect,
    cell_problem,
    find_date_order,
    find_decimal_mark,
    is_blank,
    is_gap,
)
from engine.intake.fields import DateField, Field, Number, Yearly
from engine.intake.grids import Cells, Grid
from engine.intake.profiles import Profile
from engine.problems import Code, Note, Problem, Remedy

Indices = NDArray[np.int64]
# One answer settles these for every row, so skipping the rows is no remedy.
_ABOUT_THE_FILE = (Code.AMBIGUOUS_NUMBER, Code.AMBIGUOUS_DATE, Code.DOUBTFUL_UNIT)
_MISSING = Problem(Code.MISSING_VALUE, "a value is missing")


@dataclass(frozen=True)
class Options:
    """What the user says about the files."""

    table: str | None = None
    constants: Mapping[str, str] = field(default_factory=dict)
    headers: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    date_order: str | None = None
    encoding: str | None = None
    skip_bad: bool = False
    dry_run: bool = False
    units: Mapping[str, str] = field(default_factory=dict)  # Of numbers written without one.
    profile: Profile | None = None


class Column(NamedTuple):
    cells: Cells
    origin: int | Indices | None = None  # The grid column of each cell; None if not from one.
    bare_unit: str = ""  # Of numbers written without one, if it is not the field's own.


@dataclass
class ColumnMapping:
    table: str
    layout: str
    grid: Grid
    rows: Indices
    columns: dict[str, Column] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    # Describes things in passing: it fills blanks and never overrides what is stored.
    is_incidental: bool = False
    is_simulated: bool = False
    settled: tuple[str, ...] = ()  # Columns to which the layout has applied --set itself.
    units: Mapping[str, str] = field(default_factory=dict)  # As a profile gives them.
    vouched: tuple[str, ...] = ()  # Columns whose unit the user stated for this very file.

    def take(self, **origins: int | None) -> "ColumnMapping":
        rows: Indices | slice = self.rows
        if len(self.rows) and (np.diff(self.rows) == 1).all():
            rows = slice(self.rows[0], self.rows[-1] + 1)  # A view of the grid takes no memory.
        for name, origin in origins.items():
            if origin is not None:
                self.columns[name] = Column(self.grid.cells[rows, origin], origin)
        return self

    def fill(self, **values: Any) -> "ColumnMapping":
        """Columns that the layout knows: one value, or one for each row."""
        for name, value in values.items():
            self.columns[name] = Column(np.broadcast_to(np.array(value, object), len(self.rows)))
        return self

    def origins(self, name: str) -> Indices | None:
        origin = self.columns[name].origin if name in self.columns else None
        return None if origin is None else np.broadcast_to(origin, len(self.rows))


def has_value(cells: Cells) -> NDArray[np.bool_]:
    codes, distinct = pd.factorize(cells.ravel())
    is_value = np.array([not (is_blank(cell) or is_gap(cell)) for cell in distinct], bool)
    return is_value[codes].reshape(cells.shape)


def melt(
    table: str,
    layout: str,
    grid: Grid,
    rows: Indices,
    name: str,
    headings: Mapping[int, Mapping[str, Any]],
) -> ColumnMapping:
    """One row for each filled cell of a wide sheet, with what its column's heading says."""
    origins = np.array(list(headings))
    block = grid.cells[np.ix_(rows, origins)]
    row, position = np.nonzero(has_value(block))
    mapping = ColumnMapping(
        table, layout, grid, rows[row], {name: Column(block[row, position], origins[position])}
    )
    for said in next(iter(headings.values())):
        values = np.array([heading[said] for heading in headings.values()], object)
        mapping.fill(**{said: values[position]})
    return mapping


def missing_column(grid: Grid, name: str) -> Problem:
    problem = Problem(Code.MISSING_COLUMN, f"no column for {name}", grid.place)
    return problem.advise(Remedy.GIVE_CONSTANT, name)


class Parsed:
    """Typed rows, and the first thing wrong with each."""

    def __init__(self, mapping: ColumnMapping, fields: Sequence[Field], options: Options) -> None:
        self.mapping = mapping
        self._options = options
        size = len(mapping.rows)
        self._views: list[pd.Series[Any]] = []
        self.is_bad = np.zeros(size, bool)
        self.culprits = np.full(size, None)  # The column at fault in each bad row.
        self._faults = np.full(size, None)  # What `reject` was told about it.
        present = [f for f in fields if f.name in mapping.columns]
        coded = {f.name: pd.factorize(mapping.columns[f.name].cells) for f in present}
        dialect = self._dialect(present, {name: cells for name, (_, cells) in coded.items()})
        columns = {}
        for f in fields:
            codes, distinct = coded.pop(f.name, (np.zeros(size, int), np.array([""], object)))
            columns[f.name] = self._read(f, codes, distinct, dialect)
        self.frame = pd.DataFrame(columns, copy=False)

    @property
    def skips_bad_rows(self) -> bool:
        return self._options.skip_bad

    def _dialect(self, fields: Sequence[Field], distinct: Mapping[str, Cells]) -> Dialect:
        def cells_of(kind: type) -> Iterable[object]:
            written = (f for f in fields if self.mapping.origins(f.name) is not None)
            return chain.from_iterable(
                distinct[f.name] for f in written if isinstance(f.kind, kind)
            )

        def numbers() -> Iterable[object]:
            lists = (cell.split() for cell in cells_of(Yearly) if isinstance(cell, str))
            return chain(cells_of(Number), *lists)

        decimal = self._options.decimal or find_decimal_mark(numbers())
        may_use_comma = self.mapping.grid.delimiter in (";", "\t") or self.mapping.grid.is_workbook
        texts = (cell for cell in numbers() if isinstance(cell, str))
        if not (decimal or any("," in text or (may_use_comma and "." in text) for text in texts)):
            decimal = "."
        return Dialect(decimal, self._options.date_order or find_date_order(cells_of(DateField)))

    def _read(
        self, f: Field, codes: Indices, distinct: Cells, dialect: Dialect
    ) -> "pd.Series[Any]":
        if self.mapping.origins(f.name) is None:
            dialect = Dialect(".", self._options.date_order)
        bare_unit = self.mapping.columns[f.name].bare_unit if f.name in self.mapping.columns else ""
        values = np.full(len(distinct), f.default, object)
        causes = np.full(len(distinct), None)
        todo = np.arange(len(distinct))
        if isinstance(f.kind, Number) and dialect.decimal == "." and bare_unit in ("", f.kind.unit):
            plain = np.array([_plain_number(cell) for cell in distinct], float)
            with np.errstate(invalid="ignore"):
                is_done = f.kind.admits(plain)
            values[is_done] = plain[is_done]
            todo = todo[~is_done]
        for i in todo:
            cell = distinct[i]
            # "NA" may be a name or a country code.
            is_word = cell == "NA" and f.name in ("issuer", "name", "country", "aliases")
            try:
                if is_blank(cell) or (is_gap(cell) and not is_word):
                    causes[i] = _MISSING if f.required else None
                elif isinstance(f.kind, Number):
                    values[i] = f.kind.read(cell, dialect, bare_unit)
                else:
                    values[i] = f.kind.read(cell, dialect)
            except ValueError as error:
                values[i] = None
                causes[i] = cell_problem(quoted(cell), error)
        if (is_wrong := pd.notna(causes)).any():
            self.reject(is_wrong[codes], f.name, causes[codes])
        dtype: Any = {Number: float, DateField: DATE}.get(type(f.kind), object)
        typed = values.astype(dtype)
        is_view = len(values) == 1 and len(codes) > limits.MANY_ROWS
        cells = np.broadcast_to(typed, len(codes)) if is_view else typed[codes]
        column: pd.Series[Any] = pd.Series(cells, dtype=dtype, copy=False)
        if is_view:  # One value takes no memory. While it is kept, pandas copies before writing.
            self._views.append(column)
        return column

    def reject(self, is_wrong: Any, name: str, cause: str | Problem | Cells) -> None:
        """Marks rows as bad in the column `name`, with one cause for all or one for each row.

        A cause that is only a text has the code BAD_VALUE.
        """
        fresh = np.asarray(is_wrong) & ~self.is_bad
        self._faults[fresh] = cause if isinstance(cause, str | Problem) else cause[fresh]
        self.culprits[fresh] = name
        self.is_bad |= fresh

    @property
    def causes(self) -> list[str]:
        """For a form: each row's cause, without place or advice. A good row's is empty."""
        return [self._fault(row).cause if bad else "" for row, bad in enumerate(self.is_bad)]

    def _fault(self, index: int) -> Problem:
        fault = self._faults[index]
        return fault if isinstance(fault, Problem) else Problem(Code.BAD_VALUE, fault)

    def _is_in_a_constant(self, index: int) -> bool:
        name = self.culprits[index]
        return name in self._options.constants and self.mapping.origins(name) is None

    def _problem(self, index: int) -> Problem:
        name = self.culprits[index]
        if self._is_in_a_constant(index):
            return self._fault(index).advise(Remedy.CORRECT_CONSTANT, name)
        origins = self.mapping.origins(name)
        column = None if origins is None else int(origins[index])
        place = self.mapping.grid.at(self.mapping.rows[index], column)
        return self._fault(index).at(f"{place} ({name})")

    def file_problem(self) -> Problem | None:
        """A problem of the whole file that shows in its rows: a bad constant, or an ambiguity."""
        bad = np.flatnonzero(self.is_bad).tolist()
        if bad and self._is_in_a_constant(bad[0]):
            return self._problem(bad[0])
        for index in bad:
            fault = self._faults[index]
            if isinstance(fault, Problem) and fault.code in _ABOUT_THE_FILE:
                return self._problem(index)
        return None

    def problems(self) -> list[Problem]:
        """The file's problem if it has one, else those of the first few bad rows."""
        if problem := self.file_problem():
            return [problem]
        bad = np.flatnonzero(self.is_bad)
        problems = [self._problem(index) for index in bad[:MAX_LISTED]]
        if len(bad) > MAX_LISTED:
            problems.append(Problem(Code.UNCLASSIFIED, and_more(len(bad) - MAX_LISTED)))
        return problems


def _plain_number(cell: Any) -> float:
    try:
        return np.nan if isinstance(cell, bool) or "_" in str(cell) else float(cell)
    except (TypeError, ValueError):
        return np.nan
