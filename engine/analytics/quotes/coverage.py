"""What each input table holds, and which of its subjects have stopped arriving."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from db.coverage import subject_counts
from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import BONDS, CURVES, ISSUERS, RATINGS
from engine.intake.tables import INPUT_TABLES
from engine.market.arrays import days
from engine.models.spread_moves import weekdays_between

LATE_WEEKDAYS = 5
_TABLES = list(dict.fromkeys(table.target for table in INPUT_TABLES.values() if table.is_native))


def _weekdays(first: "pd.Series[pd.Timestamp]", last: date) -> np.ndarray:
    return np.maximum(weekdays_between(days(first), int(days([last])[0])), 0)


def _named_subjects(reader: Reader, table: Versioned, asof: date | None) -> pd.DataFrame:
    """Each subject's name, issuer_id (NaN if it has none), rows, first_date and last_date."""
    if table is CURVES:
        by = ["currency", "kind", "name"]
        subjects = reader.counts(table, by, last=asof)
    else:
        by = [table.subject]
        subjects = subject_counts(reader, table, asof)
    if by == ["issuer_id"]:
        names = reader.rows(ISSUERS).set_index("issuer_id")["issuer"]
        return subjects.assign(subject=subjects["issuer_id"].map(names))
    keys = [" ".join(map(str, key)).strip() for key in subjects[by].to_numpy()]
    return subjects.assign(subject=keys, issuer_id=np.nan)


def _with_bond_terms(reader: Reader, subjects: pd.DataFrame, last: date) -> pd.DataFrame:
    """Names each bond's issuer. A bond that has matured is not late."""
    bonds = reader.rows(BONDS, ["isin", "issuer_id", "maturity"])
    terms = bonds.merge(reader.rows(ISSUERS, ["issuer_id", "issuer"])).set_index("isin")
    terms = terms.reindex(subjects["isin"]).set_axis(subjects.index)
    has_matured = terms["maturity"].to_numpy() <= np.datetime64(last)
    names = zip(terms["issuer"].fillna(""), subjects["isin"], strict=True)
    return subjects.assign(
        subject=[" ".join(parts).strip() for parts in names],
        issuer_id=terms["issuer_id"],
        is_late=subjects["is_late"] & ~has_matured,
    )


def _arrivals(reader: Reader, table: Versioned, asof: date | None) -> pd.DataFrame:
    subjects = _named_subjects(reader, table, asof)
    if subjects.empty:
        return subjects
    last = subjects["last_date"].max().date()
    behind = _weekdays(subjects["last_date"], last)
    span = _weekdays(subjects["first_date"], last) - behind
    usual_interval = span / np.maximum(subjects["rows"] - 1, 1)
    is_late = (behind > np.maximum(LATE_WEEKDAYS, 2 * usual_interval)) & (table is not RATINGS)
    subjects = subjects.assign(
        table=table.name, behind=behind, is_late=is_late, is_bond=table.subject == "isin"
    )
    return _with_bond_terms(reader, subjects, last) if table.subject == "isin" else subjects


def read_arrivals(reader: Reader, asof: date | None) -> dict[str, pd.DataFrame]:
    """For each dated input table, a row for each subject: an issuer, bond, curve or series.

    `behind` counts the weekdays from its last row to its table's. It `is_late` if that is over
    LATE_WEEKDAYS and over twice its own usual interval, so a quarterly series is not late after a
    week. Ratings come when they come, and are never late.
    """
    return {table.name: _arrivals(reader, table, asof) for table in _TABLES if table.is_dated}


def table_coverage(reader: Reader, arrivals: Mapping[str, pd.DataFrame], day: date) -> pd.DataFrame:
    """For every input table: its rows, subjects, dates, age in weekdays, and late subjects."""
    rows = []
    for table in _TABLES:
        row: dict[str, object] = {"table": table.name, "rows": 0}
        if not table.is_dated:
            keys = reader.rows(table, [table.subject])[table.subject]
            row |= {"rows": len(keys), "subjects": keys.nunique() or None}
        elif len(subjects := arrivals[table.name]):
            row |= {
                "rows": subjects["rows"].sum(),
                "subjects": len(subjects),
                "first_date": subjects["first_date"].min(),
                "last_date": subjects["last_date"].max(),
                "age": _weekdays(subjects["last_date"], day).min(),
                "stopped": subjects["is_late"].sum(),
            }
        rows.append(row)
    return pd.DataFrame(rows)


def stopped_subjects(arrivals: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The late subjects of every table, those that stopped most recently first."""
    late = [subjects[subjects["is_late"]] for subjects in arrivals.values() if len(subjects)]
    return pd.concat(late).sort_values("behind", kind="stable") if late else pd.DataFrame()
