"""How large a file may be. Each limit is checked before the memory is asked for."""

from engine.errors import InputError

FILE_BYTES = 200_000_000
UNPACKED_BYTES = 500_000_000
MEMBERS = 2_000
ROWS = 5_000_000
COLUMNS = 20_000
CELLS = 40_000_000
WORKBOOK_SECONDS = 600
MANY_ROWS = 100_000  # Above this, saving memory is worth its fixed cost.


def workbook_memory(size: int) -> int:
    """The most that reading a workbook of this size may take."""
    return 1_000_000_000 + 50 * size


def megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"


def check_size(name: str, size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {megabytes(FILE_BYTES)}. Split the file."
        )


def check_extent(place: str, rows: int, columns: int, cells_before: int = 0) -> int:
    """The cells so far: the limit on them is for all the sheets of a file together."""
    cells = cells_before + rows * columns
    for count, most, what in (
        (rows, ROWS, "rows"),
        (columns, COLUMNS, "columns"),
        (cells, CELLS, "cells, counting blank ones"),
    ):
        if count > most:
            raise InputError(f"{place}: {count:,} {what}; the limit is {most:,}. Split the file.")
    return cells
