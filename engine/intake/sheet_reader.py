"""A program: a workbook on standard input, its visible sheets pickled on standard output.

It runs apart because a damaged workbook can make the reader abort its whole process. It imports
little, so that it starts quickly.
"""

import io
import pickle
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from python_calamine import CalamineWorkbook, SheetVisibleEnum

Sheets = dict[str, list[list[Any]]]


def _is_percent(number_format: str | None) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format or "")


def _percent_cells_of_xlsx(content: bytes, sheets: Sheets) -> Iterator[tuple[str, int, int]]:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    if not re.search(rb'numFmtId="(9|10)"|formatCode="[^"]*%', styles):
        return
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for name, rows in sheets.items():
        for r, row in enumerate(book[name].iter_rows(max_row=len(rows), max_col=len(rows[0]))):
            yield from ((name, r, c) for c, x in enumerate(row) if _is_percent(x.number_format))


def _percent_cells_of_xls(content: bytes, sheets: Sheets) -> Iterator[tuple[str, int, int]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, on_demand=True, logfile=sys.stderr
    )
    formats = {key for key, one in book.format_map.items() if _is_percent(one.format_str)}
    styles = {index for index, style in enumerate(book.xf_list) if style.format_key in formats}
    for name, rows in sheets.items() if styles else ():
        sheet = book.sheet_by_name(name)
        for r in range(min(sheet.nrows, len(rows))):
            columns = range(min(sheet.ncols, len(rows[r])))
            yield from ((name, r, c) for c in columns if sheet.cell_xf_index(r, c) in styles)


def _read(content: bytes) -> Sheets:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets: Sheets = {
        sheet.name: rows
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible
        and (rows := book.get_sheet_by_name(sheet.name).to_python(False))
    }
    # A cell shown as 3.5% holds 0.035, and only the slower readers see its format.
    find = _percent_cells_of_xlsx if content.startswith(b"PK") else _percent_cells_of_xls
    for name, row, column in find(content, sheets):
        if type(value := sheets[name][row][column]) in (int, float):
            sheets[name][row][column] = f"{100 * value:.14e}%"
    return sheets


def _main(most_bytes: int) -> None:
    with suppress(ImportError, ValueError, OSError):  # Not every system can limit memory.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))
    found: Sheets | str
    try:
        found = _read(sys.stdin.buffer.read())
    except Exception as error:  # The readers raise many kinds for a damaged file.
        found = str(error) or type(error).__name__
    pickle.dump(found, sys.stdout.buffer)


if __name__ == "__main__":
    _main(int(sys.argv[1]))
