"""FRED's CSV downloads, and the JSON of its API."""

import json
import re
from pathlib import PurePath

import numpy as np

from engine.errors import InputError, quoted
from engine.intake.cells import cell_problem, find_decimal_mark, read_number
from engine.intake.column_mappings import Column, ColumnMapping, Options, melt
from engine.intake.grids import Grid
from engine.intake.layouts.native import check_shape
from engine.problems import Code, Problem, Remedy

LAYOUT = "FRED series"
CURVE_NAME = "Treasury par yields"
_TREASURY = re.compile(r"DGS(\d+)(MO)?")
_UNNAMED = "VALUE"
# FRED gives all of these but the VIX in percent.
_KINDS = (
    (_TREASURY, "pct", "rate"),
    (re.compile(r"BAML[CH]\dA\d(CM|C[ABC]+|HYM2|HYBB|HYB|HYC)|(AAA|BAA)10Y"), "bp", "spread"),
    (re.compile("VIXCLS"), "points", "volatility"),
)


def _describe(name: str) -> dict[str, str]:
    unit, role = next((kind for pattern, *kind in _KINDS if pattern.fullmatch(name)), ("", ""))
    return {"name": name, "unit": unit, "role": role}


def _in_basis_points(mapping: ColumnMapping, options: Options) -> Column:
    column = mapping.columns["value"]
    cells = column.cells.copy()
    decimal = options.decimal or find_decimal_mark(column.cells)
    decimal = decimal or (None if mapping.grid.delimiter in (";", "\t") else ".")
    for index in np.flatnonzero(mapping.columns["unit"].cells == "bp"):
        try:
            cells[index] = float(f"{100 * read_number(cells[index], decimal)[0]:.15g}")
        except ValueError as error:
            where = mapping.grid.at(mapping.rows[index])
            raise InputError(cell_problem(quoted(cells[index]), error).at(where)) from error
    return column._replace(cells=cells)


def _read(grid: Grid, options: Options) -> list[ColumnMapping]:
    for header, keys in grid.headers():
        names = {c: text.upper() for c, text in enumerate(grid.texts(header)) if c and text}
        # Older downloads are headed DATE, as many other files are.
        is_old = keys[0] == "date" and all(_describe(name)["unit"] for name in names.values())
        is_new = keys[0] == "observationdate" and all(
            re.fullmatch(r"\w+", n) for n in names.values()
        )
        if names and (is_old or is_new):
            break
    else:
        return []
    if list(names.values()) == [_UNNAMED]:
        if "name" not in options.constants:
            problem = Problem(Code.MISSING_COLUMN, "the series is not named", grid.place)
            raise InputError(problem.advise(Remedy.GIVE_CONSTANT_SUCH_AS, "name", "DGS10"))
        names = dict.fromkeys(names, options.constants["name"])
    rows = grid.body(header)
    headings = {column: _describe(name) for column, name in names.items()}
    series = melt(
        "series", layout=LAYOUT, grid=grid, rows=rows, name="value", headings=headings
    ).take(date=0)
    check_shape(series, header)
    series.columns["value"] = _in_basis_points(series, options)
    tenors = {
        column: {"tenor": match[1] + ("M" if match[2] else "Y")}
        for column, name in names.items()
        if (match := _TREASURY.fullmatch(name))
    }
    if not tenors:
        return [series]
    curve = melt(
        "curves", layout=LAYOUT, grid=grid, rows=rows, name="rate_pct", headings=tenors
    ).take(date=0)
    curve.fill(currency="USD", kind="government", basis="par", name=CURVE_NAME)
    curve.settled = ("name",)
    if len(tenors) == 1:
        curve.notes.append("one tenor only: the curve is flat until others are imported")
    return [series, curve]


def _convert_json(name: str, content: bytes) -> list[Grid]:
    """The reply does not name its series, so the file's name may have to."""
    start = content[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not (start.startswith(b"{") and re.search(rb'"(observations|error_message)"', start)):
        return []
    try:
        reply = json.loads(content)
        if "error_message" in reply:
            raise InputError(f"{name}: an error from FRED: {quoted(reply['error_message'])}.")
        rows = [[str(one["date"]), str(one["value"])] for one in reply["observations"]]
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{name}: not readable as FRED observations ({error!r}).") from error
    if str(reply.get("units", "lin")).lower() != "lin":
        raise InputError(
            f"{name}: these are changes ({quoted(reply['units'])}); download the levels."
        )
    words = re.split(r"[\W_]+", PurePath(name).stem.upper())
    named = next((word for word in words if _describe(word)["unit"]), _UNNAMED)
    header = ["observation_date", str(reply.get("id") or reply.get("series_id") or named)]
    return [Grid(name, "", np.array([header, *rows], object))]


LAYOUTS = [_read]
CONVERTERS = [_convert_json]
