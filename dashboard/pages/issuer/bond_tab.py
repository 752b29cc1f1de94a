"""The Bonds tab: each bond's spreads, and the hazards that the bonds imply alone and together."""

from datetime import timedelta
from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components import issuer as subject
from dashboard.components import repricing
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
from dashboard.page import Tab
from dashboard.pages.hazards.state import CONVENTIONS
from dashboard.state import State
from dashboard.view import NoData, View
from engine.analytics.bonds.issuer_hazards import HAZARD_COLUMNS, pool
from engine.market.arrays import floats
from engine.models.bond_pricing import z_spread_from_dirty_price
from engine.models.soft_bullets import extension_gain

_METHODS = {
    "each": "Each bond, each day",
    "day": "All bonds, each day",
    "bond": "Each bond, whole year",
}


class BondState(State, frozen=True):
    recovery: repricing.Recovery | None = None
    convention: Literal["market", "treasury", "face"] = "market"


def _controls(view: View[BondState]) -> list[Control]:
    return [
        Control("recovery", "Recovery, %", "number", view.state.recovery, placeholder="by kind"),
        Control("convention", "Recovery of", "segments", view.state.convention, CONVENTIONS),
    ]


def _extension_gains(view: View[BondState], day: Any) -> "pd.Series[float]":
    panel = repricing.bond_panel(view, [day], issuer_id=subject.issuer_id(view))
    rows, discounted = panel.rows, panel.discounted(panel.curve_either("swap", "government"))
    extra_years = (rows["extended_maturity"] - rows["maturity"]).dt.days / 365
    gain = extension_gain(
        discounted,
        panel.book.curves,
        z_spread_from_dirty_price(discounted, panel.dirty),
        floats(extra_years.fillna(0)),
        floats(rows["extension_margin_bp"].fillna(0) / 1e4),
    )
    return pd.Series(np.where(extra_years.isna(), np.nan, gain), rows["isin"])


def _table(view: View[BondState]) -> pd.DataFrame:
    rows = subject.latest_bonds(view)
    has_only_governments = (rows["status"] == "no_curve") & (
        rows["status_government"] != "no_curve"
    )
    shown = [
        "date",
        "isin",
        "kind",
        "bond",
        "currency",
        "clean_price",
        "accrued",
        "yield_pct",
        "duration",
    ]
    return rows[[*shown, "z_spread_bp", "i_spread_bp", "asw_bp"]].assign(
        over_governments_bp=rows["replica_spread_bp_government"],
        price_change_if_extended=rows["isin"].map(
            _extension_gains(view, rows["date"].iloc[0].date())
        ),
        status=rows["status"].where(~has_only_governments, rows["status_government"]),
        left_out=rows["left_out"],
        _explain=[subject.explain(view, isin) for isin in rows["isin"]],
    )


def _estimate(view: View[BondState]) -> pd.DataFrame:
    if not (last := subject.bond_date(view)):
        raise view.nothing("bond quotes for this issuer", "bonds", "bond_quotes")
    days = pd.date_range(last - timedelta(365), last).date.tolist()
    panel = repricing.bond_panel(view, days, issuer_id=subject.issuer_id(view))
    groupings = {"each": ["date", "isin"], "day": ["date"], "bond": ["isin"]}
    assumptions = repricing.assuming(view, view.state.recovery)
    parts = [
        pool(
            panel,
            {name: panel.rows[name].to_numpy() for name in ("kind", "currency", *keys)},
            assumptions,
        ).assign(method=_METHODS[method])
        for method, keys in groupings.items()
    ]
    rows = pd.concat(parts, ignore_index=True)
    if (rows := rows[rows["bonds"] > 0]).empty:
        raise NoData("No bond of this issuer had a usable price in the past year.", "curves")
    terms = subject.bonds(view).set_index("isin")
    group = rows["kind"].map(MARKET_NAMES) + (
        " " + rows["currency"] if rows["currency"].nunique() > 1 else ""
    )
    return rows[["method", "date", "isin", "recovery_pct", "price_rmse", "status"]].assign(
        bonds=group,
        hazard_pct=rows[HAZARD_COLUMNS[view.state.convention]],
        bond=rows["isin"].map(terms["bond"]),
        years=(terms["maturity"].reindex(rows["isin"]) - pd.Timestamp(last)).dt.days.to_numpy()
        / 365,
    )


