"""Issuers' size, debt and trading liquidity: the controls of the cross-section of spreads."""

import pandas as pd

from db.schema.systematic import ISSUER_METRICS
from db.writing import Counts
from engine.intake.fields import DATE, ISSUER, Field, Number
from engine.intake.tables.base import InputTable, Writer


def _write(writer: Writer, frame: pd.DataFrame) -> Counts:
    """Accounts and liquidity come from different sources, so one file must not clear another's."""
    frame = frame.assign(issuer_id=writer.resolver.ids(frame["issuer"], frame))
    return writer.upsert(ISSUER_METRICS, writer.keep_absent_columns(ISSUER_METRICS, frame))


TABLES = [
    InputTable(
        "issuer_metrics",
        ISSUER_METRICS,
        (
            DATE,
            ISSUER,
            Field("market_cap", Number("", 0, 1e18, above_least=True)),
            Field("book_debt", Number("", 0, 1e18)),
            Field("depth", Number("", 0)),
            Field("bid_ask_bp", Number("bp", 0, 1e6)),
        ),
        key=("date", "issuer"),
        quotes=ISSUER_METRICS.values,
        write=_write,
    )
]
