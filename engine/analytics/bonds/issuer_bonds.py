"""One issuer's bonds: their terms, latest spreads, and the effect of an extension."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.spreads import BOND_SPREADS
from engine.analytics.bonds.panel import read_panel, read_terms
from engine.analytics.quotes.market_days import issuers_day, latest_day
from engine.analytics.spreads.levels import bond_labels
from engine.market.arrays import floats
from engine.models.bond_pricing import z_spread_from_dirty_price
from engine.models.soft_bullets import extension_gain

_TABLE_COLUMNS = [
    "date",
    "isin",
    "kind",
    "bond",
    "currency",
    "clean_price",
    "accrued",
    "yield_pct",
    "duration",
    "z_spread_bp",
    "i_spread_bp",
    "asw_bp",
]


def read_issuer_bonds(reader: Reader, issuer_id: int) -> pd.DataFrame:
    """The terms of each bond, with its label, such as "3% Jun 2029", in `bond`."""
    terms = read_terms(reader, issuer_id=issuer_id)
    return terms.assign(bond=pd.Series(bond_labels(terms), dtype=object))


def last_bond_day(reader: Reader, isins: Iterable[str], asof: date | None) -> date | None:
    """The latest day of one issuer's bonds. No stray quote sets it."""
    last_dates = reader.last_dates(BOND_SPREADS, isins, asof or date.max)
    return issuers_day(last_dates.values(), latest_day(reader, asof))


def read_bond_results(reader: Reader, terms: pd.DataFrame, day: date) -> pd.DataFrame:
    """The terms and that day's results. The columns against governments end in `_government`."""
    rows = reader.rows(BOND_SPREADS, date=day, isin=terms["isin"])
    swap = rows[rows["curve"] == "swap"]
    government = rows[rows["curve"] == "government"]
    both = terms.merge(swap).merge(government, on=["date", "isin"], suffixes=("", "_government"))
    return both.sort_values(["kind", "maturity"])


def last_results_of_bond(
    reader: Reader, asof: date | None, isin: str, currency: str
) -> pd.DataFrame | None:
    """Its last rows of bond_spreads, with its currency: against swaps, then governments."""
    day = reader.last_date(BOND_SPREADS, asof, isin=isin)
    if day is None:
        return None
    rows = reader.rows(BOND_SPREADS, date=day, isin=isin)
    return rows.assign(currency=currency).sort_values("curve", ascending=False)


class MeanSpread(NamedTuple):
    spread_bp: float
    averaged: int  # Usable bonds with a spread.
    left_out: int


def mean_spread(results: pd.DataFrame) -> MeanSpread:
    """Over the usable rows of `read_bond_results`.

    A bond counts with its z-spread over swaps, else its asset-swap spread, else its z-spread
    over governments.
    """
    spread = results["z_spread_bp"].fillna(results["asw_bp"])
    spread = spread.fillna(results["z_spread_bp_government"])
    usable = spread[results["left_out"].isna()]
    return MeanSpread(usable.mean(), averaged=usable.count(), left_out=len(results) - len(usable))


def extension_gains(reader: Reader, issuer_id: int, day: date) -> "pd.Series[float]":
    """By ISIN, the price change per 100 if a soft bullet is extended at an unchanged z-spread.

    It is blank for a bond without an extended maturity.
    """
    panel = read_panel(reader, [day], issuer_id=issuer_id)
    rows = panel.rows
    discounted = panel.discounted(panel.curve_either("swap", "government"))
    extra_years = (rows["extended_maturity"] - rows["maturity"]).dt.days / 365
    gain = extension_gain(
        discounted,
        panel.curve_set.curves,
        z_spread_from_dirty_price(discounted, panel.dirty),
        floats(extra_years.fillna(0)),
        floats(rows["extension_margin_bp"].fillna(0) / 1e4),
    )
    return pd.Series(np.where(extra_years.isna(), np.nan, gain), rows["isin"])


def issuer_bond_table(reader: Reader, issuer_id: int, day: date) -> pd.DataFrame:
    """Each bond's price, yield and spreads on that day.

    The status is that against swaps, unless there is only a government curve.
    """
    rows = read_bond_results(reader, read_issuer_bonds(reader, issuer_id), day)
    has_only_governments = (rows["status"] == "no_curve") & (
        rows["status_government"] != "no_curve"
    )
    return rows[_TABLE_COLUMNS].assign(
        over_governments_bp=rows["replica_spread_bp_government"],
        price_change_if_extended=rows["isin"].map(extension_gains(reader, issuer_id, day)),
        status=rows["status"].where(~has_only_governments, rows["status_government"]),
        left_out=rows["left_out"],
    )
