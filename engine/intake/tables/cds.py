"""CDS quotes."""

import numpy as np

from db.schema.market import CDS_QUOTES
from engine.intake.drafts import Parsed
from engine.intake.fields import CDS_TENOR, CURRENCY, DATE, ISSUER, Field, Number, code, one_of
from engine.intake.tables.base import InputTable

SPREAD = Number("bp", 0, 1e6)
_SENIORITY = one_of(
    {
        "senior": "snrfor,snr,sr,sen,senior unsecured",
        "subordinated": "sublt2,sub",
        "senior_non_preferred": "snrlac,sla",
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
    column, recovery = parsed.draft.columns.get("recovery_pct"), quotes["recovery_pct"]
    if column and not column.bare_unit and 0 < recovery.max() < 1:
        is_bare = np.array(["%" not in str(cell) for cell in column.cells])
        cause = (
            "every recovery is below 1%, so these look like fractions; give --unit "
            "recovery_pct=decimal or write 40 for 40%"
        )
        parsed.reject((recovery > 0) & is_bare, "recovery_pct", cause)


TABLES = [
    InputTable(
        "cds_quotes",
        CDS_QUOTES,
        (
            DATE,
            ISSUER,
            Field("tenor", CDS_TENOR, True),
            Field("currency", CURRENCY, True, synonyms=("ccy",)),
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
        ),
        key=("date", "issuer", "tenor", "currency", "seniority", "clause"),
        quotes=("spread_bp", "upfront_pct", "quoted_bp"),
        check=_check,
    )
]
