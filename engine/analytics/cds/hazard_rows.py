"""A whole market's CDS hazards at one tenor: from a stored row for each day, where there is one."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import orjson
import pandas as pd

from db import runs
from db.frames import conform
from db.reading import Reader
from db.schema.spreads import CDS_HAZARDS, PACKED_HAZARDS
from engine.analytics.spreads.levels import PACKED_TENOR
from engine.analytics.spreads.pivots import DOUBLE, json_lines, numbered_lines
from engine.market.arrays import days, group_starts

_TERMS = [
    "issuer_id",
    "currency",
    "seniority",
    "clause",
    "status",
    "inverted",
    "left_out",
    "preference",
]
_FIGURES = ["hazard_pct", "average_hazard_pct", "default_probability_pct", "recovery_pct"]
COLUMNS = ["date", "tenor", *_TERMS, *_FIGURES]
_MIN_ISSUERS = 60  # Fewer are found sooner among the rows.


def pack_hazards(rows: pd.DataFrame) -> pd.DataFrame:
    """From rows of cds_hazards at one tenor."""
    rows = rows.sort_values(["date", *_TERMS], ignore_index=True)
    code = rows.groupby(_TERMS, sort=False, dropna=False).ngroup().to_numpy()
    lines = json_lines(rows[_TERMS].iloc[np.unique(code, return_index=True)[1]])[code]
    figures = rows[_FIGURES].to_numpy(DOUBLE)
    start = group_starts(days(rows["date"]))
    each_day = list(map(slice, start[:-1], start[1:]))
    return rows.loc[start[:-1], ["date", "tenor"]].assign(
        contracts=np.array(["\n".join(lines[own].tolist()) for own in each_day], object),
        figures=np.array([figures[own].tobytes() for own in each_day], object),
    )


def _unpack(packed: pd.DataFrame, issuers: Sequence[int]) -> pd.DataFrame:
    members, lines = numbered_lines(packed["contracts"].tolist())
    terms = pd.DataFrame(list(map(orjson.loads, lines)), dtype=object)
    terms = terms.set_axis(_TERMS[: terms.shape[1]], axis="columns")  # Older versions had fewer.
    terms = conform(terms.assign(tenor=PACKED_TENOR), CDS_HAZARDS.table, ["tenor", *_TERMS])
    code = np.concatenate(members)
    figures = np.frombuffer(b"".join(packed["figures"]), DOUBLE).reshape(len(code), -1)
    day = np.repeat(packed["date"].to_numpy(), list(map(len, members)))
    is_kept = terms["issuer_id"].isin(issuers).to_numpy()[code]
    rows = terms.take(code[is_kept]).reset_index(drop=True)
    return rows.assign(date=day[is_kept], **dict(zip(_FIGURES, figures[is_kept].T, strict=True)))


def read_hazard_rows(
    reader: Reader, wanted: Sequence[date], issuers: Sequence[int], tenor: str | None
) -> pd.DataFrame:
    """COLUMNS of cds_hazards, on these days; by default at every tenor."""
    is_wide = tenor == PACKED_TENOR and len(issuers) >= _MIN_ISSUERS
    if is_wide and runs.is_current(reader, PACKED_HAZARDS):
        packed = reader.rows(PACKED_HAZARDS, date=wanted, tenor=tenor)
        if len(packed):
            return _unpack(packed.sort_values("date"), issuers)[COLUMNS]
    return reader.rows(CDS_HAZARDS, COLUMNS, date=wanted, issuer_id=issuers, tenor=tenor)
