"""The Covered Bond Label's Harmonised Transparency Template, read by its field codes."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from engine.errors import InputError, quoted
from engine.intake.cells import (
    cell_problem,
    find_date_order,
    find_decimal_mark,
    is_blank,
    is_gap,
    read_date,
    read_number,
    read_text,
)
from engine.intake.column_mappings import ColumnMapping, Options
from engine.intake.grids import Grid, header_key
from engine.problems import Code, Note, Problem, Remedy

_LAYOUT = "Harmonised Transparency Template"
_CODE = re.compile(r"[GM]\.\d+[AB]?\.\d+\.\d+")
_NO_DATA = re.compile(r"ND ?\d|\[.*\]", re.IGNORECASE)  # Or the blank form's own placeholder.
_CODE_ROWS = 2000
_CODE_COLUMNS = 4
_PLAIN = {
    "cover_assets_mn": "G.3.1.1",
    "covered_bonds_mn": "G.3.1.2",
    "mortgage_mn": "G.3.3.1",
    "public_mn": "G.3.3.2",
    "substitute_mn": "G.3.3.4",
    "asset_life_years": "G.3.4.1",
    "bond_life_years": "G.3.5.1",
    "residential_mn": "M.7.1.1",
    "commercial_mn": "M.7.1.2",
}
# "Voluntary" is only the part above the minimum, so it is not read.
_OC_HEADINGS = {
    "oc_pct": "actual",
    "required_oc_pct": "legal|statutory|regulatory",
    "committed_oc_pct": "committed|contractual",
}


class _Line(NamedTuple):
    """A field's code, then its label, then its values."""

    grid: Grid
    row: int
    column: int
    code: str

    @property
    def label(self) -> str:
        return header_key(str(self.cell(-1) or ""))

    def cell(self, place: int) -> object:
        cells = self.grid.cells[self.row, self.column + 2 + place :]
        if not len(cells) or is_blank(cells[0]) or is_gap(cells[0]):
            return None
        return None if _NO_DATA.fullmatch(str(cells[0]).strip()) else cells[0]

    def under(self, heading: str) -> int | None:
        """The place whose heading, in the line above, matches."""
        above = next(filter(any, map(self.grid.texts, range(self.row - 1, -1, -1))), [])
        found = (
            i for i, text in enumerate(above[self.column + 2 :]) if re.search(heading, text.lower())
        )
        return next(found, None)

    def error(self, place: int, cause: str | ValueError) -> InputError:
        where = self.grid.at(self.row, self.column + 2 + place)
        error = ValueError(cause) if isinstance(cause, str) else cause
        problem = cell_problem(quoted(self.cell(place)), error)
        return InputError(problem.at(f"{where} ({self.code})"))


def _lines(grid: Grid) -> Iterator[_Line]:
    for row, cells in enumerate(grid.cells[:_CODE_ROWS, :_CODE_COLUMNS].tolist()):
        for column, cell in enumerate(cells):
            if isinstance(cell, str) and _CODE.fullmatch(code := cell.strip().upper()):
                yield _Line(grid, row, column, code)
                break


