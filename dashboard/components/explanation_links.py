"""Links to the explanation of a quote. Its item is an ISIN, or currency:seniority:clause:tenor."""

from typing import Any

import pandas as pd

from dashboard.view import issuer_link

_CONTRACT = ["currency", "seniority", "clause", "tenor"]


def cds_items(rows: pd.DataFrame) -> list[str]:
    return [":".join(terms) for terms in rows[_CONTRACT].to_numpy()]


def subject_item(market: str, subject: str, tenor: str) -> str:
    """From an instrument's subject on the monitor, which for a CDS begins with its issuer."""
    return f"{subject.partition(':')[2]}:{tenor}" if market == "cds" else subject


def contract_of(item: str) -> dict[str, str] | None:
    parts = item.split(":")
    return dict(zip(_CONTRACT, parts, strict=True)) if len(parts) == len(_CONTRACT) else None


def explanation_link(issuer_id: Any, item: str, **query: Any) -> str:
    return issuer_link(issuer_id, tab="explain", item=item, **query)
