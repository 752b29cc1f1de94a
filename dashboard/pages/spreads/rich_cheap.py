"""The Rich or cheap tab: spread against maturity, with a curve for each group of peers."""

from contextlib import suppress
from datetime import date
from typing import Any, Literal

import pandas as pd

from dashboard.components.charts import (
    LEFT_OUT_COLOUR,
    Trace,
    axis_title,
    chart,
    plain,
    rounded,
    style,
)
from dashboard.components.controls import Control
from dashboard.components.filters import BondKind, IssuerFilter, issuer_filter_controls
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_board import INPUTS, explain_link
from dashboard.page import Tab
from dashboard.pages.spreads.choices import MEASURE_NAMES, Measures, markets, measure_control
from dashboard.view import NoData, View, issuer_link
from db.frames import each_row
from db.reading import BLANK
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.issuers import GRADE_NAMES, UNRATED
from engine.analytics.spreads.levels import read_bonds
from engine.analytics.spreads.relative_value import against_peers, read_points

_PEERS = {
    "country": "Country",
    "rating": "Rating",
    "sector": "Sector",
    "name": "Issuer",
    "all": "All",
}
_MAX_IN_LEGEND = 14


class ValueState(IssuerFilter, Measures, frozen=True):
    among: Literal[BondKind, "cds"] | None = None
    peers: Literal["country", "rating", "sector", "name", "all"] | None = None


def _markets(view: View[ValueState]) -> dict[str, str]:
    return {key: name for key, name in markets(view).items() if key != "series"} or {
        "covered": "Covered"
    }


def _choice(view: View[ValueState]) -> tuple[str, str]:
    market: str = view.state.among or next(iter(_markets(view)))
    if view.state.peers or market in ("covered", "government"):
        return market, view.state.peers or "country"
    with suppress(NoData):
        if (_points(view, market)["rating"] == GRADE_NAMES[UNRATED]).all():
            return market, "name"  # Unrated issuers are not each other's peers.
    return market, "rating"


def _controls(view: View[ValueState]) -> list[Control]:
    market, peers = _choice(view)
    return [
        Control("among", "Market", "segments", market, _markets(view)),
        Control("peers", "One curve for each", "select", peers, _PEERS, width=120),
        *issuer_filter_controls(view),
        measure_control(view),
    ]


def _points(view: View[ValueState], market: str) -> pd.DataFrame:
    place = (market, view.state.asof, view.state.spread)
    return view.cached(lambda: _read_points(view, market), "rich or cheap", place)


def _day(view: View[ValueState], market: str) -> date:
    """The market's latest with a usable quote, since today's curve may not be in yet."""
    table, where = CDS_HAZARDS, dict[str, Any]()
    if market != "cds":
        table, where = BOND_SPREADS, {"isin": read_bonds(view.reader, kind=market)["isin"]}
    usable = view.last_market_date([market], table, left_out=BLANK, **where)
    if not (day := usable or view.last_market_date([market], table, **where)):
        raise view.nothing("spreads in this market", *INPUTS[:4])
    return day


def _read_points(view: View[ValueState], market: str) -> pd.DataFrame:
    day = _day(view, market)
    if (points := read_points(view.reader, market, day, view.state.spread)).empty:
        raise NoData(f"No quote of {day} has this spread. The Data page says why.", "curves")
    return points.assign(
        _explain=[explain_link(row, row.tenor) for row in each_row(points)],
        _href=points["issuer_id"].map(issuer_link),
    )


def _residuals(view: View[ValueState]) -> pd.DataFrame:
    market, peers = _choice(view)
    points = _points(view, market)
    if (points := points[view.state.admits(points)]).empty:
        raise NoData("Nothing matches these filters.")
    shown = [
        "date",
        "name",
        "detail",
        "isin",
        "peers",
        "years",
        "spread_bp",
        "fitted_bp",
        "residual_bp",
        "verdict",
        "left_out",
    ]
    return against_peers(points, peers)[[*shown, "_href", "_explain"]]


def _shared(view: View[ValueState]) -> pd.DataFrame:
    return view.cached(lambda: _residuals(view), "rich or cheap", view.state)