def _estimates(view: View[BondState]) -> pd.DataFrame:
    return view.cached(lambda: _estimate(view), "bond hazards", view.path_values, view.state)


def _by_maturity(view: View[BondState]) -> pd.DataFrame:
    rows = _estimates(view)
    is_shown = (rows["date"] == rows["date"].max()) | (rows["method"] == _METHODS["bond"])
    shown: pd.DataFrame = rows[is_shown & (rows["years"] > 0)]
    return shown.sort_values("years")


def _draw_by_maturity(rows: pd.DataFrame, view: View[BondState]) -> Any:
    traces: list[Trace] = []
    for index, (name, own) in enumerate(rows.groupby("bonds")):
        for method, label, symbol in (
            ("each", "latest day", "circle"),
            ("bond", "past year", "diamond-open"),
        ):
            points = own[own["method"] == _METHODS[method]]
            traces.append(
                {
                    "name": f"{name}, {label}",
                    "x": rounded(points["years"]),
                    "y": rounded(points["hazard_pct"]),
                    "text": [plain(bond) for bond in points["bond"]],
                    "mode": "markers",
                    "marker": {"color": style(index)["color"], "symbol": symbol, "size": 9},
                    "hovertemplate": "%{text}: %{y:,.3f}%",
                    "meta": {"hrefs": [subject.explain(view, isin) for isin in points["isin"]]},
                }
            )
    x, y = (
        axis_title(title) | {"rangemode": "tozero"} for title in ("Years to maturity", "% a year")
    )
    return chart("bond-hazards", traces, view, x=x, y=y, height=300)


def _by_day(view: View[BondState]) -> pd.DataFrame:
    rows = _estimates(view)
    return rows.loc[
        rows["method"] == _METHODS["day"],
        ["date", "bonds", "hazard_pct", "recovery_pct", "price_rmse", "status"],
    ]


def _draw_by_day(rows: pd.DataFrame, view: View[BondState]) -> Any:
    traces = [
        history_line(str(name), own["date"], own["hazard_pct"], index, "%")
        for index, (name, own) in enumerate(rows.groupby("bonds"))
    ]
    return history_chart("pooled-hazards", traces, view, "% a year", height=300)


def _summary(view: View[BondState]) -> pd.DataFrame:
    groups = _estimates(view).groupby(["bonds", "recovery_pct", "method"])
    table = groups["hazard_pct"].agg(["count", "mean", "median", "min", "max"])
    table["no_fit"] = groups.size() - table["count"]
    table["price_rmse"] = groups["price_rmse"].agg(lambda errors: np.sqrt((errors**2).mean()))
    return table.reset_index()


_COLUMNS = (
    Column("bond", "Bond", width=122, link="_explain"),
    Column("isin", "ISIN", width=116),
    Column("kind", "Kind", width=70),
    Column("clean_price", "Price", "number", 3, 70, link="_explain"),
    Column("yield_pct", "Yield", "number", 3, 62),
    Column("duration", "Duration", "number", 2, 74, hint="Modified duration, in years"),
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
        2,
        88,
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
_SPREADS = (
    "Spreads are to the scheduled maturity. The z-spread is continuously compounded over the "
    "swap curve; the I-spread is the annual yield less the par swap rate; the asset-swap spread "
    "is par/par. If extended is a scenario: principal is repaid on the extended date, the bond "
    "meanwhile pays the forward rate plus its margin, and its spread stays as it is."
)
_HAZARDS = (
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
        "spreads in bp, yields in %",
        _SPREADS,
        _table,
        lambda rows, view: grid("bonds", rows, _COLUMNS, visible_rows=12),
        "table",
    ),
    Panel(
        "bond-hazards",
        "Hazard by maturity",
        "% a year",
        _HAZARDS,
        _by_maturity,
        _draw_by_maturity,
        columns=6,
    ),
    Panel(
        "pooled-hazards", "Issuer's hazard", "% a year", _HAZARDS, _by_day, _draw_by_day, columns=6
    ),
    Panel(
        "hazard-summary",
        "Hazards over the past year",
        "market-implied, % a year; at a high recovery, a small spread implies a large hazard",
        _HAZARDS,
        _summary,
        lambda rows, view: grid("hazard-summary", rows, _SUMMARY_COLUMNS),
        "table",
    ),
)

TABS = [Tab("bonds", "Bonds", 20, BondState, lambda view: _PANELS, _controls)]
