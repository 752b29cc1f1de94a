"""The Bundesbank's CSV, the ECB's csvdata, and SDMX generic data from either."""

import re
from collections.abc import Sequence
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from engine.errors import InputError
from engine.intake.cells import looks_like_date, read_text
from engine.intake.column_mappings import Column, ColumnMapping, Indices, Options, has_value
from engine.intake.grids import Grid, header_key
from engine.intake.layouts.headers import find_header
from engine.intake.layouts.native import check_shape
from engine.intake.layouts.series_keys import Meaning, meaning_of
from engine.market.periods import parse_period

BUNDESBANK = "Bundesbank series"
SDMX = "SDMX observations"
_BUNDESBANK_KEY = re.compile(r"BB[A-Z0-9]{3}(\.[A-Z0-9_]+){3,}")


def _day(cell: object) -> object:
    """A month, quarter or year is dated at its end."""
    try:
        return parse_period(read_text(cell)).last_day
    except ValueError:
        return cell


def _drafts(
    layout: str,
    grid: Grid,
    dates: int,
    series: Sequence[tuple[Meaning, Indices, int]],
) -> list[ColumnMapping]:
    """One for each table. A series is its meaning, its rows and the column of its values."""
    mappings = []
    for table in dict.fromkeys(meaning.table for meaning, _, _ in series):
        meanings, parts, columns = zip(
            *(one for one in series if one[0].table == table), strict=True
        )
        sizes = list(map(len, parts))
        rows = np.concatenate(parts)
        origins = np.repeat(columns, sizes)
        codes, periods = pd.factorize(grid.cells[rows, dates])
        mapping = ColumnMapping(table, layout, grid, rows)
        mapping.columns["date"] = Column(np.array(list(map(_day, periods)), object)[codes], dates)
        cells = grid.cells[rows, origins]
        # A blank is a holiday, as the marks "." and "-" are.
        values = Column(np.where(has_value(cells), cells, "."), origins)
        mapping.columns["rate_pct" if table == "curves" else "value"] = values
        for name in meanings[0].columns:
            mapping.fill(
                **{name: np.repeat([one.columns[name] for one in meanings], sizes).tolist()}
            )
        if table == "curves" and len(meanings) == 1:
            mapping.notes.append("one tenor only: the curve is flat until others are imported")
        mappings.append(mapping)
    return mappings


def _unit(unit: str, power: str) -> str:
    return unit if re.fullmatch(r"[0.,]*", power) else f"{unit} × 1e{power}"


def _read_bundesbank(grid: Grid, _options: Options) -> list[ColumnMapping]:
    for header, _ in grid.headers():
        keys = {
            column: text.upper()
            for column, text in enumerate(grid.texts(header))
            if column and _BUNDESBANK_KEY.fullmatch(text.upper())
        }
        if keys := {column: key for column, key in keys.items() if not key.endswith("_FLAGS")}:
            break
    else:
        return []
    below = [row for row in range(header + 1, len(grid.cells)) if str(grid.cells[row, 0]).strip()]
    first = next((r for r in below if looks_like_date(_day(grid.cells[r, 0]))), len(grid.cells))
    facts = {header_key(grid.texts(row)[0]): grid.texts(row) for row in below if row < first}
    rows = np.intersect1d(grid.body(header), np.array([r for r in below if r >= first], int))

    def unit(column: int) -> str:
        name, scale = (
            next((facts[key][column] for key in labels if key in facts), "")
            for labels in (("einheit", "unit"), ("dimension", "unitmultiplier"))
        )
        return name if scale.lower() in ("", "eins", "one") else f"{name} {scale}"

    series = [(meaning_of(key, unit(column)), rows, column) for column, key in keys.items()]
    mappings = _drafts(BUNDESBANK, grid, 0, series)
    check_shape(ColumnMapping("series", BUNDESBANK, grid, rows), header)
    return mappings


def _read_observations(grid: Grid, _options: Options) -> list[ColumnMapping]:
    if not (header := find_header(grid, ["KEY", "TIME_PERIOD", "OBS_VALUE"])):
        return []
    key, dates, values = map(header.keys.index, ("key", "timeperiod", "obsvalue"))
    rows = grid.body(header.row)
    series = []
    codes, keys = pd.factorize(grid.cells[rows, key])
    for code, text in enumerate(keys):
        own = rows[codes == code]
        stated = (header.find(name) for name in ("UNIT", "UNIT_MULT"))
        unit = _unit(*("" if c is None else read_text(grid.cells[own[0], c]) for c in stated))
        series.append((meaning_of(read_text(text).upper(), unit), own, values))
    mappings = _drafts(SDMX, grid, dates, series or [(meaning_of(""), rows, values)])
    for mapping in mappings:
        check_shape(mapping, header.row)
    return mappings


def _values(element: ElementTree.Element, path: str) -> dict[str, str]:
    return {one.get("id", ""): one.get("value", "") for one in element.iterfind(path)}


class _WithoutEntities(ElementTree.TreeBuilder):
    def doctype(self, *_declared: object) -> None:
        raise ElementTree.ParseError("it declares a document type, which SDMX never does")


def _convert_sdmx(name: str, content: bytes) -> list[Grid]:
    """To the columns of csvdata, so that a row number counts observations."""
    start = content[:2000].replace(b"\0", b"")
    if not (
        start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<") and b"GenericData" in start
    ):
        return []
    try:
        root = ElementTree.fromstring(content, ElementTree.XMLParser(target=_WithoutEntities()))
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{name}: not readable as SDMX ({error}).") from error
    rows = [["KEY", "TIME_PERIOD", "OBS_VALUE", "UNIT", "UNIT_MULT"]]
    for data in root.iterfind("{*}DataSet"):
        flow = data.get("setID") or re.sub(r"^ECB_|\d+$", "", data.get("structureRef", ""))
        for series in data.iterfind("{*}Series"):
            facts = _values(series, "{*}Attributes/{*}Value")
            dimensions = _values(series, "{*}SeriesKey/{*}Value").values()
            # The ECB names the structure of its yield curves, not their flow.
            key = facts.get("BBK_ID") or ".".join(
                ["YC" if "SV_C_YM" in dimensions else flow, *dimensions]
            )
            unit = [facts.get(f"BBK_{fact}", facts.get(fact, "")) for fact in ("UNIT", "UNIT_MULT")]
            for observation in series.iterfind("{*}Obs"):
                parts = (observation.find(f"{{*}}Obs{tag}") for tag in ("Dimension", "Value"))
                rows.append([key, *("" if p is None else p.get("value", "") for p in parts), *unit])
    return [Grid(name, "", np.array(rows, object))]


LAYOUTS = [_read_observations, _read_bundesbank]
CONVERTERS = [_convert_sdmx]
