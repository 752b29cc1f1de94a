"""Stored spreads of every market in one shape: dates by instruments."""

from calendar import month_abbr
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from db import runs
from db.reading import Reader
from db.schema.market import BONDS
from db.schema.public import CURVE_SPREADS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, PACKED_LEVELS
from engine.analytics.cds.contracts import BENCHMARK_TENOR, contract_label
from engine.analytics.issuers import UNKNOWN, country_name, read_issuers
from engine.analytics.quotes.series import read_series_quotes
from engine.analytics.spreads.pivots import MARK, REASON_NAMES, Pivot, pivot, unpack
from engine.market.arrays import Floats, Ints
from engine.market.instruments import CdsContract, CdsId, CurvePointId

# For each measure: the curve, column and name of what is shown, then of what may stand in.
BOND_MEASURES = {
    "z": (
        ("swap", "z_spread_bp", "Z-spread"),
        ("swap", "asw_bp", "Asset swap"),
        ("government", "z_spread_bp", "Z over govt"),
    ),
    "asw": (("swap", "asw_bp", "Asset swap"),),
    "i": (("swap", "i_spread_bp", "I-spread"),),
    "government": (("government", "replica_spread_bp", "Over govt"),),
}
INSTRUMENT_COLUMNS = [
    "subject",
    "market",
    "name",
    "detail",
    "basis",
    "issuer_id",
    "isin",
    "own_rating",
    "country",
    "sector",
    "currency",
    "seniority",
    "clause",
    "maturity",
    "redeemed",
]
# What packed_levels holds: CDS at this tenor, bonds by this measure, hazards over this curve.
PACKED_TENOR = BENCHMARK_TENOR
PACKED_MEASURE = "z"
PACKED_CURVE = "government"
_KEYS: dict[str, dict[str, type]] = {
    "cds": {"issuer_id": np.int64, "currency": object, "seniority": object, "clause": object},
    "bonds": {"isin": object, "basis": object},
    "hazards": {"isin": object},
}
_MAX_INDEX_LOOKUPS = 20  # So few issuers or bonds are found sooner through the table's index.


@dataclass(frozen=True)
class Levels:
    """The arrays have a row for each day and a column for each instrument."""

    day: Ints  # Rising.
    instruments: pd.DataFrame  # INSTRUMENT_COLUMNS. A bond appears once for each basis.
    priced: Floats  # In bp, usable or not; NaN where there is none.
    quote: Floats  # As quoted: a stale price still moves in spread, with the curve.
    marks: np.ndarray  # Of type MARK.

    @classmethod
    def of(cls, found: Pivot, instruments: pd.DataFrame) -> "Levels":
        undated = {"maturity", "redeemed"} - set(instruments)  # Only bonds have them.
        blanks = dict.fromkeys(undated, np.datetime64("NaT", "s"))
        described = instruments.assign(**blanks)[INSTRUMENT_COLUMNS]
        return cls(found.day, described, found.spread, found.quote, found.marks)

    @cached_property
    def spread(self) -> Floats:
        """The usable ones, which is all that may be averaged, ranked or fitted."""
        return np.where(self.marks["left_out"] == 0, self.priced, np.nan)

    @property
    def left_out(self) -> np.ndarray:
        """Each spread's reason, or None."""
        return np.asarray(REASON_NAMES[self.marks["left_out"]])

    def only(self, wanted: Any) -> "Levels":
        kept = np.asarray(wanted, bool)
        instruments = self.instruments[kept].reset_index(drop=True)
        return Levels(
            day=self.day,
            instruments=instruments,
            priced=self.priced[:, kept],
            quote=self.quote[:, kept],
            marks=self.marks[:, kept],
        )

    def of_issuer_contracts(self) -> "Levels":
        """On each day, only the CDS that stands for its issuer at its rank."""
        priced = np.where(self.marks["preference"] == 0, self.priced, np.nan)
        return replace(self, priced=priced).only(~np.isnan(priced).all(axis=0))


