"""The CDS-bond basis: what protection costs, less what the bond pays."""

from datetime import date

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import BONDS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.cds.contracts import (
    CONTRACT,
    contract_label,
    issuer_contracts,
    standard_contract,
)
from engine.analytics.issuers import read_issuers
from engine.market.arrays import days
from engine.market.ranks import UNSECURED_KINDS

_MATCH = ["date", "currency", "seniority"]


def _bonds(reader: Reader, issuer_id: int, first: date, last: date) -> pd.DataFrame:
    columns = ["isin", "currency", "kind", "maturity"]
    terms = reader.rows(BONDS, columns, issuer_id=issuer_id, kind=UNSECURED_KINDS)
    columns = ["date", "isin", "z_spread_bp", "status", "left_out"]
    spreads = reader.rows(BOND_SPREADS, columns, first, last, isin=terms["isin"], curve="swap")
    return spreads.dropna(subset="z_spread_bp").merge(terms.rename(columns={"kind": "seniority"}))


def _protection(reader: Reader, issuer_id: int, first: date, last: date) -> pd.DataFrame:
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


def read_basis(reader: Reader, issuer_id: int, first: date, last: date) -> pd.DataFrame | None:
    """For each unsecured bond and day within the quoted tenors; None without either side.

        basis = CDS par spread, linear in maturity − the bond's z-spread over swaps

    Rank and currency must match. `left_out` is the bond's reason, or else the CDS's.
    """
    bonds, cds = _bonds(reader, issuer_id, first, last), _protection(reader, issuer_id, first, last)
    if bonds.empty or cds.empty:
        return None
    as_text = dict.fromkeys(_MATCH[1:], object)
    bonds = bonds.assign(day=days(bonds["maturity"])).sort_values("day", ignore_index=True)
    knots = cds.assign(knot=days(cds["maturity"])).sort_values("knot")
    knots = knots[[*_MATCH, "clause", "knot", "spread_bp", "cds_left_out"]].astype(as_text)
    below, above = (
        pd.merge_asof(
            bonds.astype(as_text), knots, left_on="day", right_on="knot", by=_MATCH, direction=way
        )
        for way in ("backward", "forward")
    )
    weight: pd.Series[float] = (bonds["day"] - below["knot"]) / np.maximum(
        above["knot"] - below["knot"], 1
    )
    cds_bp = below["spread_bp"] + weight * (above["spread_bp"] - below["spread_bp"])
    rows = bonds.drop(columns="day").assign(
        cds_bp=cds_bp,
        basis_bp=cds_bp - bonds["z_spread_bp"],
        clause=below["clause"],
        left_out=bonds["left_out"].fillna(below["cds_left_out"]).fillna(above["cds_left_out"]),
    )
    rows = rows.dropna(subset="cds_bp")
    terms = rows[["currency", "seniority", "clause"]].to_numpy()
    return rows.drop(columns="clause").assign(contract=[contract_label(*one) for one in terms])
