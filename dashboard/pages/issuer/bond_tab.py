"""The Bonds tab: each bond's spreads, and the hazards that the bonds imply alone and together."""

from typing import Any

import pandas as pd

from dashboard.components import issuer
from dashboard.components.charts import (
    Trace,
    axis_title,
    chart,
    history_chart,
    history_line,
    plain,
    rounded,
    style,
)
from dashboard.components.controls import Control
from dashboard.components.filters import MARKET_NAMES
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.repricing import CONVENTION_NAMES, Recovery, RecoveryConvention
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import NoData, View
from engine.analytics.bonds.hazard_estimates import hazard_estimates, summarise_estimates
from engine.analytics.bonds.issuer_bonds import issuer_bond_table

_POOLING_NAMES = {
    "quote": "Each bond, each day",
    "day": "All bonds, each day",
    "bond": "Each bond, whole year",
}
_ESTIMATE_COLUMNS = [
    "method",
    "date",
    "isin",
    "recovery_pct",
    "price_rmse",
    "status",
    "bonds",
    "hazard_pct",
    "bond",
    "years",
]


class BondState(State, frozen=True):
    recovery: Recovery | None = None
    convention: RecoveryConvention = "market"


def _controls(view: View[BondState]) -> list[Control]:
    return [
        Control("recovery", "Recovery, %", "number", view.state.recovery, placeholder="by kind"),
        Control(
            "convention",
            "Recovery of",
            "segments",
            value=view.state.convention,
            options=CONVENTION_NAMES,
        ),
    ]


def _table(view: View[BondState]) -> pd.DataFrame:
    rows = issuer_bond_table(view.reader, issuer.issuer_id(view), issuer.required_bond_date(view))
    return rows.assign(_explain=[issuer.explain(view, isin) for isin in rows["isin"]])


def _read_estimates(view: View[BondState]) -> pd.DataFrame:
    rows = hazard_estimates(
        view.reader,
        issuer.issuer_id(view),
        issuer.required_bond_date(view),
        recovery_pct=view.state.recovery,
        convention=view.state.convention,
    )
    if rows.empty:
        raise NoData("No bond of this issuer had a usable price in the past year.", "curves")
    group = rows["kind"].map(MARKET_NAMES)
    if rows["currency"].nunique() > 1:
        group = group + " " + rows["currency"]
    return rows.assign(method=rows["pooling"].map(_POOLING_NAMES), bonds=group)[_ESTIMATE_COLUMNS]


def _estimates(view: View[BondState]) -> pd.DataFrame:
    return view.cached(lambda: _read_estimates(view), "bond hazards", view.path_values, view.state)


def _by_maturity(view: View[BondState]) -> pd.DataFrame:
    rows = _estimates(view)
    is_shown = (rows["date"] == rows["date"].max()) | (rows["method"] == _POOLING_NAMES["bond"])
    shown: pd.DataFrame = rows[is_shown & (rows["years"] > 0)]
    return shown.sort_values("years")


def _draw_by_maturity(rows: pd.DataFrame, view: View[BondState]) -> Any:
    traces: list[Trace] = []
    for index, (name, own) in enumerate(rows.groupby("bonds")):
        for method, label, symbol in (
            ("quote", "latest day", "circle"),
            ("bond", "past year", "diamond-open"),
        ):
            points = own[own["method"] == _POOLING_NAMES[method]]
            traces.append(
                {
                    "name": f"{name}, {label}",
                    "x": rounded(points["years"]),
                    "y": rounded(points["hazard_pct"]),
                    "text": [plain(bond) for bond in points["bond"]],
                    "mode": "markers",
                    "marker": {"color": style(index)["color"], "symbol": symbol, "size": 9},
                    "hovertemplate": "%{text}: %{y:,.3f}%",
                    "meta": {"hrefs": [issuer.explain(view, isin) for isin in points["isin"]]},
                }
            )
    x = axis_title("Years to maturity") | {"rangemode": "tozero"}
    y = axis_title("% a year") | {"rangemode": "tozero"}
    return chart("bond-hazards", traces, view, x=x, y=y, height=300)


