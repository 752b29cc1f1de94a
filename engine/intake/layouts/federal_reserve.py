"""The Federal Reserve's fitted Treasury curve: continuously compounded zero yields, SVENY01-30."""

import re

from engine.intake.column_mappings import ColumnMapping, Options, melt
from engine.intake.grids import Grid
from engine.intake.layouts.headers import Header
from engine.intake.layouts.native import check_shape


def _read(grid: Grid, _options: Options) -> list[ColumnMapping]:
    for header in map(Header._make, grid.headers()):
        columns = {c: key for c, key in enumerate(header.keys) if re.fullmatch(r"sveny\d\d", key)}
        if columns and (dates := header.find("Date")) is not None:
            tenors = {column: {"tenor": f"{key[-2:]}Y"} for column, key in columns.items()}
            rows = grid.body(header.row)
            mapping = melt(
                "curves",
                layout="Federal Reserve zero curve",
                grid=grid,
                rows=rows,
                name="rate_pct",
                headings=tenors,
            )
            mapping.fill(
                currency="USD", kind="government", basis="zero_continuous", name="Fed SVENY"
            )
            check_shape(mapping.take(date=dates), header.row)
            return [mapping]
    return []


LAYOUTS = [_read]
