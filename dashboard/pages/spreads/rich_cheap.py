"""The Rich or cheap tab: spread against maturity, with a curve for each group of peers."""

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
from dashboard.components.filters import MARKET_NAMES, IssuerFilter, issuer_filter_controls
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_board import INPUTS, explain_link, markets
from dashboard.page import Tab
from dashboard.pages.spreads.choices import MEASURE_NAMES, Measures, measure_control
from dashboard.view import NoData, View, issuer_link
from db.frames import each_row
from engine.analytics.spreads.relative_value import (
    RELATIVE_VALUE_COLUMNS,
    against_peers,
    comparable_markets,
    default_peers,
    last_usable_day,
    read_points,
)
from engine.market.ranks import BondKind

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
    return {market: MARKET_NAMES[market] for market in comparable_markets(markets(view))}


def _market(view: View[ValueState]) -> str:
    return view.state.among or next(iter(_markets(view)))


def _peers(view: View[ValueState]) -> str:
    def default() -> str:
        try:
            points = _points(view)
        except NoData:
            points = pd.DataFrame()
        return default_peers(_market(view), points)

    return view.state.peers or view.cached(default, "default peers", *_points_key(view))


def _controls(view: View[ValueState]) -> list[Control]:
    return [
        Control("among", "Market", "segments", value=_market(view), options=_markets(view)),
        Control(
            "peers", "One curve for each", "select", value=_peers(view), options=_PEERS, width=120
        ),
        *issuer_filter_controls(view),
        measure_control(view),
    ]


def _points_key(view: View[ValueState]) -> tuple[object, ...]:
    return _market(view), view.state.asof, view.state.spread


def _points(view: View[ValueState]) -> pd.DataFrame:
    return view.cached(lambda: _read_points(view), "rich or cheap", *_points_key(view))


def _read_points(view: View[ValueState]) -> pd.DataFrame:
    market = _market(view)
    day = last_usable_day(view.reader, view.state.asof, market)
    if day is None:
        raise view.nothing("spreads in this market", *INPUTS[:4])
    points = read_points(view.reader, market, day, view.state.spread)
    if points.empty:
        raise NoData(f"No quote of {day} has this spread. The Data page says why.", "curves")
    return points.assign(
        _explain=[explain_link(row, row.tenor) for row in each_row(points)],
        _href=points["issuer_id"].map(issuer_link),
    )


def _residuals(view: View[ValueState]) -> pd.DataFrame:
    points = _points(view)
    points = points[view.state.admits(points)]
    if points.empty:
        raise NoData("Nothing matches these filters.")
    return against_peers(points, _peers(view))[[*RELATIVE_VALUE_COLUMNS, "_href", "_explain"]]


def _cached_residuals(view: View[ValueState]) -> pd.DataFrame:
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
        line = style(index)
        common = {"name": plain(name), "legendgroup": str(index), "x": rounded(group["years"])}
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
    units = "par spread" if _market(view) == "cds" else MEASURE_NAMES[view.state.spread]
    return [
        Panel(
            "spread-curve",
            "Spread against maturity",
            units=f"{units}, bp",
            method=_METHOD,
            data=_cached_residuals,
            draw=_draw,
        ),
        Panel(
            "residuals",
            "Cheapest first",
            units="bp",
            method=_METHOD,
            data=_cached_residuals,
            draw=lambda rows, view: grid("residuals", rows, _COLUMNS),
            kind="table",
        ),
    ]


TABS = [
    Tab("value", "Rich or cheap", order=40, state=ValueState, panels=_panels, controls=_controls)
]
