"""Bloomberg-style reference files for bonds and swaps, and the swaps' end-of-day prices.

The bonds' own price files are read as the native bond_quotes table.
"""

import re

import numpy as np

from engine.intake.cells import read_text
from engine.intake.column_mappings import Column, ColumnMapping, Options
from engine.intake.grids import Grid
from engine.intake.layouts.headers import find_header


def _texts(grid: Grid, rows: np.ndarray, column: int | None) -> list[str]:
    return [""] * len(rows) if column is None else list(map(read_text, grid.cells[rows, column]))


def _read_bond_terms(grid: Grid, _options: Options) -> list[ColumnMapping]:
    if not (header := find_header(grid, ("isin", "name", "coupon", "dcc", "cpn_freq", "maturity"))):
        return []
    layout = "bond symbology"
    rows = grid.body(header.row)
    find = header.find
    is_government = np.array([text.lower() == "govt" for text in _texts(grid, rows, find("class"))])
    # The Treasury's ticker, T, is also AT&T's.
    tickers = np.where(is_government, "", _texts(grid, rows, find("ticker")))
    issuers = ColumnMapping("issuers", layout, grid, rows, is_incidental=True)
    issuers.take(issuer=find("name"), country=find("country")).fill(aliases=tickers)
    bonds = ColumnMapping("bonds", layout, grid, rows).take(
        isin=find("isin"),
        issuer=find("name"),
        currency=find("currency"),
        coupon_pct=find("coupon"),
        maturity=find("maturity"),
        issue_date=find("acc_first", "start_date"),
        first_coupon=find("cpn_first"),
        frequency=find("cpn_freq"),
        day_count=find("dcc"),
        settlement_days=find("days_settle"),
        coupon_type=find("cpn_type"),
        redemption=find("mty_typ"),
        amount=find("amt_out"),
        country=find("country"),
    )
    kinds = np.where(is_government, "government", _texts(grid, rows, find("rank")))
    bonds.columns["kind"] = Column(kinds.astype(object), find("rank"))
    if "amount" in bonds.columns:
        bonds.columns["amount"] = bonds.columns["amount"]._replace(bare_unit="million")
    rules = ["no" if "NON-EOM" in text.upper() else "" for text in _texts(grid, rows, find("dcc"))]
    return [issuers, bonds.fill(end_of_month=rules)]


def _read_swap_terms(grid: Grid, _options: Options) -> list[ColumnMapping]:
    if not (header := find_header(grid, ("figi", "ticker", "tenor", "currency", "dcc"))):
        return []
    rows = grid.body(header.row)
    find = header.find
    mapping = ColumnMapping("curve_symbols", "swap symbology", grid, rows)
    mapping.take(symbol=find("figi"), currency=find("currency"), day_count=find("dcc"))
    tenors = [t if t[-1:].isalpha() else f"{t}Y" for t in _texts(grid, rows, find("tenor"))]
    mapping.columns["tenor"] = Column(np.array(tenors, object), find("tenor"))
    roots = [re.sub(r"\d.*", "", ticker.upper()) for ticker in _texts(grid, rows, find("ticker"))]
    return [mapping.fill(name=["SOFR" if root.startswith("USOSFR") else root for root in roots])]


def _read_swap_prices(grid: Grid, _options: Options) -> list[ColumnMapping]:
    if not (header := find_header(grid, ("date", "figi", "midRate"))):
        return []
    mapping = ColumnMapping("symbol_rates", "swap prices", grid, grid.body(header.row))
    find = header.find
    return [mapping.take(date=find("date"), symbol=find("figi"), rate_pct=find("midRate"))]


LAYOUTS = [_read_bond_terms, _read_swap_terms, _read_swap_prices]
