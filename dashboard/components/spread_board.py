"""The monitor's rows, with their links."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.explanation_links import explanation_link, subject_item
from dashboard.components.filters import MARKET_NAMES
from dashboard.components.grid import sparklines
from dashboard.view import View, issuer_link, link
from db.frames import each_row
from engine.analytics.curves.covered_curves import CoveredCurve
from engine.analytics.spreads.markets import stored_markets
from engine.analytics.spreads.monitor import read_monitor
from engine.market.instruments import CurvePointId

INPUTS = ("cds_quotes", "bonds", "bond_quotes", "curves", "series")


def markets(view: View[Any]) -> dict[str, str]:
    """The names of those that the store has."""
    stored = view.cached(lambda: stored_markets(view.reader), "markets")
    return {market: MARKET_NAMES[market] for market in stored}


def latest_date(view: View[Any]) -> date:
    if not (day := view.market_day()):
        raise view.nothing("spreads", *INPUTS)
    return day


def _href(row: Any) -> str:
    if row.market == "series":
        return link("/spreads", tab="history", name=row.subject)
    if row.market == "curve" and (point := CurvePointId.parse(row.subject)):
        return link("/spreads", tab="covered", curve=str(CoveredCurve(point.currency, point.name)))
    return issuer_link(row.issuer_id)


def explain_link(row: Any, tenor: str) -> str:
    if row.market in ("series", "curve"):
        return _href(row)
    return explanation_link(row.issuer_id, subject_item(row.market, row.subject, tenor))


def _board(view: View[Any], asof: date, tenor: str, measure: str) -> pd.DataFrame:
    rows = read_monitor(view.reader, asof, tenor, measure)
    if rows.empty:
        return rows
    each = each_row(rows[["market", "subject", "issuer_id"]])
    return rows.drop(columns="weekly_bp").assign(
        _spark=sparklines(np.array(rows["weekly_bp"].tolist())),
        _href=[_href(row) for row in each],
        _explain=[explain_link(row, tenor) for row in each],
    )


def board(view: View[Any], tenor: str = "5Y", measure: str = "z") -> pd.DataFrame:
    """The rows of `read_monitor`, with a sparkline and two links each."""
    asof = latest_date(view)
    return view.cached(lambda: _board(view, asof, tenor, measure), "board", asof, tenor, measure)