def _by_day(view: View[BondState]) -> pd.DataFrame:
    rows = _estimates(view)
    return rows.loc[
        rows["method"] == _POOLING_NAMES["day"],
        ["date", "bonds", "hazard_pct", "recovery_pct", "price_rmse", "status"],
    ]


def _draw_by_day(rows: pd.DataFrame, view: View[BondState]) -> Any:
    traces = [
        history_line(str(name), own["date"], own["hazard_pct"], index, "%")
        for index, (name, own) in enumerate(rows.groupby("bonds"))
    ]
    return history_chart("pooled-hazards", traces, view, "% a year", height=300)


def _summary(view: View[BondState]) -> pd.DataFrame:
    return summarise_estimates(_estimates(view), by=["bonds", "recovery_pct", "method"])


_COLUMNS = (
    Column("bond", "Bond", width=122, link="_explain"),
    Column("isin", "ISIN", width=116),
    Column("kind", "Kind", width=70),
    Column("clean_price", "Price", "number", digits=3, width=70, link="_explain"),
    Column("yield_pct", "Yield", "number", digits=3, width=62),
    Column(
        "duration", "Duration", "number", digits=2, width=74, hint="Modified duration, in years"
    ),
    Column("z_spread_bp", "Z-spread", "number", width=76, link="_explain"),
    Column("i_spread_bp", "I-spread", "number", width=74),
    Column("asw_bp", "Asset swap", "number", width=88),
    Column(
        "over_governments_bp",
        "Over govt",
        "number",
        width=82,
        hint="Yield less that of the same flows on the government curve",
    ),
    Column(
        "price_change_if_extended",
        "If extended",
        "number",
        digits=2,
        width=88,
        hint="Price change if a soft bullet is extended",
    ),
    Column("status", "Status", "status", width=112),
)
_SUMMARY_COLUMNS = (
    Column("bonds", "Bonds", width=100),
    Column("method", "One hazard for", width=170),
    Column("recovery_pct", "Recovery", "number", 0),
    Column("count", "Fitted", "number", 0),
    Column("no_fit", "No fit", "number", 0),
    *(Column(name, name.title(), "number", 3) for name in ("mean", "median", "min", "max")),
    Column(
        "price_rmse",
        "Price error",
        "number",
        3,
        hint="Root mean square per 100, under recovery of market value",
    ),
)
_SPREADS_METHOD = (
    "Spreads are to the scheduled maturity. The z-spread is continuously compounded over the "
    "swap curve; the I-spread is the annual yield less the par swap rate; the asset-swap spread "
    "is par/par. If extended is a scenario: principal is repaid on the extended date, the bond "
    "meanwhile pays the forward rate plus its margin, and its spread stays as it is."
)
_HAZARDS_METHOD = (
    "The constant hazard that fits dirty prices by least squares, over the government curve "
    "(else swaps). On default the holder recovers a share of the bond's market value, of a "
    "riskless bond with the same flows (treasury), or of its face value. The last two have no "
    "solution for some prices. The whole spread is read as default risk, so with its high "
    "recovery a covered bond's liquidity premium can imply more hazard than senior debt does."
)
_PANELS = (
    Panel(
        "bonds",
        "Bonds",
        units="spreads in bp, yields in %",
        method=_SPREADS_METHOD,
        data=_table,
        draw=lambda rows, view: grid("bonds", rows, _COLUMNS, visible_rows=12),
        kind="table",
    ),
    Panel(
        "bond-hazards",
        "Hazard by maturity",
        units="% a year",
        method=_HAZARDS_METHOD,
        data=_by_maturity,
        draw=_draw_by_maturity,
        columns=6,
    ),
    Panel(
        "pooled-hazards",
        "Issuer's hazard",
        units="% a year",
        method=_HAZARDS_METHOD,
        data=_by_day,
        draw=_draw_by_day,
        columns=6,
    ),
    Panel(
        "hazard-summary",
        "Hazards over the past year",
        units="market-implied, % a year; at a high recovery, a small spread implies a large hazard",
        method=_HAZARDS_METHOD,
        data=_summary,
        draw=lambda rows, view: grid("hazard-summary", rows, _SUMMARY_COLUMNS),
        kind="table",
    ),
)

TABS = [
    Tab(
        "bonds", "Bonds", order=20, state=BondState, panels=lambda view: _PANELS, controls=_controls
    )
]
