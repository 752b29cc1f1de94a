"""Finding a vendor's columns."""

from collections.abc import Sequence
from typing import NamedTuple

from engine.intake.grids import Grid, header_key


class Header(NamedTuple):
    row: int
    keys: list[str]

    def find(self, *names: str) -> int | None:
        """The column of the first of these headers that is present."""
        found = (key for key in map(header_key, names) if key in self.keys)
        return next(map(self.keys.index, found), None)


def find_header(grid: Grid, names: Sequence[str]) -> Header | None:
    wanted = set(map(header_key, names))
    return next((Header(row, keys) for row, keys in grid.headers() if wanted <= set(keys)), None)
