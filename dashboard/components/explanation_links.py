"""Links to the explanation of a quote. Its item is an ISIN, or the text of a CdsTenor."""

from typing import Any

import pandas as pd

from dashboard.view import issuer_link
from engine.market.instruments import CdsContract, CdsId, CdsTenor


def cds_items(rows: pd.DataFrame) -> list[str]:
    terms = rows[["currency", "seniority", "clause", "tenor"]].to_numpy()
    return [
        str(CdsTenor(CdsContract(currency, seniority, clause), tenor))
        for currency, seniority, clause, tenor in terms
    ]


def subject_item(market: str, subject: str, tenor: str) -> str:
    """From an instrument's subject on the monitor."""
    cds = CdsId.parse(subject) if market == "cds" else None
    return str(CdsTenor(cds.contract, tenor)) if cds else subject


def explanation_link(issuer_id: Any, item: str, **query: Any) -> str:
    return issuer_link(issuer_id, tab="explain", item=item, **query)
