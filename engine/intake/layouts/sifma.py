"""SIFMA's ABS and MBS workbooks: the sheets of issuance and of amounts outstanding."""

import re
from collections.abc import Iterator

import numpy as np

from engine.errors import InputError, quoted
from engine.intake.cells import cell_problem, read_text
from engine.intake.column_mappings import ColumnMapping, Options, melt
from engine.intake.grids import Grid, header_key
from engine.intake.tables.statistics import read_period, slug
from engine.market.periods import Period, parse_period

_UNITS = {"millions": "usd_mn", "billions": "usd_bn"}
# One spelling for what the sheets name differently.
_CATEGORIES = {
    "automobile": "auto",
    "credit_card": "credit_cards",
    "sf": "structured_finance",
    "single_asset_single_buyer": "single_asset_single_borrower",
}
_FIRST_SPLIT = {"abs": "collateral", "cdo": "collateral"}
_USD_ONLY = "CDOs and CLOs count if denominated in USD, wherever their collateral is"


def _market(title: str, place: str) -> tuple[str, str]:
    """The region and product."""
    for word, market in (
        ("cdo", ("usd_market", "cdo")),
        ("nonagency", ("us", "non_agency_mbs")),
        ("assetbacked", ("us", "abs")),
        ("mortgage", ("us", "mbs")),
    ):
        if word in header_key(title):
            return market
    raise InputError(f"{place}: of SIFMA's statistics, those of ABS and MBS are read, not {title}.")


def _split(product: str, group: str, label: str, is_addendum: bool) -> tuple[str, str]:
    """The dimension and category of a column, from its two lines of heading."""
    label = _CATEGORIES.get(label, label)
    if label == "total":
        return "total", "all"
    if is_addendum or group == "selected_subsets":
        return "selected_subset", f"{group}_{label}" if is_addendum else label
    if product == "mbs":
        if label in ("agency", "non_agency"):
            return "guarantee", label
        return "type", f"{'agency' if group.startswith('agency') else group}_{label}"
    if product == "non_agency_mbs" and group:
        return "deal_type", f"{group}_{label}"
    return _FIRST_SPLIT.get(product, "type"), label


def _level_columns(grid: Grid, header: int) -> Iterator[tuple[int, str, str]]:
    """Each with its group and label. Percentage changes follow on the right, under like names."""
    group = ""
    above = [grid.texts(row) for row in range(max(header - 3, 0), header)]
    for column, label in list(enumerate(grid.texts(header)))[1:]:
        if any(re.fullmatch(r"(?i)\w/\w.{0,20} change", texts[column]) for texts in above):
            return
        is_note = column == 1 and len(above[-1][column]) > 40
        group = (slug("" if is_note else above[-1][column]) or group) if label else ""
        if label:
            yield column, group, slug(label)


def _periods(grid: Grid, header: int) -> dict[int, str]:
    """By row. Year-to-date rows repeat the months, so they are left out."""
    periods = {}
    for row in grid.body(header):
        if not (text := read_text(grid.cells[row, 0])).upper().startswith("YTD"):
            try:
                periods[int(row)] = read_period(text)
            except ValueError as error:
                if any(grid.texts(row)[1:]):
                    raise InputError(
                        cell_problem(quoted(text), error).at(grid.at(row, 0))
                    ) from error
    return periods


def _refuse_if_rearranged(grid: Grid) -> None:
    """Otherwise the other sheets would be imported without this one."""
    keys = {key for _, row in grid.headers() for key in row}
    if {"security", "series", "units"} <= keys and keys & {"issuance", "outstanding"}:
        raise InputError(
            f"{grid.place}: a SIFMA sheet, but its labels and Date are not in column A."
        )


def _read(grid: Grid, _options: Options) -> list[ColumnMapping]:
    if grid.cells.shape[1] < 2:
        return []
    labels = {keys[0]: row for row, keys in grid.headers()}
    header = labels.get("date", labels.get("year"))
    if header is None or not {"security", "series", "units"} <= set(labels):
        _refuse_if_rearranged(grid)
        return []
    security, series, units = (
        grid.texts(labels[key])[1] for key in ("security", "series", "units")
    )
    measure = next((m for m in ("issuance", "outstanding") if m in series.lower()), None)
    if measure is None or not (periods := _periods(grid, header)):
        return []
    if header_key(units.upper().replace("USD", "")) not in _UNITS or not re.search(
        r"\$|USD", units
    ):
        where = grid.at(labels["units"], 1)
        raise InputError(f"{where}: {quoted(units)} is neither $ Millions nor $ Billions.")
    region, product = _market(f"{security} {series}", grid.place)
    headings = {}
    for column, group, label in _level_columns(grid, header):
        dimension, category = _split(product, group, label, "addendum" in series.lower())
        headings[column] = {"dimension": dimension, "category": category}
    if not headings:
        raise InputError(f"{grid.at(header)}: there is no heading beside the dates.")
    rows = np.array(list(periods))
    mapping = melt(
        "market_statistics",
        layout="SIFMA workbook",
        grid=grid,
        rows=rows,
        name="value",
        headings=headings,
    )
    last_month = max(parse_period(text).last_month for text in periods.values())
    mapping.fill(
        measure=measure,
        region=region,
        product=product,
        period_start=[periods[row] for row in mapping.rows],
        unit=_UNITS[header_key(units.upper().replace("USD", ""))],
        provider="SIFMA",
        vintage=str(Period(last_month, 1)),
        source=f"SIFMA, {security}: {series}",
        note=_USD_ONLY if product in ("abs", "cdo") else "",
    )
    return [mapping]


LAYOUTS = [_read]
