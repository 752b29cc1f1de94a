"""The Explain tab: pick any of the issuer's quotes and see how it was priced."""

from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd
from dash import html

from dashboard.components import issuer
from dashboard.components.controls import Control
from dashboard.components.figures import draw_facts
from dashboard.components.filters import MARKET_NAMES
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuer.explanations import explain_bond, explain_cds
from dashboard.state import State
from dashboard.view import NoData, View, link
from db.frames import each_row
from engine.analytics.bonds.issuer_bonds import last_results_of_bond
from engine.analytics.cds.contracts import BENCHMARK_TENOR
from engine.analytics.cds.issuer_curves import last_results_of_cds
from engine.analytics.spreads.lineage import curves_used, priced_quote_key
from engine.market.instruments import CdsTenor


class ExplainState(State, frozen=True):
    item: str | None = None


def _items(view: View[ExplainState]) -> dict[str, str]:
    items = {}
    with suppress(NoData):
        items = {
            str(row.item): f"CDS {row.tenor} {row.contract}"
            for row in each_row(issuer.latest_cds(view))
        }
    bonds = issuer.bonds(view).sort_values("maturity", ascending=False)
    return items | {
        isin: f"{MARKET_NAMES[kind]} {bond} {isin}"
        for isin, kind, bond in bonds[["isin", "kind", "bond"]].to_numpy()
    }


def _item(view: View[ExplainState]) -> str:
    """By default the first five-year CDS, or else the first item."""
    items = list(_items(view))
    if view.state.item:
        return view.state.item
    for item in items:
        cds = CdsTenor.parse(item)
        if cds and cds.tenor == BENCHMARK_TENOR:
            return item
    return items[0] if items else ""


class _Explained(NamedTuple):
    terms: Any  # The bond's row, or None for a CDS.
    results: pd.DataFrame  # The latest: one row for a CDS, and one for each curve for a bond.


def _explained(view: View[ExplainState]) -> _Explained:
    item = _item(view)
    asof = view.state.asof
    issuer_id = issuer.issuer_id(view)

    def read() -> _Explained:
        bonds = issuer.bonds(view)
        if cds := CdsTenor.parse(item):
            results = last_results_of_cds(view.reader, asof, issuer_id, cds)
            if results is not None:
                return _Explained(None, results)
        elif item in set(bonds["isin"]):
            terms = bonds[bonds["isin"] == item].iloc[0]
            results = last_results_of_bond(view.reader, asof, item, terms["currency"])
            if results is not None:
                return _Explained(terms, results)
        raise view.nothing("quotes of this instrument")

    return view.cached(read, "explained", issuer_id, item, asof)


def _facts(view: View[ExplainState]) -> pd.DataFrame:
    terms, results = _explained(view)
    if terms is None:
        facts = explain_cds(view.reader, results.iloc[0])
    else:
        facts = explain_bond(view.reader, terms, results)
    return pd.DataFrame(facts, columns=["item", "value"])


def _draw_facts(facts: pd.DataFrame, view: View[ExplainState]) -> html.Div:
    href = link("/data", tab="quality", quote=priced_quote_key(_explained(view).results))
    edit = html.A("Correct or remove this quote", href=href, className="panel-action")
    return html.Div([draw_facts(facts, view), edit])


def _curve_points(view: View[ExplainState]) -> pd.DataFrame:
    knots = curves_used(view.reader, _explained(view).results)
    if knots is None:
        raise NoData("No curve was used.", "curves")
    return knots[["date", "name", *(column.field for column in _COLUMNS)]]


def _draw_points(points: pd.DataFrame, _view: View[ExplainState]) -> Any:
    short = points.assign(basis=points["basis"].str.partition("_")[0])
    return grid("curve-used", short, _COLUMNS, visible_rows=20)


_COLUMNS = (
    Column("kind", "Curve", width=84),
    Column("tenor", "Tenor", width=54),
    Column("rate_pct", "Quote", "number", digits=4, width=64),
    Column("basis", "As", width=50),
    Column("zero_pct", "Zero", "number", digits=4, width=64),
    Column("discount_factor", "Discount", "number", digits=6, width=78),
)
_PANELS = (
    Panel(
        "explanation",
        "Where this number comes from",
        units="",
        method=(
            "The last quote up to the as-of date, and the result stored for it in this revision."
        ),
        data=_facts,
        draw=_draw_facts,
        kind="table",
        columns=7,
    ),
    Panel(
        "curve-used",
        "Curve used",
        units="%",
        method=(
            "The curve's quotes, with the continuously compounded zero rate and discount factor at "
            "each."
        ),
        data=_curve_points,
        draw=_draw_points,
        kind="table",
        columns=5,
    ),
)


def _controls(view: View[ExplainState]) -> list[Control]:
    return [
        Control("item", "Instrument", "select", value=_item(view), options=_items(view), width=320)
    ]


TABS = [
    Tab(
        "explain",
        "Explain a number",
        order=90,
        state=ExplainState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
