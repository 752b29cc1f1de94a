"""Stored hazards, or the same priced again at a recovery that the user chose."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from dashboard.view import View
from db.schema.market import CDS_QUOTES
from db.schema.spreads import CDS_HAZARDS, ISSUER_HAZARDS
from engine.analytics.assumptions import Assumptions
from engine.analytics.bonds.issuer_hazards import price_issuers
from engine.analytics.bonds.panel import BondPanel, read_judged_quotes, read_terms
from engine.analytics.cds.hazard_rows import read_hazard_rows
from engine.analytics.cds.hazards import price_cds
from engine.analytics.curves.curve_set import CurveSet

Recovery = Annotated[float, Field(ge=0, lt=100)]


def assuming(view: View[Any], recovery_pct: float | None) -> Assumptions:
    names = [name for name in Assumptions.model_fields if name.endswith("recovery_pct")]
    return view.assumptions.model_copy(
        update={} if recovery_pct is None else dict.fromkeys(names, recovery_pct)
    )


def cds_hazards(
    view: View[Any],
    days: Sequence[date],
    issuers: Sequence[int],
    tenor: str | None,
    recovery_pct: float | None,
) -> pd.DataFrame:
    if recovery_pct is None:
        return read_hazard_rows(view.reader, days, issuers, tenor)
    quotes = view.reader.rows(CDS_QUOTES, date=days, issuer_id=issuers)
    quotes = quotes.assign(recovery_pct=recovery_pct)
    priced = price_cds(quotes, _book(view, days, quotes["currency"]), view.assumptions)
    judged = [*CDS_HAZARDS.key, "source", "left_out", "preference"]
    stored = view.reader.rows(CDS_HAZARDS, judged, date=days, issuer_id=issuers, tenor=tenor)
    return priced.merge(stored.fillna({"source": ""}).astype({"source": object}))


def _book(view: View[Any], days: Sequence[date], currencies: "pd.Series[str]") -> CurveSet:
    return CurveSet.for_days(view.reader, view.assumptions, days, currencies.unique())


def bond_panel(view: View[Any], days: Sequence[date], **which_bonds: Any) -> BondPanel:
    bonds = read_terms(view.reader, **which_bonds)
    quotes = read_judged_quotes(view.reader, date=days, isin=bonds["isin"])
    return BondPanel(quotes, bonds, _book(view, days, bonds["currency"]))


def issuer_hazards(
    view: View[Any],
    days: Sequence[date],
    issuers: Sequence[int],
    kind: str,
    tenor: str | None,
    recovery_pct: float | None,
) -> pd.DataFrame:
    if recovery_pct is None:
        return view.reader.rows(
            ISSUER_HAZARDS, date=days, issuer_id=issuers, kind=kind, tenor=tenor
        )
    priced = price_issuers(
        bond_panel(view, days, issuer_id=issuers, kind=kind), assuming(view, recovery_pct)
    )
    return priced[priced["tenor"] == tenor] if tenor else priced
