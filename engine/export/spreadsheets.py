"""Tables as CSV and Excel, in which text stays text."""

import io
from typing import Any

import pandas as pd

from engine.intake.cells import FORMULA_STARTS, read_number
from engine.intake.layouts.native import SIMULATED_COLUMN


def marked(frame: pd.DataFrame, simulated: bool) -> pd.DataFrame:
    return frame.assign(**{SIMULATED_COLUMN: True}) if simulated else frame


def _inert(cell: Any) -> Any:
    if not (isinstance(cell, str) and cell.startswith(FORMULA_STARTS)):
        return cell
    for decimal in ".,":
        try:
            read_number(cell, decimal)
        except ValueError:
            continue
        return cell
    return f"'{cell}"


def to_csv(frame: pd.DataFrame, *, header: bool = True) -> str:
    safe = frame.copy()
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind == "O":
            risky = {cell: _inert(cell) for cell in column.unique() if _inert(cell) is not cell}
            if risky:
                safe.isetitem(position, column.astype(object).replace(risky).to_numpy())
    headers = [_inert(name) for name in frame.columns]
    return safe.to_csv(index=False, header=headers if header else False, lineterminator="\n")


def to_excel(frame: pd.DataFrame) -> bytes:
    buffer = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False}
    with pd.ExcelWriter(
        buffer, "xlsxwriter", datetime_format="yyyy-mm-dd", engine_kwargs={"options": options}
    ) as writer:
        sheet = writer.book.add_worksheet("Spreadwatch")
        # XlsxWriter takes {=...} for an array formula whatever its options say.
        sheet.add_write_handler(str, lambda own, *cell: own.write_string(*cell) if cell[2] else 0)
        frame.to_excel(writer, sheet_name="Spreadwatch", index=False, freeze_panes=(1, 0))
        sheet.autofit()
    return buffer.getvalue()
