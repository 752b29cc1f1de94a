"""The Rich or cheap tab: spread against maturity, with a curve for each group of peers."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.charts import Trace, axis_title, chart, plain, rounded, style
from dashboard.components.controls import Control
from dashboard.components.filters import Who, who_controls
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.spreads.board import INPUTS, explain_link, rated
from dashboard.pages.spreads.choices import (
    CDS_TENORS,
    MEASURE_NAMES,
    Measures,
    markets,
    measure_control,
)
from dashboard.view import Empty, View, issuer_link
from db.frames import each_row
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS
from engine.analytics.bonds.panel import SHORT_MATURITY_YEARS
from engine.analytics.issuers import GRADE_NAMES, UNRATED
from engine.analytics.spreads.levels import bond_levels, cds_levels, join_levels, read_bonds
from engine.market.arrays import floats
from engine.market.tenors import parse_tenor
from engine.models.peer_curves import peer_curve

_PEERS = {
    "country": "Country",
    "rating": "Rating",
    "sector": "Sector",
    "name": "Issuer",
    "all": "All",
}
_MOST_IN_LEGEND = 14


class ValueState(Who, Measures, frozen=True):
    among: Literal["covered", "senior", "subordinated", "abs", "government", "cds"] | None = None
    peers: Literal["country", "rating", "sector", "name", "all"] | None = None


def _markets(view: View[ValueState]) -> dict[str, str]:
    return {key: name for key, name in markets(view).items() if key != "series"} or {
        "covered": "Covered"
    }


def _choice(view: View[ValueState]) -> tuple[str, str]:
    market: str = view.state.among or next(iter(_markets(view)))
    if view.state.peers or market in ("covered", "government"):
        return market, view.state.peers or "country"
    with suppress(Empty):
        if (_points(view, market)["rating"] == GRADE_NAMES[UNRATED]).all():
            return market, "name"  # Unrated issuers are not each other's peers.
    return market, "rating"


def _controls(view: View[ValueState]) -> list[Control]:
    market, peers = _choice(view)
    return [
        Control("among", "Market", "segments", market, _markets(view)),
        Control("peers", "One curve for each", "select", peers, _PEERS, width=120),
        *who_controls(view),
        measure_control(view),
    ]


def _points(view: View[ValueState], market: str) -> pd.DataFrame:
    place = (market, view.state.asof, view.state.spread)
    return view.cached(lambda: _read_points(view, market), "rich or cheap", place)


def _read_points(view: View[ValueState], market: str) -> pd.DataFrame:
    bonds = read_bonds(view.reader, kind=market)
    day = (
        view.last_date(CDS_HAZARDS)
        if market == "cds"
        else view.last_date(BOND_SPREADS, isin=bonds["isin"])
    )
    if day is None:
        raise view.nothing("spreads in this market", *INPUTS[:4])
    if market == "cds":
        levels = join_levels(
            [cds_levels(view.reader, t, date=day, seniority="senior") for t in CDS_TENORS]
        )
    else:
        levels = bond_levels(view.reader, bonds, view.state.spread, date=day)
    if not len(levels.day):
        raise Empty(f"No quote of {day} has this spread. The Data page says why.", "curves")
    points = rated(view.reader, levels.instruments, day).assign(
        date=pd.Timestamp(day), spread_bp=levels.spread[0]
    )
    tenors = points["detail"].str.partition(" ")[0]
    if market == "cds":
        years = tenors.map(lambda tenor: parse_tenor(tenor).years)
    else:
        years = (points["maturity"] - points["date"]).dt.days / 365
    links = [explain_link(row, tenor) for row, tenor in zip(each_row(points), tenors, strict=True)]
    return points.assign(years=years, _explain=links)[years >= SHORT_MATURITY_YEARS]


def _residuals(view: View[ValueState]) -> pd.DataFrame:
    market, peers = _choice(view)
    points = _points(view, market)
    points = points[view.state.admits(points)].assign(all="All")
    if points.empty:
        raise Empty("Nothing matches these filters.")
    # Bonds in different currencies, or on different bases, are never peers.
    apart = (
        []
        if market == "cds"
        else [name for name in ("currency", "basis") if points[name].nunique() > 1]
    )
    groups = [", ".join(terms) for terms in points[[peers, *apart]].to_numpy()]
    points = points.assign(peers=groups, fitted_bp=np.nan)
    for _, group in points.groupby("peers"):
        years = floats(group["years"])
        if curve := peer_curve(years, floats(group["spread_bp"])):
            points.loc[group.index, "fitted_bp"] = curve(years)
    residual = points["spread_bp"] - points["fitted_bp"]
    points = points.assign(
        residual_bp=residual,
        verdict=np.select(
            [residual >= 0.05, residual <= -0.05, residual.isna()],
            ["cheap", "rich", "too few peers"],
            "fair",
        ),
        _href=points["issuer_id"].map(issuer_link),
    )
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
    ]
    return points.sort_values("residual_bp", ascending=False)[[*shown, "_href", "_explain"]]


def _shared(view: View[ValueState]) -> pd.DataFrame:
    return view.cached(lambda: _residuals(view), "rich or cheap", view.state)


def _draw(points: pd.DataFrame, view: View[ValueState]) -> Any:
    traces: list[Trace] = []
    for index, (name, group) in enumerate(points.sort_values("years").groupby("peers")):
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
    show_legend = len(traces) <= 2 * _MOST_IN_LEGEND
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
)
_METHOD = (
    "Each group of peers gets a least-squares Nelson-Siegel curve, or a line if it has fewer "
    "than eight points. Points more than four robust deviations away are left out of the fit, "
    "but keep their residual. A spread above the curve is cheap: it pays more than its peers, "
    "perhaps for good reason. Bonds within three months of maturity are left out."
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
