"""The hazards that CDS and bonds imply, in one shape."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from db.reading import Reader
from engine.analytics.bonds.issuer_hazards import HAZARD_COLUMNS, read_issuer_hazards
from engine.analytics.cds.contracts import contract_label
from engine.analytics.cds.hazard_rows import read_hazard_rows
from engine.analytics.cds.hazards import reprice_cds
from engine.analytics.issuers import issuer_grades, read_issuers
from engine.analytics.spreads.selection import EVERYONE, Selection
from engine.market.tenors import parse_tenor

POOLED_HORIZON_YEARS = 5  # Of the default probability that all of an issuer's bonds imply.
_CDS_COLUMNS = {
    "average": "average_hazard_pct",
    "forward": "hazard_pct",
    "probability": "default_probability_pct",
}
_CONTRACT_TERMS = ["currency", "seniority", "clause"]


class NoHazards(Exception):
    """Nothing was quoted that a query asks for. The message says what is missing."""


@dataclass(frozen=True)
class HazardQuery:
    market: str = "cds"  # Or a kind of bond.
    measure: str = "average"  # Or "probability"; for CDS also "forward".
    convention: str = "market"  # For bonds, what the recovery is a share of: see HAZARD_COLUMNS.
    recovery_pct: float | None = None  # If given, the quotes are priced again at it.
    selection: Selection = EVERYONE

    def as_stored(self) -> "HazardQuery":
        return replace(self, recovery_pct=None)


def selected_issuers(reader: Reader, selection: Selection, day: date) -> pd.DataFrame:
    """Rows of `read_issuers`, with their rating on that day."""
    issuers = read_issuers(reader)
    issuers = issuers.assign(rating=issuer_grades(reader, issuers, day))
    return issuers[selection.admits(issuers)]


def _from_cds(rows: pd.DataFrame, query: HazardQuery) -> pd.DataFrame:
    is_usable = rows["left_out"].isna() | (rows["left_out"] == "unpriced")
    return rows.assign(
        value=rows[_CDS_COLUMNS[query.measure]].where(is_usable),
        status=rows["status"].where(is_usable, rows["left_out"]),
        inverted=rows["inverted"].where(is_usable),
        used=is_usable.astype(int),
        unused=(~is_usable).astype(int),
    )


def _horizon_years(tenor: str) -> float:
    return POOLED_HORIZON_YEARS if tenor == "all" else parse_tenor(tenor).years


def _from_bonds(rows: pd.DataFrame, query: HazardQuery) -> pd.DataFrame:
    """The default probability is 1 − exp(−hazard × years), since the hazard is constant."""
    value = rows[HAZARD_COLUMNS[query.convention]]
    if query.measure == "probability":
        years = rows["tenor"].map(_horizon_years).astype(float)
        value = -100 * np.expm1(-value / 100 * years)
    has_no_root = value.isna() & rows["hazard_pct"].notna()
    return rows.assign(
        value=value,
        status=rows["status"].where(~has_no_root, f"no_{query.convention}_hazard"),
        used=rows["bonds"],
        unused=rows["bonds_left_out"],
        seniority="senior",  # The market already names the rank, so the label need not.
        clause="",
    )


def _names(reader: Reader, rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's `contract`, and its `name`: the issuer's, with the contract if it has several."""
    keys = rows[[*_CONTRACT_TERMS, "issuer_id"]]
    contracts = keys.drop_duplicates()
    issuer = contracts["issuer_id"].map(read_issuers(reader)["issuer"])
    labels = [contract_label(*terms) for terms in contracts[_CONTRACT_TERMS].to_numpy()]
    has_several = issuer.duplicated(keep=False)
    name = issuer.where(~has_several, issuer + " " + np.array(labels, object))
    return keys.merge(contracts.assign(contract=labels, name=name), how="left")


def implied_hazards(
    reader: Reader,
    query: HazardQuery,
    days: Sequence[date],
    issuer_ids: Sequence[int],
    tenor: str | None,
    *,
    every_contract: bool = False,
) -> pd.DataFrame:
    """The query's measure as `value`, in percent, for each date, name and tenor.

    For bonds the tenor is a maturity bucket, or "all" to pool them. None gives every tenor or
    bucket. Of an issuer's CDS, only the contract that stands for it counts, unless
    `every_contract`. `used` and `unused` count quotes. One that is left out has no value, and
    its reason as its status.
    """
    if query.market == "cds":
        if query.recovery_pct is None:
            rows = read_hazard_rows(reader, days, issuer_ids, tenor)
        else:
            rows = reprice_cds(reader, days, issuer_ids, tenor, query.recovery_pct)
        if not every_contract:
            rows = rows[~(rows["preference"] > 0)]  # Older runs stored no preference.
        rows = _from_cds(rows, query)
    else:
        rows = read_issuer_hazards(
            reader,
            days,
            issuer_ids,
            kind=query.market,
            tenor=tenor,
            recovery_pct=query.recovery_pct,
        )
        if tenor is None:
            rows = rows[rows["tenor"] != "all"]
        rows = _from_bonds(rows, query)
    if rows.empty:
        raise NoHazards("No quotes match these choices.")
    rows = rows.astype({"issuer_id": "int64"})
    names = _names(reader, rows)
    return rows[["date", "tenor", "status", "recovery_pct", "used", "unused", "issuer_id"]].assign(
        name=names["name"].to_numpy(),
        contract=names["contract"].to_numpy(),
        is_senior=rows["seniority"] == "senior",
        value=rows["value"],
        inverted=rows["inverted"] == 1,
    )
