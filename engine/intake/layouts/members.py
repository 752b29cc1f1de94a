"""Constituent lists with spreads: a row for each name and day, and a column for each tenor."""

import re

import numpy as np

from engine.errors import InputError, quoted
from engine.intake.column_mappings import ColumnMapping, Options, melt
from engine.intake.grids import Grid
from engine.intake.layouts.headers import Header
from engine.intake.layouts.native import check_shape
from engine.intake.layouts.tranche_sheets import numbers_in
from engine.intake.tables.tranches import MEMBER_HEADERS
from engine.problems import Code, Problem, Remedy

_LAYOUT = "constituent list"
_SPREAD = re.compile(r"(?:spread)?(\d+[my])(?:spread)?(?:bps?)?")


def _read_recovery(quotes: ColumnMapping, column: int) -> None:
    cells = quotes.grid.cells[quotes.rows, column]
    bare = [value for value, unit in numbers_in(cells) if not unit]
    if bare and set(bare) <= {25, 100, 500} and max(bare) >= 100:
        problem = Problem(
            Code.BAD_VALUE,
            f"{quoted(cells[0])} is not a recovery rate, which is below 100%. The column holds "
            "standard coupons in bp, not recoveries",
            place=f"{quotes.grid.at(quotes.rows[0], column)} (recovery_pct)",
        )
        raise InputError(problem.advise(Remedy.GIVE_CONSTANT_SUCH_AS, "recovery_pct", "40"))
    quotes.take(recovery_pct=column)
    if bare and max(bare) < 1:
        quotes.columns["recovery_pct"] = quotes.columns["recovery_pct"]._replace(
            bare_unit="decimal"
        )


def _read(grid: Grid, options: Options) -> list[ColumnMapping]:
    for header in map(Header._make, grid.headers()):
        tenors = {
            c: {"tenor": m[1]} for c, k in enumerate(header.keys) if (m := _SPREAD.fullmatch(k))
        }
        index = header.find("index", "index name")
        has_index = index is not None or "index" in options.constants
        name = header.find(*MEMBER_HEADERS, *(("issuer", "name", "ticker") if has_index else ()))
        if tenors and name is not None:
            break
    else:
        return []
    rows = grid.body(header.row)
    quotes = melt(
        "cds_quotes", layout=_LAYOUT, grid=grid, rows=rows, name="spread_bp", headings=tenors
    ).take(date=header.find("date"), issuer=name, currency=header.find("currency", "ccy"))
    check_shape(quotes, header.row)
    recovery = header.find("recovery", "recovery pct")
    if recovery is not None and "recovery_pct" not in options.constants:
        _read_recovery(quotes, recovery)
    if not has_index:
        note = Problem(Code.MISSING_COLUMN, "to make these names an index's members")
        quotes.notes.append(note.advise(Remedy.GIVE_OPTIONAL_CONSTANT, "index", "NAME"))
        return [quotes]
    # A name stands once for each day; its last row describes it.
    labels = zip(*(grid.cells[rows, c] for c in (name, index) if c is not None), strict=True)
    latest = np.array(sorted(dict(zip(labels, rows, strict=True)).values()), np.int64)
    members = ColumnMapping("index_members", _LAYOUT, grid, latest, settled=("recovery_pct",))
    weight = header.find("weight", "weight pct", "wgt")
    return [quotes, members.take(index=index, issuer=name, weight_pct=weight)]


LAYOUTS = [_read]
