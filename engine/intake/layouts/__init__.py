"""Recognises a grid by its structure. Each vendor's module lists its readers in LAYOUTS.

A reader returns the column mappings of a grid, or none if the grid is not its own. One
that needs several sheets together is listed in WORKBOOKS, and takes all of a file's grids.
"""

from collections.abc import Callable

from engine.discovery import collect
from engine.intake.column_mappings import ColumnMapping, Options
from engine.intake.grids import Grid
from engine.intake.layouts.native import read_native

_VENDORS: list[Callable[[Grid, Options], list[ColumnMapping]]] = collect(__name__, "LAYOUTS")
_WHOLE: list[Callable[[list[Grid], Options], list[ColumnMapping]]] = collect(__name__, "WORKBOOKS")


def recognise_whole(grids: list[Grid], options: Options) -> list[ColumnMapping]:
    return (
        [] if options.headers else [mapping for read in _WHOLE for mapping in read(grids, options)]
    )


def recognise(grid: Grid, options: Options) -> list[ColumnMapping]:
    for read in [] if options.headers else _VENDORS:
        if mappings := read(grid, options):
            return mappings
    return read_native(grid, options)