class _Template:
    def __init__(self, lines: list[_Line], options: Options) -> None:
        self.options = options
        self.lines = dict[str, _Line]()
        self.values: dict[str, Any] = {}
        self.read: list[str] = []
        for line in lines:
            first = self.lines.setdefault(line.code, line)
            if line.code in _PLAIN.values() and first.cell(0) != line.cell(0):
                other = first.grid.at(first.row)
                raise line.error(0, f"differs from {other}. Import one cover pool at a time")
        codes = (*_PLAIN.values(), "G.3.2.1", "M.7.9.1")
        cells = [one.cell(i) for one in lines if one.code in codes for i in range(3)]
        self.decimal = options.decimal or find_decimal_mark(cells)

    def labelled(self, prefix: str, label: str) -> _Line | None:
        """The codes of some fields have moved between editions."""
        found = (one for one in self.lines.values() if one.code.startswith(prefix))
        return next((one for one in found if re.search(label, one.label)), None)

    def number(self, line: _Line | None, place: int | None = 0) -> tuple[float, str] | None:
        if line is None or place is None or (cell := line.cell(place)) is None:
            return None
        try:
            return read_number(cell, self.decimal)
        except ValueError as error:
            raise line.error(place, error) from error

    def keep(self, name: str, value: Any, line: _Line) -> None:
        self.values[name] = value
        self.read.append(
            f"{line.code} {name} {f'{value:,.10g}' if isinstance(value, float) else value}"
        )

    def share(self, name: str, line: _Line | None, place: int | None, scale: float) -> None:
        """`scale` turns a number without a percent sign into percent."""
        if line and (found := self.number(line, place)):
            factor = {"": scale, "%": 1.0, "bp": 0.01}[found[1]]
            self.keep(name, float(f"{found[0] * factor:.12g}"), line)

    def amounts(self) -> None:
        for name, code in _PLAIN.items():
            if (line := self.lines.get(code)) and (found := self.number(line)):
                if found[1]:
                    raise line.error(0, "is a share, where an amount or years should be")
                self.keep(name, found[0], line)
        for name in ("cover_assets_mn", "covered_bonds_mn"):
            if not self.values.get(name, 0) > 0 and name not in self.options.constants:
                line = self.lines["G.3.1.1"]
                raise InputError(
                    f"{line.grid.place}: {_PLAIN[name]} ({name}) has no amount above zero."
                )

    def shares(self) -> None:
        """They come as fractions or as percentages, so each is compared with one that is known."""
        scale = 100.0
        line = self.lines.get("G.3.2.1")
        places = {name: line.under(text) for name, text in _OC_HEADINGS.items()} if line else {}
        found = {name: self.number(line, place) for name, place in places.items()}
        bare = {name: one[0] for name, one in found.items() if one and not one[1]}
        assets, bonds = (self.values.get(name) for name in ("cover_assets_mn", "covered_bonds_mn"))
        if bare.get("oc_pct") and assets and bonds:
            scale = min(
                (100.0, 1.0), key=lambda s: abs(s * bare["oc_pct"] - 100 * (assets / bonds - 1))
            )
        elif any(value >= 1 for value in bare.values()):
            scale = 1.0
        for name, place in places.items():
            self.share(name, line, place, scale)
        whole = self.number(self.lines.get("M.7.1.4"), 2)
        if whole and round(whole[0]) in (1, 100):
            scale = 100 / round(whole[0])
        line = self.lines.get("M.7.9.1")
        self.share("npl_pct", line, line.under("total") if line else None, scale)
        line = self.labelled("M.7A", "weightedaverageltv")
        if ltv := self.number(line):
            self.share("ltv_pct", line, 0, 100.0 if ltv[0] <= 2 else 1.0)

    def cut_off(self) -> None:
        line = self.labelled("G.1.1", "cutoff") or self.lines.get("G.1.1.5")
        if not line or (cell := line.cell(0)) is None or "date" in self.options.constants:
            return
        try:
            day = read_date(cell, self.options.date_order or find_date_order([cell]))
        except ValueError as error:
            raise line.error(0, error) from error
        self.keep("date", day, line)

    def text(self, code: str) -> str:
        cell = self.lines[code].cell(0) if code in self.lines else None
        return "" if cell is None else read_text(cell)


def _currency(grid: Grid) -> str:
    for row, keys in grid.headers():
        if any("domesticcurrency" in key for key in keys):
            return next((text for text in grid.texts(row) if re.fullmatch("[A-Za-z]{3}", text)), "")
    return ""


def _pool_type(values: dict[str, Any]) -> str | None:
    parts = {kind: values.get(f"{kind}_mn", 0) for kind in ("mortgage", "public")}
    largest = max(parts, key=parts.__getitem__)
    if 2 * parts[largest] > values.get("cover_assets_mn", 0):
        return largest
    return "other" if any(f"{kind}_mn" in values for kind in parts) else None


def _read(grids: list[Grid], options: Options) -> list[ColumnMapping]:
    lines = [line for grid in grids for line in _lines(grid)]
    if not (anchor := next((line for line in lines if line.code == "G.3.1.1"), None)):
        return []
    template = _Template(lines, options)
    grid = anchor.grid
    values = template.values
    notes: list[Note] = []
    if issuer := template.text("G.1.1.2"):
        template.keep("issuer", issuer, template.lines["G.1.1.2"])
    template.cut_off()
    template.amounts()
    template.shares()
    if currency := _currency(grid):
        values["currency"] = currency
    elif "currency" not in options.constants:
        cause = "no currency is stated, so it is taken as EUR; for another"
        note = Problem(Code.MISSING_VALUE, cause)
        notes.append(note.advise(Remedy.GIVE_OPTIONAL_CONSTANT, "currency", "VALUE"))
    if kind := _pool_type(values):
        values |= {"pool_type": kind, "programme": kind}
    if {"cover_assets_mn", "covered_bonds_mn"} <= set(values):
        oc = 100 * (values["cover_assets_mn"] / values["covered_bonds_mn"] - 1)
        notes.append(f"the amounts give an over-collateralisation of {oc:,.2f}%")
    if missing := [code for name, code in _PLAIN.items() if name not in values]:
        notes.append(f"no value in {', '.join(missing)}")
    used = {line.grid.sheet for line in lines}
    if others := [one.sheet for one in grids if one.sheet not in used]:
        notes.append(f"sheets left out: {', '.join(others)}")
    check = f"check these against the template: {'; '.join(template.read)}"
    rows = np.array([anchor.row])
    mappings = [
        ColumnMapping("cover_pools", _LAYOUT, grid, rows, notes=[check, *notes]).fill(**values)
    ]
    if issuer and (country := template.text("G.1.1.1")):
        about = ColumnMapping("issuers", _LAYOUT, grid, rows, is_incidental=True)
        mappings.append(about.fill(issuer=issuer, country=country))
    return mappings


WORKBOOKS = [_read]