def join_levels(parts: Sequence[Levels]) -> Levels:
    """Side by side, on every day that any of them has."""
    day = np.unique(np.concatenate([part.day for part in parts]))
    instruments = pd.concat([part.instruments for part in parts], ignore_index=True)
    priced = np.full((len(day), len(instruments)), np.nan)
    quote = np.full(priced.shape, np.nan)
    marks = np.zeros(priced.shape, MARK)
    column = 0
    for part in parts:
        cells = (np.searchsorted(day, part.day), slice(column, column + len(part.instruments)))
        priced[cells] = part.priced
        quote[cells] = part.quote
        marks[cells] = part.marks
        column += len(part.instruments)
    return Levels(day, instruments, priced, quote, marks)


def _is_packed(reader: Reader, where: Mapping[str, Any]) -> bool:
    """Not in runs of older versions, nor if packing failed: then the rows themselves are read."""
    filters = (where.get("issuer_id"), where.get("isin"))
    is_wide = all(wanted is None or np.size(wanted) > _MAX_INDEX_LOOKUPS for wanted in filters)
    return is_wide and runs.is_current(reader, PACKED_LEVELS)


def _unpacked(reader: Reader, market: str, *, with_quotes: bool, **where: Any) -> Pivot:
    columns = ["date", "instruments", "spreads_bp", "marks"]
    if with_quotes:
        columns.append("quotes")
    when = {name: where.pop(name, None) for name in ("first", "last", "date")}
    found = unpack(reader.rows(PACKED_LEVELS, columns, market=market, **when), _KEYS[market])
    is_kept = np.ones(len(found.keys), bool)
    for name, wanted in where.items():
        if wanted is not None:
            is_kept &= found.keys[name].isin([wanted] if isinstance(wanted, str) else wanted)
    return found.only(is_kept)


def _with_issuers(reader: Reader, keys: pd.DataFrame) -> pd.DataFrame:
    issuers = read_issuers(reader)[["issuer", "country", "sector"]].rename(
        columns={"issuer": "name"}
    )
    return keys.astype({"issuer_id": "int64"}).join(issuers, on="issuer_id")


def cds_pivot(reader: Reader, tenor: str, **where: Any) -> Pivot:
    columns = ["date", *_KEYS["cds"], "spread_bp", "left_out", "source", "preference"]
    rows = reader.rows(CDS_HAZARDS, columns, tenor=tenor, **where)
    return pivot(rows.rename(columns={"spread_bp": "spread"}), list(_KEYS["cds"]))


def cds_levels(reader: Reader, tenor: str, **where: Any) -> Levels:
    """Each contract's par spread at one tenor. `where` filters cds_hazards."""
    if tenor == PACKED_TENOR and _is_packed(reader, where):
        found = _unpacked(reader, "cds", with_quotes=False, **where)
    else:
        found = cds_pivot(reader, tenor, **where)
    terms = found.keys.to_numpy()
    instruments = _with_issuers(reader, found.keys).assign(
        subject=[
            CdsId(issuer_id, CdsContract(*contract)).subject for issuer_id, *contract in terms
        ],
        detail=[f"{tenor} {contract_label(*contract)}" for _, *contract in terms],
        market="cds",
        basis="Par spread",
        isin="",
        own_rating=None,
    )
    return Levels.of(found, instruments)


def bond_labels(bonds: pd.DataFrame) -> list[str]:
    """Such as "3.5% Jun 2029"."""
    months = bonds["maturity"].to_numpy("datetime64[M]").astype(np.int64).tolist()
    names = list(month_abbr)[1:]
    return [
        f"{coupon:g}% {names[month % 12]} {1970 + month // 12}"
        for coupon, month in zip(bonds["coupon_pct"].tolist(), months, strict=True)
    ]


def bond_pivot(
    reader: Reader, measure: str, with_quotes: bool, isin: Any = None, **where: Any
) -> Pivot:
    """Each bond and day gets the first of the measure's spreads that it has."""
    parts = []
    missing = None  # The dates and ISINs that have none so far.
    for curve, column, basis in BOND_MEASURES[measure]:
        columns = ["date", "isin", column, "left_out", "source", "curve_name"]
        if with_quotes:
            columns.append("clean_price")
        rows = reader.rows(BOND_SPREADS, columns, curve=curve, isin=isin, **where)
        rows = rows.rename(columns={column: "spread", "clean_price": "quote"})
        if missing is not None:
            rows = rows.merge(missing)
        parts.append(rows.assign(basis=basis))
        missing = rows.loc[rows["spread"].isna(), ["date", "isin"]]
        if missing.empty:
            break
        isin = missing["isin"].drop_duplicates()
    return pivot(pd.concat(parts, ignore_index=True), list(_KEYS["bonds"]))


