"""Markit composites and their look-alikes: a row for each name and day, a column for each tenor."""

import re

import numpy as np

from engine.errors import InputError
from engine.intake.cells import find_decimal_mark, read_number
from engine.intake.column_mappings import ColumnMapping, Options, melt
from engine.intake.grids import Cells, Grid
from engine.intake.layouts.headers import Header
from engine.intake.layouts.native import check_shape
from engine.problems import Code, Problem, Remedy

_LAYOUT = "Markit composites"
_SPREAD = re.compile(r"(?:cds)?(par)?spread(\d+[my])")


def _typical_bare_number(cells: Cells) -> float:
    """The median of the numbers that are written without a unit."""
    sample = cells[:: max(len(cells) // 500, 1)]
    decimal = find_decimal_mark(sample) or "."
    bare = []
    for cell in sample:
        try:
            value, unit = read_number(cell, decimal)
        except ValueError:
            continue  # Reported with its row when the column is parsed.
        if not unit:
            bare.append(value)
    return float(np.median(bare)) if bare else 0.0


def _read(grid: Grid, options: Options) -> list[ColumnMapping]:
    for header in map(Header._make, grid.headers()):
        spreads = {c: m for c, key in enumerate(header.keys) if (m := _SPREAD.fullmatch(key))}
        name = header.find("ShortName", "name", "Ticker")
        if spreads and name is not None:
            break
    else:
        return []
    rows = grid.body(header.row)
    tenors = {column: {"tenor": match[2]} for column, match in spreads.items()}
    quotes = melt(
        "cds_quotes", layout=_LAYOUT, grid=grid, rows=rows, name="spread_bp", headings=tenors
    ).take(
        date=header.find("Date"),
        issuer=name,
        currency=header.find("Ccy", "currency"),
        seniority=header.find("Tier", "seniority"),
        clause=header.find("DocClause"),
        recovery_pct=header.find("Recovery", "cds_assumed_recovery", "cds_recovery"),
    )
    check_shape(quotes, header.row)
    # Markit's own Spread columns hold percent strings or decimals; par_spread ones hold bp.
    if not next(iter(spreads.values()))[1] and "spread_bp" not in options.units:
        if _typical_bare_number(quotes.columns["spread_bp"].cells) > 0.3:
            cause = (
                "Markit writes 150 bp as 1.50% or 0.015, but these spreads are larger bare "
                "numbers, as if in bp"
            )
            problem = Problem(Code.DOUBTFUL_UNIT, cause, grid.at(header.row))
            rename = "head them par_spread_5y and so on"
            raise InputError(problem.advise(Remedy.GIVE_UNIT, "spread_bp", "bp", otherwise=rename))
        quotes.columns["spread_bp"] = quotes.columns["spread_bp"]._replace(bare_unit="decimal")
    recovery = quotes.columns.get("recovery_pct")
    if recovery and _typical_bare_number(recovery.cells) < 1:
        quotes.columns["recovery_pct"] = recovery._replace(bare_unit="decimal")

    # Rating6m and its like grade the quote, not the credit.
    issuers = ColumnMapping(
        "issuers", _LAYOUT, grid, np.unique(quotes.rows), is_incidental=True
    ).take(
        issuer=name,
        aliases=header.find("Ticker"),
        red=header.find("RedCode"),
        sector=header.find("Sector"),
        country=header.find("Country"),
    )
    mappings = [issuers, quotes]
    if (agency_rating := header.find("AvRating")) is not None:
        ratings = melt(
            "ratings",
            layout=_LAYOUT,
            grid=grid,
            rows=rows,
            name="rating",
            headings={agency_rating: {"agency": "Markit"}},
        )
        if len(ratings.rows):
            mappings.append(ratings.take(date=header.find("Date"), subject=name))
    return mappings


LAYOUTS = [_read]