def _left_out_trace(points: pd.DataFrame, usable: "pd.Series[float]") -> Trace:
    """Only those among the usable ones: a frozen price far off would flatten the chart."""
    name = f"Left out: {len(points):,}"
    if len(usable):
        points = points[points["spread_bp"].between(usable.min(), usable.max())]
    said = points["name"] + " " + points["detail"] + ": " + points["left_out"].str.replace("_", " ")
    return {
        "name": name,
        "x": rounded(points["years"]),
        "y": rounded(points["spread_bp"]),
        "mode": "markers",
        "marker": {"color": LEFT_OUT_COLOUR, "size": 5, "symbol": "circle-open"},
        "text": [plain(text) for text in said],
        "hovertemplate": "%{text}<br>%{y:,.1f} bp<extra></extra>",
        "meta": {"hrefs": points["_explain"].tolist()},
    }


def _draw(points: pd.DataFrame, view: View[ValueState]) -> Any:
    traces: list[Trace] = []
    is_usable = points["verdict"] != "left out"
    for index, (name, group) in enumerate(points[is_usable].sort_values("years").groupby("peers")):
        line, common = (
            style(index),
            {"name": plain(name), "legendgroup": str(index), "x": rounded(group["years"])},
        )
        traces += [
            common
            | {
                "y": rounded(group["fitted_bp"]),
                "mode": "lines",
                "line": line | {"shape": "spline"},
                "showlegend": False,
                "hoverinfo": "skip",
            },
            common
            | {
                "y": rounded(group["spread_bp"]),
                "mode": "markers",
                "marker": {"color": line["color"], "size": 7, "opacity": 0.85, "symbol": index % 5},
                "text": [plain(text) for text in group["name"] + " " + group["detail"]],
                "customdata": rounded(group["residual_bp"]),
                "hovertemplate": (
                    "%{text}<br>%{y:,.1f} bp, %{customdata:+,.1f} bp from the curve<extra></extra>"
                ),
                "meta": {"hrefs": group["_explain"].tolist()},
            },
        ]
    x = axis_title(f"Years to maturity on {points['date'].iloc[0]:%Y-%m-%d}") | {
        "rangemode": "tozero"
    }
    show_legend = len(traces) <= 2 * _MAX_IN_LEGEND
    if not is_usable.all():
        traces.insert(0, _left_out_trace(points[~is_usable], points["spread_bp"][is_usable]))
    return chart(
        "spread-curve", traces, view, x=x, y=axis_title("bp"), height=400, showlegend=show_legend
    )


_COLUMNS = (
    Column("name", "Name", width=190, link="_href"),
    Column("detail", "Instrument", width=130),
    Column("peers", "Peers", width=120),
    Column("years", "Years", "number"),
    Column("spread_bp", "Spread", "number", link="_explain"),
    Column("fitted_bp", "Curve", "number"),
    Column("residual_bp", "Residual", "change"),
    Column("verdict", "Verdict", width=100),
    Column("left_out", "Left out", "status", width=80, is_new=True),
)
_METHOD = (
    "Each group of peers gets a least-squares Nelson-Siegel curve, or a line if it has fewer "
    "than eight points. Points more than four robust deviations away are left out of the fit, "
    "but keep their residual. A spread above the curve is cheap: it pays more than its peers, "
    "perhaps for good reason. Quotes that are not usable are grey, "
    "and have no residual. An issuer's CDS is its standard contract."
)


def _panels(view: View[ValueState]) -> list[Panel]:
    units = "par spread" if _choice(view)[0] == "cds" else MEASURE_NAMES[view.state.spread]
    return [
        Panel("spread-curve", "Spread against maturity", f"{units}, bp", _METHOD, _shared, _draw),
        Panel(
            "residuals",
            "Cheapest first",
            "bp",
            _METHOD,
            _shared,
            lambda rows, view: grid("residuals", rows, _COLUMNS),
            "table",
        ),
    ]


TABS = [Tab("value", "Rich or cheap", 40, ValueState, _panels, _controls)]
