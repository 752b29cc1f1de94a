"""DTCC's public reports of credit swaps: a day's cumulative file, or a slice of it."""

import numpy as np

from engine.errors import InputError
from engine.intake.column_mappings import ColumnMapping, Options, has_value
from engine.intake.grids import Grid
from engine.intake.layouts.headers import find_header
from engine.intake.layouts.native import check_shape

LAYOUT = "DTCC trade reports"
_HEADERS = {
    "message": "Dissemination Identifier",
    "original": "Original Dissemination Identifier",
    "action": "Action type",
    "event": "Event type",
    "date": "Execution Timestamp",
    "reported": "Event timestamp",
    "maturity": "Expiration Date",
    "quote": "Spread-Leg 1",
    "notation": "Spread notation-Leg 1",
    "product": "UPI FISN",
    "underlier": "UPI Underlier Name",
}


def _read(grid: Grid, _options: Options) -> list[ColumnMapping]:
    if not (header := find_header(grid, [_HEADERS["message"]])):
        return []
    origins = {name: header.find(text) for name, text in _HEADERS.items()}
    if absent := [_HEADERS[name] for name, origin in origins.items() if origin is None]:
        raise InputError(f"{grid.at(header.row)}: a DTCC report, but without {', '.join(absent)}.")
    mapping = ColumnMapping("reported_trades", LAYOUT, grid, grid.body(header.row)).take(**origins)
    check_shape(mapping, header.row)
    columns = mapping.columns
    executed = columns["date"]
    reported = columns.pop("reported")
    columns["date"] = executed._replace(
        cells=np.where(has_value(executed.cells), executed.cells, reported.cells)
    )
    # Other products' terms are not used, and may hold lists.
    is_index = [str(text).strip().upper().endswith(" IDX") for text in columns["product"].cells]
    for name in ("maturity", "quote"):
        columns[name] = columns[name]._replace(cells=np.where(is_index, columns[name].cells, ""))
    ends = columns["maturity"]
    is_open_ended = [str(cell).startswith("9999") for cell in ends.cells]
    columns["maturity"] = ends._replace(cells=np.where(is_open_ended, "", ends.cells))
    return [mapping]


LAYOUTS = [_read]
