"""The CDS-bond basis: what protection costs, less what the bond pays."""

from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import BONDS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.bonds.issuer_bonds import last_bond_day, read_issuer_bonds
from engine.analytics.cds.contracts import (
    CONTRACT,
    contract_label,
    issuer_contracts,
    standard_contract,
)
from engine.analytics.issuers import read_issuers
from engine.market.arrays import days
from engine.market.ranks import UNSECURED_KINDS

_MATCHED = ["date", "currency", "seniority"]
_AS_TEXT = {"currency": object, "seniority": object}
BASIS_COLUMNS = [
    "issuer_id",
    "issuer",
    "date",
    "isin",
    "bond",
    "currency",
    "seniority",
    "maturity",
    "contract",
    "cds_bp",
    "z_spread_bp",
    "basis_bp",
    "status",
    "left_out",
]


def _bond_spreads(reader: Reader, issuer_id: int, first: date | None, last: date) -> pd.DataFrame:
    columns = ["isin", "currency", "kind", "maturity"]
    terms = reader.rows(BONDS, columns, issuer_id=issuer_id, kind=UNSECURED_KINDS)
    columns = ["date", "isin", "z_spread_bp", "status", "left_out"]
    spreads = reader.rows(BOND_SPREADS, columns, first, last, isin=terms["isin"], curve="swap")
    return spreads.dropna(subset="z_spread_bp").merge(terms.rename(columns={"kind": "seniority"}))


def _cds_spreads(reader: Reader, issuer_id: int, first: date | None, last: date) -> pd.DataFrame:
    """The issuer's contract in each currency and rank, at each tenor."""
    columns = ["date", *CONTRACT, "maturity", "spread_bp", "left_out", "preference"]
    rows = reader.rows(CDS_HAZARDS, columns, first, last, issuer_id=issuer_id)
    rows = rows[rows["spread_bp"].notna() & (rows["left_out"] != "held")]
    if rows.empty:
        return rows
    standard = standard_contract(read_issuers(reader).loc[issuer_id])
    rows = pd.concat(
        issuer_contracts(own, standard=standard) for _, own in rows.groupby("currency")
    )
    return rows.rename(columns={"left_out": "cds_left_out"})


def basis_history(
    reader: Reader, issuer_id: int, first: date | None, last: date
) -> pd.DataFrame | None:
    """For each unsecured bond and day within the quoted tenors; None without either side.

        basis = CDS par spread, linear in maturity − the bond's z-spread over swaps

    Rank and currency must match. `left_out` is the bond's reason, or else the CDS's.
    """
    bonds = _bond_spreads(reader, issuer_id, first, last)
    cds = _cds_spreads(reader, issuer_id, first, last)
    if bonds.empty or cds.empty:
        return None
    bonds = bonds.assign(day=days(bonds["maturity"])).sort_values("day", ignore_index=True)
    knots = cds.assign(knot=days(cds["maturity"])).sort_values("knot")
    knots = knots[[*_MATCHED, "clause", "knot", "spread_bp", "cds_left_out"]].astype(_AS_TEXT)

    def nearest_tenor(direction: Literal["backward", "forward"]) -> pd.DataFrame:
        return pd.merge_asof(
            bonds.astype(_AS_TEXT),
            knots,
            left_on="day",
            right_on="knot",
            by=_MATCHED,
            direction=direction,
        )

    below = nearest_tenor("backward")
    above = nearest_tenor("forward")
    days_between = np.maximum(above["knot"] - below["knot"], 1)
    weight: pd.Series[float] = (bonds["day"] - below["knot"]) / days_between
    cds_bp = below["spread_bp"] + weight * (above["spread_bp"] - below["spread_bp"])
    rows = bonds.drop(columns="day").assign(
        cds_bp=cds_bp,
        basis_bp=cds_bp - bonds["z_spread_bp"],
        clause=below["clause"],
        left_out=bonds["left_out"].fillna(below["cds_left_out"]).fillna(above["cds_left_out"]),
    )
    rows = rows.dropna(subset="cds_bp")
    terms = rows[["currency", "seniority", "clause"]].to_numpy()
    rows = rows.drop(columns="clause").assign(contract=[contract_label(*one) for one in terms])
    return rows.merge(read_issuer_bonds(reader, issuer_id)[["isin", "bond"]])


def latest_basis(history: pd.DataFrame) -> pd.DataFrame:
    """The rows of `basis_history` on its last day."""
    rows: pd.DataFrame = history[history["date"] == history["date"].max()]
    return rows


def _issuer_basis(reader: Reader, issuer_id: int, asof: date | None) -> pd.DataFrame | None:
    day = last_bond_day(reader, reader.rows(BONDS, ["isin"], issuer_id=issuer_id)["isin"], asof)
    if day is None:
        return None
    for first in (day, None):  # The day itself nearly always has one, and is quick to read.
        history = basis_history(reader, issuer_id, first, day)
        if history is not None and not history.empty:
            return latest_basis(history)
    return None


def read_basis(
    reader: Reader, asof: date | None = None, issuer_id: int | None = None
) -> pd.DataFrame:
    """BASIS_COLUMNS for the bonds of one issuer or of all, as `basis_history` defines them.

    Each issuer is on its latest day with a basis, up to `asof`.
    """
    names = read_issuers(reader)["issuer"]
    borrowers = reader.rows(BONDS, ["issuer_id"], issuer_id=issuer_id, kind=UNSECURED_KINDS)
    candidates = borrowers["issuer_id"].astype("int64").unique()
    parts = []
    for issuer in sorted(reader.last_dates(CDS_HAZARDS, candidates, asof or date.max)):
        rows = _issuer_basis(reader, issuer, asof)
        if rows is not None:
            parts.append(rows.assign(issuer_id=issuer, issuer=names[issuer]))
    if not parts:
        return pd.DataFrame(columns=BASIS_COLUMNS)
    return pd.concat(parts, ignore_index=True)[BASIS_COLUMNS]
