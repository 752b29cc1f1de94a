"""Recognises a grid by its structure. Each vendor's module lists its readers in LAYOUTS.

A reader returns the drafts that it finds in a grid, or none if the grid is not its own. One
that needs several sheets together is listed in WORKBOOKS, and takes all of a file's grids.
"""

from collections.abc import Callable

from engine.discovery import collect
from engine.intake.drafts import Draft, Options
from engine.intake.grids import Grid
from engine.intake.layouts.native import read_native

_VENDORS: list[Callable[[Grid, Options], list[Draft]]] = collect(__name__, "LAYOUTS")
_WHOLE: list[Callable[[list[Grid], Options], list[Draft]]] = collect(__name__, "WORKBOOKS")


def recognise_whole(grids: list[Grid], options: Options) -> list[Draft]:
    return [] if options.headers else [draft for read in _WHOLE for draft in read(grids, options)]


def recognise(grid: Grid, options: Options) -> list[Draft]:
    for read in [] if options.headers else _VENDORS:
        if drafts := read(grid, options):
            return drafts
    return read_native(grid, options)
