"""What lies behind a stored spread: its quote, the quote's file and row, its curves and its run.

A `result` is a row of cds_hazards, or of bond_spreads with the bond's currency.
"""

from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import BOND_QUOTES, BONDS, CDS_QUOTES, CURVES
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.assumptions import read_assumptions
from engine.analytics.bonds.panel import read_panel
from engine.analytics.curves.curve_set import CurveSet
from engine.analytics.quotes.provenance import describe_run, describe_source, source_of
from engine.intake.quote_edits import quote_keys
from engine.market.arrays import dates

Row = Any  # One row of a frame.


class Quote(NamedTuple):
    source: str  # The vendor or desk, if one was named.
    values: dict[str, Any]  # The columns that were given.
    place: str = ""  # Its file, row and revision.


class Lineage(NamedTuple):
    quote: Quote
    replaced: list[Quote]  # Its earlier versions, the latest first.
    not_priced: list[Quote]  # Those of other sources.
    run: str


def _given(table: Versioned, quote: Row) -> dict[str, Any]:
    return {name: quote[name] for name in table.values if pd.notna(quote[name])}


def _lineage(
    reader: Reader, quotes: Versioned, results: Versioned, key: dict[str, Any], result: Row
) -> Lineage:
    source = result["source"] if isinstance(result["source"], str) else ""
    *earlier, current = (
        Quote(source, _given(quotes, version), describe_source(reader, version))
        for _, version in reader.versions(quotes, source=source, **key).iterrows()
    )
    others = [
        Quote(other["source"], _given(quotes, other))
        for _, other in reader.rows(quotes, **key).iterrows()
        if other["source"] != source
    ]
    run = describe_run(reader, results, **key)
    return Lineage(quote=current, replaced=earlier[::-1], not_priced=others, run=run)


def cds_lineage(reader: Reader, result: Row) -> Lineage:
    key = {name: result[name] for name in CDS_HAZARDS.key}
    return _lineage(reader, CDS_QUOTES, CDS_HAZARDS, key, result)


def bond_lineage(reader: Reader, result: Row) -> Lineage:
    key = {"date": result["date"], "isin": result["isin"]}
    return _lineage(reader, BOND_QUOTES, BOND_SPREADS, key, result)


def priced_quote_key(results: pd.DataFrame) -> str:
    """The text that names the quote behind these results, for correcting or removing it."""
    table = BOND_QUOTES if "isin" in results else CDS_QUOTES
    return quote_keys(table, results.fillna({"source": ""}))[0]


def terms_place(reader: Reader, isin: str) -> str:
    """The file and row of a bond's terms."""
    return source_of(reader, BONDS, isin=isin)


class Settlement(NamedTuple):
    day: date
    payments_left: int


def bond_settlement(reader: Reader, isin: str, day: date) -> Settlement | None:
    """Of a trade on that day; None if the bond cannot be priced."""
    panel = read_panel(reader, [day], isin=isin)
    if panel.rows.empty:
        return None
    return Settlement(dates(panel.settlement)[0].item(), int(panel.flows.start[1]))


def _curve_key(result: Row) -> dict[str, Any] | None:
    if pd.isna(result["curve_date"]):
        return None
    return {
        "date": result["curve_date"],
        "currency": result["currency"],
        "kind": result["curve"],
        "name": result["curve_name"],
    }


def curve_place(reader: Reader, result: Row) -> str | None:
    """The file and row of the curve that was used, if one was."""
    key = _curve_key(result)
    if key is None:
        return None
    latest = reader.versions(CURVES, **key).iloc[-1].copy()
    latest["source_column"] = None  # Each tenor has its own.
    return describe_source(reader, latest)


def curves_used(reader: Reader, results: pd.DataFrame) -> pd.DataFrame | None:
    """The knots of the curves on which these results were priced, if there were any."""
    keys = filter(None, (_curve_key(result) for _, result in results.iterrows()))
    points = [reader.rows(CURVES, **key) for key in keys]
    if not points:
        return None
    return CurveSet(pd.concat(points), read_assumptions(reader)).knots()
