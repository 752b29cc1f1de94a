"""CDS quotes."""

import numpy as np
import pandas as pd

from db.schema.market import CDS_QUOTES
from db.writing import Counts
from engine.intake.column_mappings import Parsed
from engine.intake.fields import (
    CDS_TENOR,
    CONFIRMED,
    CURRENCY,
    DATE,
    ISSUER,
    SOURCE,
    Field,
    Number,
    code,
    one_of,
)
from engine.intake.screening import register_sources, screen
from engine.intake.tables.base import InputTable, Writer
from engine.problems import Code, Problem, Remedy

SPREAD = Number("bp", 0, 1e6)
_SENIORITY = one_of(
    {
        "senior": "snrfor,snr,sr,sen,senior unsecured",
        "subordinated": "sublt2,sub",
        "senior_non_preferred": "snrlac,sla,sr non preferred,snp",
        "secured": "secdom,sec",
        "junior": "jrsubut2,preft1",
    }
)


def _check(parsed: Parsed) -> None:
    quotes = parsed.frame
    needs_coupon = quotes["spread_bp"].isna() & quotes[["upfront_pct", "quoted_bp"]].notna().any(
        axis=1
    )
    cause = "an upfront or a quoted spread needs its coupon"
    parsed.reject(needs_coupon & quotes["coupon_bp"].isna(), "coupon_bp", cause)
    _check_recoveries(parsed)


def _check_recoveries(parsed: Parsed) -> None:
    column = parsed.mapping.columns.get("recovery_pct")
    recovery = parsed.frame["recovery_pct"]
    is_small = np.array((recovery > 0) & (recovery < 1))
    if not column or column.bare_unit or not is_small.any():
        return
    is_small[is_small] = ["%" not in str(cell) for cell in column.cells[is_small]]
    if recovery.max() < 1:
        cause = "every recovery is below 1%, so these look like fractions"
        problem = Problem(Code.DOUBTFUL_UNIT, cause).advise(
            Remedy.GIVE_UNIT, "recovery_pct", "decimal", otherwise="write 40 for 40%"
        )
        parsed.reject(is_small, "recovery_pct", problem)
    parsed.frame["held"] = np.array([None, "recovery_unit"], object)[is_small.astype(int)]


def _write(writer: Writer, frame: pd.DataFrame) -> Counts:
    frame = writer.with_issuer_ids(CDS_QUOTES, frame)
    register_sources(writer, CDS_QUOTES, frame)
    return writer.upsert(CDS_QUOTES, screen(writer, CDS_QUOTES, frame))


TABLES = [
    InputTable(
        "cds_quotes",
        CDS_QUOTES,
        (
            DATE,
            ISSUER,
            Field("tenor", CDS_TENOR, required=True),
            Field("currency", CURRENCY, required=True, synonyms=("ccy",)),
            Field("seniority", _SENIORITY, default="senior", synonyms=("tier",)),
            Field(
                "clause",
                code(r"[A-Z][A-Z0-9]{0,7}", "a restructuring clause such as MM14"),
                default="",
                synonyms=("doc clause",),
            ),
            Field("spread_bp", SPREAD, synonyms=("spread bps", "par spread bp")),
            Field("upfront_pct", Number("%", -100, 100)),
            Field("quoted_bp", SPREAD),
            Field("coupon_bp", Number("bp", 0, 10_000)),
            Field("recovery_pct", Number("%", 0, 100, below_most=True), synonyms=("recovery",)),
            SOURCE,
            CONFIRMED,
        ),
        key=("date", "issuer", "tenor", "currency", "seniority", "clause", "source"),
        quotes=("spread_bp", "upfront_pct", "quoted_bp"),
        check=_check,
        write=_write,
    )
]
