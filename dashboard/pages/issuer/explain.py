"""The Explain tab: pick any of the issuer's quotes and see how it was priced."""

from contextlib import suppress
from typing import Any

import pandas as pd
from dash import html

from dashboard.components import issuer as subject
from dashboard.components.controls import Control
from dashboard.components.explanation_links import contract_of
from dashboard.components.figures import draw_facts
from dashboard.components.filters import MARKET_NAMES
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.issuer.explanations import curve_key, explain_bond, explain_cds
from dashboard.state import State
from dashboard.view import NoData, View, link
from db.frames import each_row
from db.schema.market import BOND_QUOTES, CDS_QUOTES, CURVES
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.curves.curve_set import CurveSet
from engine.intake.quote_edits import quote_keys


class ExplainState(State, frozen=True):
    item: str | None = None


def _items(view: View[ExplainState]) -> dict[str, str]:
    items = {}
    with suppress(NoData):
        items = {
            str(row.item): f"CDS {row.tenor} {row.contract}"
            for row in each_row(subject.latest_cds(view))
        }
    bonds = subject.bonds(view).sort_values("maturity", ascending=False)
    return items | {
        isin: f"{MARKET_NAMES[kind]} {bond} {isin}"
        for isin, kind, bond in bonds[["isin", "kind", "bond"]].to_numpy()
    }


def _item(view: View[ExplainState]) -> str:
    items = list(_items(view))
    return view.state.item or next(
        (item for item in items if item.endswith(":5Y")), items[0] if items else ""
    )


def _results(view: View[ExplainState]) -> tuple[Any, pd.DataFrame]:
    """The bond's terms (None for a CDS) and the item's latest result rows."""
    item, terms = _item(view), subject.bonds(view)
    if contract := contract_of(item):
        if day := view.last_date(CDS_HAZARDS, issuer_id=subject.issuer_id(view), **contract):
            return None, subject.cds_curves(view, date=day, **contract)
    elif len(bond := terms[terms["isin"] == item]) and (
        day := view.last_date(BOND_SPREADS, isin=item)
    ):
        rows = view.reader.rows(BOND_SPREADS, date=day, isin=item)
        return bond.iloc[0], rows.assign(currency=bond["currency"].iloc[0]).sort_values(
            "curve", ascending=False
        )
    raise view.nothing("quotes of this instrument")


def _facts(view: View[ExplainState]) -> pd.DataFrame:
    terms, results = _results(view)
    facts = (
        explain_cds(view, results.iloc[0]) if terms is None else explain_bond(view, terms, results)
    )
    return pd.DataFrame(facts, columns=["item", "value"])


def _draw_facts(facts: pd.DataFrame, view: View[ExplainState]) -> html.Div:
    terms, results = _results(view)
    [key, *_] = quote_keys(
        CDS_QUOTES if terms is None else BOND_QUOTES, results.fillna({"source": ""})
    )
    href = link("/data", tab="quality", quote=key)
    edit = html.A("Correct or remove this quote", href=href, className="panel-action")
    return html.Div([draw_facts(facts, view), edit])


def _curve_points(view: View[ExplainState]) -> pd.DataFrame:
    keys = [
        key for _, row in _results(view)[1].iterrows() if (key := curve_key(row, row["currency"]))
    ]
    if not keys:
        raise NoData("No curve was used.", "curves")
    points = pd.concat([view.reader.rows(CURVES, **key) for key in keys])
    return CurveSet(points, view.assumptions).knots()[
        ["date", "name", *(column.field for column in _COLUMNS)]
    ]


def _draw_points(points: pd.DataFrame, _view: View[ExplainState]) -> Any:
    short = points.assign(basis=points["basis"].str.partition("_")[0])
    return grid("curve-used", short, _COLUMNS, visible_rows=20)


_COLUMNS = (
    Column("kind", "Curve", width=84),
    Column("tenor", "Tenor", width=54),
    Column("rate_pct", "Quote", "number", 4, 64),
    Column("basis", "As", width=50),
    Column("zero_pct", "Zero", "number", 4, 64),
    Column("discount_factor", "Discount", "number", 6, 78),
)
_PANELS = (
    Panel(
        "explanation",
        "Where this number comes from",
        "",
        "The last quote up to the as-of date, and the result stored for it in this revision.",
        _facts,
        _draw_facts,
        "table",
        columns=7,
    ),
    Panel(
        "curve-used",
        "Curve used",
        "%",
        "The curve's quotes, with the continuously compounded zero rate and discount factor at "
        "each.",
        _curve_points,
        _draw_points,
        "table",
        columns=5,
    ),
)


def _controls(view: View[ExplainState]) -> list[Control]:
    return [Control("item", "Instrument", "select", _item(view), _items(view), width=320)]


TABS = [Tab("explain", "Explain a number", 90, ExplainState, lambda view: _PANELS, _controls)]