def bond_levels(
    reader: Reader, bonds: pd.DataFrame, measure: str, *, with_quotes: bool = True, **where: Any
) -> Levels:
    """For these rows of the bonds table."""
    where["isin"] = bonds["isin"]
    if measure == PACKED_MEASURE and _is_packed(reader, where):
        found = _unpacked(reader, "bonds", with_quotes=with_quotes, **where)
    else:
        found = bond_pivot(reader, measure, with_quotes=with_quotes, **where)
    terms = found.keys.merge(bonds.rename(columns={"country": "own_country"}), how="left")
    instruments = _with_issuers(reader, terms)
    own_country = terms["own_country"].map(country_name)
    instruments = instruments.assign(
        subject=terms["isin"],
        detail=bond_labels(terms),
        market=terms["kind"],
        own_rating=terms["rating"],
        country=own_country.where(own_country != UNKNOWN, instruments["country"]),
        seniority="",
        clause="",
    )
    return Levels.of(found, instruments)


def hazard_pivot(reader: Reader, curve: str, **where: Any) -> Pivot:
    columns = ["date", "isin", "hazard_pct", "left_out"]
    rows = reader.rows(BOND_SPREADS, columns, curve=curve, **where)
    return pivot(rows.assign(spread=100 * rows["hazard_pct"]), ["isin"])


def bond_hazards(reader: Reader, curve: str, **where: Any) -> Pivot:
    """In bp."""
    if curve == PACKED_CURVE and _is_packed(reader, where):
        return _unpacked(reader, "hazards", with_quotes=False, **where)
    return hazard_pivot(reader, curve, **where)


def read_bonds(reader: Reader, **where: Any) -> pd.DataFrame:
    """The terms that describe a bond. `read_terms` has those that price it."""
    columns = [
        "isin",
        "issuer_id",
        "kind",
        "currency",
        "coupon_pct",
        "maturity",
        "redeemed",
        "rating",
        "country",
    ]
    return reader.rows(BONDS, columns, **where)


def covered_curve_name(currency: str, name: str) -> str:
    if currency == "EUR" and name.startswith("Bundesbank"):
        return f"Pfandbrief curve{name.removeprefix('Bundesbank').replace(' ', ', ', 1)}"
    return f"{name} {currency} covered curve".strip()


def curve_subjects(rows: pd.DataFrame) -> "pd.Series[str]":
    points = rows[["currency", "name", "tenor"]].to_numpy()
    return pd.Series([CurvePointId(*point).subject for point in points], rows.index, dtype=str)


def curve_levels(reader: Reader, **where: Any) -> Levels:
    """Each tenor of each covered bond curve."""
    point = ["currency", "name", "tenor"]
    rows = reader.rows(CURVE_SPREADS, ["date", *point, "spread_bp"], **where)
    found = pivot(rows.rename(columns={"spread_bp": "spread"}), point)
    keys = found.keys
    instruments = keys.assign(
        subject=curve_subjects(keys),
        market="curve",
        name=list(map(covered_curve_name, keys["currency"], keys["name"])),
        detail=keys["tenor"],
        basis="Zero rate over govt",
        issuer_id=0,
        own_rating=None,
        country=["Germany" if name.startswith("Bundesbank") else UNKNOWN for name in keys["name"]],
        sector=UNKNOWN,
        **dict.fromkeys(("isin", "seniority", "clause"), ""),
    )
    return Levels.of(found, instruments)


def series_levels(reader: Reader, names: Sequence[str], **where: Any) -> Levels:
    """Imported series that are spreads already."""
    rows = read_series_quotes(reader, names, **where).rename(columns={"value": "spread"})
    found = pivot(rows, ["name"])
    keys = found.keys
    instruments = keys.assign(
        subject=keys["name"],
        market="series",
        basis="As imported",
        issuer_id=0,
        own_rating=None,
        **dict.fromkeys(("country", "sector"), UNKNOWN),
        **dict.fromkeys(("detail", "isin", "currency", "seniority", "clause"), ""),
    )
    return Levels.of(found, instruments)
