"""From any file to its grids: text, workbook, zip, or a format that a layout converts.

A module in `layouts` may list CONVERTERS. Each takes a file's name and bytes and returns its
grids, or none if the file is not its own. It raises InputError if the file is its own but damaged.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

from engine.discovery import collect
from engine.intake import archives, limits
from engine.intake.grids import Grid, read_grids

_CONVERTERS: list[Callable[[str, bytes], list[Grid]]] = collect(
    "engine.intake.layouts", "CONVERTERS"
)


def open_file(name: str, content: bytes, encoding: str | None = None) -> Iterator[list[Grid]]:
    """The grids of the file, or of each file in it if it is a zip."""
    limits.check_size(name, len(content))
    is_archive = archives.is_archive(name, content)
    files, documents = archives.unpack(name, content) if is_archive else ([(name, content)], [])
    cells = 0
    for place, inner in files:
        converted = (convert(place, inner) for convert in _CONVERTERS)
        grids = next(filter(None, converted), None) or read_grids(place, inner, encoding)
        for grid in grids:
            cells = limits.check_extent(name, len(grid.cells), grid.cells.shape[1], cells)
        if documents:
            note = f"documents in {name}, left out: {', '.join(documents)}"
            grids[0] = replace(grids[0], notes=(*grids[0].notes, note))
            documents = []
        yield grids
