"""The ECB's history of its asset purchase programme, by month, in millions of euros."""

import numpy as np

from engine.errors import InputError, quoted
from engine.intake.cells import read_date, read_text
from engine.intake.column_mappings import ColumnMapping, Options, has_value, melt
from engine.intake.grids import Grid

LAYOUT = "ECB purchase history"
_PRODUCTS = {
    "assetbackedsecuritiespurchaseprogramme": "abs",
    "coveredbondpurchaseprogramme3": "covered_bond",
    "corporatesectorpurchaseprogramme": "corporate_bond",
    "publicsectorpurchaseprogramme": "public_sector_bond",
}
_MEASURES = {
    "netpurchases": "net_purchases",
    "amortisation": "amortisation",
    "holdings": "holdings",
}


def _months(grid: Grid, header: int) -> dict[int, str]:
    """By row. The year stands only beside its first month."""
    months = {}
    year = ""
    for row in range(header + 1, len(grid.cells)):
        if has_value(grid.cells[row, 2:]).any():
            year = read_text(grid.cells[row, 0]) or year
            month = read_text(grid.cells[row, 1])
            try:
                months[row] = f"{read_date(f'1 {month} {year}', None):%Y-%m}"
            except ValueError as error:
                cause = f"{quoted(f'{month} {year}')} is not a month"
                raise InputError(f"{grid.at(row, 1)}: {cause}.") from error
    return months


def _read(grid: Grid, _options: Options) -> list[ColumnMapping]:
    top = [keys for _, keys in grid.headers()]
    header = next((r for r, keys in enumerate(top) if r and set(keys) & set(_PRODUCTS)), None)
    if header is None:
        return []
    if not any("euromillions" in key for keys in top[:header] for key in keys):
        raise InputError(f"{grid.at(header - 1)}: the heading no longer says euro millions.")
    headings = {}
    title = ""
    for column, key in enumerate(top[header]):
        title = top[header - 1][column] or title
        measure = next((name for word, name in _MEASURES.items() if word in title), None)
        if key and (measure is None or key not in _PRODUCTS):
            raise InputError(f"{grid.at(header, column)}: not a known programme and measure.")
        if key:
            headings[column] = {"measure": measure, "product": _PRODUCTS[key]}
    months = _months(grid, header)
    mapping = melt(
        "market_statistics",
        layout=LAYOUT,
        grid=grid,
        rows=np.array(list(months), int),
        name="value",
        headings=headings,
    )
    mapping.fill(
        region="eurosystem",
        period_start=[months[row] for row in mapping.rows],
        unit="eur_mn",
        provider="ECB",
        vintage=max(months.values(), default=""),
        source="ECB, history of cumulative net purchases under the APP",
        note="at book value",
    )
    return [mapping]


LAYOUTS = [_read]
