"""The stored rows that are held, in words."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from db import revisions
from db.reading import Reader
from db.schema.base import Versioned
from db.schema.market import BONDS, CDS_QUOTES, ISSUERS
from engine.intake.hold_reasons import HOLD_REASONS
from engine.intake.holding import SCALES
from engine.intake.quote_edits import quote_keys

COLUMNS = ["table", "date", "instrument", "issuer_id", "column", "value", "held", "key"]


def describe_rows(reader: Reader, table: Versioned, rows: pd.DataFrame) -> pd.DataFrame:
    """Adds the table, issuer_id, the instrument in words, and the key by which a row is edited."""
    if "issuer_id" not in rows:
        owners = dict(reader.rows(BONDS, ["isin", "issuer_id"]).to_numpy())
        rows = rows.assign(issuer_id=rows["isin"].map(owners) if "isin" in rows else np.nan)
    names = dict(reader.rows(ISSUERS, ["issuer_id", "issuer"]).to_numpy())
    said = [name for name in table.key if name not in ("date", "issuer_id")]
    kind = "CDS" if table is CDS_QUOTES else ""
    instrument = [
        " ".join(filter(None, (names.get(issuer), kind, *key)))
        for issuer, key in zip(rows["issuer_id"], rows[said].to_numpy(), strict=True)
    ]
    return rows.assign(
        table=table.name,
        issuer_id=rows["issuer_id"].astype(float),
        instrument=np.array(instrument, object),
        key=np.array(quote_keys(table, rows), object),
    )


def _doubted_column(table: Versioned, row: "pd.Series[Any]") -> str:
    if row["held"] in ("recovery_unit", "coupon_unit"):
        return "coupon_pct" if table is BONDS else "recovery_pct"
    given = [name for name in SCALES[table] if pd.notna(row[name])]
    return next((name for name in given if row[name] == 0 and "zero" in row["held"]), given[0])


def _held_terms(reader: Reader) -> pd.DataFrame:
    """Dated by their import."""
    rows = reader.rows(BONDS, [*BONDS.columns, "source_id"], held=list(HOLD_REASONS))
    imported = (
        revisions.read_sources(reader) if len(rows) else pd.DataFrame({"id": [], "created_at": []})
    )
    day = rows["source_id"].map(dict(zip(imported["id"], imported["created_at"], strict=True)))
    return rows.assign(date=pd.to_datetime(day).dt.normalize().astype("datetime64[s]"))


def read_held(reader: Reader, first: date | None = None, last: date | None = None) -> pd.DataFrame:
    """COLUMNS, for quotes between these dates and for every bond's terms."""
    found = {
        table: reader.rows(table, None, first, last, held=list(HOLD_REASONS)) for table in SCALES
    }
    parts = []
    for table, rows in (found | {BONDS: _held_terms(reader)}).items():
        if len(rows):
            column = [_doubted_column(table, row) for _, row in rows.iterrows()]
            value: list[Any] = [
                rows.at[index, name] for index, name in zip(rows.index, column, strict=True)
            ]
            described = describe_rows(reader, table, rows)
            parts.append(described.assign(column=column, value=value)[COLUMNS])
    if not parts:
        return pd.DataFrame(columns=COLUMNS).astype({"date": "datetime64[s]"})
    return pd.concat(parts, ignore_index=True)
