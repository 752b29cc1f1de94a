"""The issuer that the path names, and its latest results."""

from datetime import date
from typing import Any

import pandas as pd

from dashboard.components.explanation_links import cds_items, explanation_link
from dashboard.view import NoData, View
from db.merges import successor
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.bonds.panel import read_terms
from engine.analytics.cds.contracts import contract_label
from engine.analytics.issuers import UNKNOWN, issuer_grades
from engine.analytics.quotes.market_days import issuers_day
from engine.analytics.spreads.levels import bond_labels
from engine.market.tenors import parse_tenor


def issuer_id(view: View[Any]) -> int:
    text = view.path_values["issuer_id"]
    number = int(text) if text.isdecimal() and len(text) < 10 else 0
    if number not in view.issuers.index:
        number = successor(view.reader, number)
    if number not in view.issuers.index:
        raise NoData("This revision has no issuer with that number.")
    return number


def heading(view: View[Any]) -> tuple[str, str]:
    number, day = issuer_id(view), view.state.asof or date.today()
    return view.cached(lambda: _heading(view, number, day), "issuer heading", number, day)


def _heading(view: View[Any], number: int, day: date) -> tuple[str, str]:
    issuer = view.issuers.loc[number]
    grade = issuer_grades(view.reader, view.issuers.loc[[number]], day)[number]
    codes = (f"{name.upper()} {issuer[name]}" for name in ("lei", "red") if issuer[name])
    facts = (issuer["country"], issuer["sector"], grade, *codes)
    return str(issuer["issuer"]), " · ".join(str(fact) for fact in facts if fact != UNKNOWN)


def bonds(view: View[Any]) -> pd.DataFrame:
    def read() -> pd.DataFrame:
        terms = read_terms(view.reader, issuer_id=issuer_id(view))
        return terms.assign(bond=pd.Series(bond_labels(terms), dtype=object))

    return view.cached(read, "issuer's bonds", issuer_id(view))


def cds_date(view: View[Any]) -> date | None:
    return view.last_date(CDS_HAZARDS, issuer_id=issuer_id(view))


def bond_date(view: View[Any]) -> date | None:
    last = view.reader.last_dates(BOND_SPREADS, bonds(view)["isin"], view.state.asof or date.max)
    return issuers_day(last.values(), view.market_day())


def cds_curves(view: View[Any], **where: Any) -> pd.DataFrame:
    """Rows of cds_hazards by contract and tenor, each with the item that explains it."""
    rows = view.reader.rows(CDS_HAZARDS, issuer_id=issuer_id(view), **where)
    terms = rows[["currency", "seniority", "clause"]].to_numpy()
    rows = rows.assign(
        contract=[contract_label(*one) for one in terms],
        years=rows["tenor"]
        .map({tenor: parse_tenor(tenor).years for tenor in rows["tenor"].unique()})
        .astype(float),
        item=cds_items(rows),
    )
    return rows.sort_values(["date", "contract", "years"], ignore_index=True)


def latest_cds(view: View[Any]) -> pd.DataFrame:
    if not (day := cds_date(view)):
        raise view.nothing("CDS quotes for this issuer", "cds_quotes")
    return view.cached(lambda: cds_curves(view, date=day), "issuer's CDS", issuer_id(view), day)


def latest_bonds(view: View[Any]) -> pd.DataFrame:
    """Terms with both curves' results; those against governments end in _government."""
    if not (day := bond_date(view)):
        raise view.nothing("bond quotes for this issuer", "bonds", "bond_quotes")
    terms = bonds(view)
    rows = view.reader.rows(BOND_SPREADS, date=day, isin=terms["isin"])
    swap, government = (rows[rows["curve"] == kind] for kind in ("swap", "government"))
    both = terms.merge(swap).merge(government, on=["date", "isin"], suffixes=("", "_government"))
    return both.assign(years=(both["maturity"] - both["date"]).dt.days / 365).sort_values(
        ["kind", "maturity"]
    )


def explain(view: View[Any], item: str, **query: Any) -> str:
    return explanation_link(issuer_id(view), item, **query)
