"""The issuer that the path names, and its latest results."""

from datetime import date
from typing import Any

import pandas as pd

from dashboard.components.explanation_links import cds_items, explanation_link
from dashboard.view import NoData, View
from db.merges import successor
from engine.analytics.bonds.issuer_bonds import last_bond_day, read_issuer_bonds
from engine.analytics.cds.issuer_curves import last_cds_day, read_cds_curves
from engine.analytics.issuers import UNKNOWN, issuer_grades


def issuer_id(view: View[Any]) -> int:
    """That in the path, or that of the issuer into which it was merged."""
    text = view.path_values["issuer_id"]
    number = int(text) if text.isdecimal() and len(text) < 10 else 0
    if number not in view.issuers.index:
        number = successor(view.reader, number)
    if number not in view.issuers.index:
        raise NoData("This revision has no issuer with that number.")
    return number


def heading(view: View[Any]) -> tuple[str, str]:
    number = issuer_id(view)
    day = view.state.asof or date.today()
    return view.cached(lambda: _heading(view, number, day), "issuer heading", number, day)


def _heading(view: View[Any], number: int, day: date) -> tuple[str, str]:
    issuer = view.issuers.loc[number]
    grade = issuer_grades(view.reader, view.issuers.loc[[number]], day)[number]
    codes = (f"{name.upper()} {issuer[name]}" for name in ("lei", "red") if issuer[name])
    facts = (issuer["country"], issuer["sector"], grade, *codes)
    return str(issuer["issuer"]), " · ".join(str(fact) for fact in facts if fact != UNKNOWN)


def bonds(view: View[Any]) -> pd.DataFrame:
    number = issuer_id(view)
    return view.cached(lambda: read_issuer_bonds(view.reader, number), "issuer's bonds", number)


def cds_date(view: View[Any]) -> date | None:
    number = issuer_id(view)
    asof = view.state.asof
    return view.cached(lambda: last_cds_day(view.reader, asof, number), "CDS day", number, asof)


def bond_date(view: View[Any]) -> date | None:
    def find() -> date | None:
        return last_bond_day(view.reader, bonds(view)["isin"], view.state.asof)

    return view.cached(find, "bond day", issuer_id(view), view.state.asof)


def required_bond_date(view: View[Any]) -> date:
    day = bond_date(view)
    if day is None:
        raise view.nothing("bond quotes for this issuer", "bonds", "bond_quotes")
    return day


def latest_cds(view: View[Any]) -> pd.DataFrame:
    """The latest curves. Each row has the `item` that explains it."""
    day = cds_date(view)
    if day is None:
        raise view.nothing("CDS quotes for this issuer", "cds_quotes")

    def read() -> pd.DataFrame:
        rows = read_cds_curves(view.reader, issuer_id(view), date=day)
        return rows.assign(item=cds_items(rows))

    return view.cached(read, "issuer's CDS", issuer_id(view), day)


def explain(view: View[Any], item: str, **query: Any) -> str:
    return explanation_link(issuer_id(view), item, **query)
