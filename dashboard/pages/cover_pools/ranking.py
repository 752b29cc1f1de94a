"""The opening tab: programmes ranked by market spread less fair spread."""

from typing import Any

import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, plain, rounded
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.guides import GUIDE
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.cover_pools.programmes import (
    METHOD,
    TargetState,
    latest_reports,
    priced_programmes,
    target_control,
    valuation_date,
)
from dashboard.view import NoData, View
from db.frames import each_row


def _figures(view: View[TargetState]) -> pd.DataFrame:
    rows = priced_programmes(view).rows
    short = (rows["needed_oc_pct"] > rows["oc_pct"]).sum()
    judged = rows["needed_oc_pct"].count()
    priced = f"{rows['fair_bp'].count()} priced, {valuation_date(view)}"
    figures = [Figure("Programmes", str(len(rows)), priced)]
    excess = rows["excess_bp"]
    for label, column, unit, is_highest in (
        ("Least rich" if excess.max() < 0 else "Cheapest", "excess_bp", " bp", True),
        ("Least cheap" if excess.min() > 0 else "Richest", "excess_bp", " bp", False),
        ("Thinnest OC", "oc_pct", "%", False),
        ("Worst if its issuer failed", "issuer_failed_bp", " bp", True),
    ):
        known = rows.dropna(subset=column)
        if len(known):
            row = known.sort_values(column).iloc[-1 if is_highest else 0]
            value = number(row[column], 1, unit, signed=column == "excess_bp")
            figures.append(Figure(label, value, row["issuer"], row["_href"]))
    return figure_table(
        [
            *figures,
            Figure(
                "Short of the target",
                str(short) if judged else "–",
                f"of {judged} need more OC for {view.state.target:g} bp"
                if judged
                else "none can be judged",
            ),
        ]
    )


def _ranked(view: View[TargetState]) -> pd.DataFrame:
    rows = priced_programmes(view).rows.sort_values("excess_bp", ascending=False, kind="stable")
    also = ("curve", "hazard_source", "years", "other_caveats", "_href")
    return rows[[*(column.field for column in _RANKING), *also]]


def _draw_scatter(rows: pd.DataFrame, view: View[TargetState]) -> Any:
    ends = [0, float(min(rows["fair_bp"].max(), max(rows["market_bp"].max(), 0)))]
    points = {
        "name": "Programmes",
        "x": rounded(rows["fair_bp"], 2),
        "y": rounded(rows["market_bp"], 2),
        "text": [plain(f"{row.issuer}, {row.programme}") for row in each_row(rows)],
        "mode": "markers",
        "marker": {"size": 9, "color": COLOURS[0]},
        "hovertemplate": "%{text}<br>Market %{y:.1f} bp, fair %{x:.1f} bp<extra></extra>",
        "meta": {"hrefs": rows["_href"].tolist()},
    }
    equal = {"name": "Market equals fair", "x": ends, "y": ends, "mode": "lines", "line": GUIDE}
    x = axis_title("Fair spread, bp")
    y = axis_title("Market spread, bp")
    return chart("market-fair", [points, equal], view, x=x, y=y, height=300)


def _scatter(view: View[TargetState]) -> pd.DataFrame:
    rows = _ranked(view).dropna(subset="excess_bp")
    if rows.empty:
        raise NoData("No programme has both a market and a fair spread.", "bonds", "bond_quotes")
    return rows


def _reported(view: View[TargetState]) -> pd.DataFrame:
    valuation_date(view)  # Raises NoData if there is no report.
    rows = latest_reports(view).drop(columns="issuer_id")
    return rows[["issuer", *rows.columns.drop("issuer")]]


_PROGRAMME_COLUMNS = (
    Column("issuer", "Issuer", width=175, link="_href"),
    Column("programme", "Pool", width=76),
)
_RANKING = (
    *_PROGRAMME_COLUMNS,
    Column("excess_bp", "Excess", "change", width=70, hint="Market less fair: above zero is cheap"),
    Column("market_bp", "Market", "number", width=68, hint="Over governments, else over swaps"),
    Column("fair_bp", "Fair", "number", width=54, hint="By exact simulation"),
    Column("fair_stderr_bp", "±", "number", width=42, hint="The simulation's standard error"),
    Column("approximate_bp", "Approx.", "number", width=72, hint="The analytic approximation"),
    Column("issuer_failed_bp", "If failed", "number", width=74, hint="If the issuer failed today"),
    Column("issuer_hazard_pct", "Hazard, %", "number", digits=2, width=88, hint="The issuer's"),
    Column("oc_pct", "OC, %", "number", width=64, hint="As reported"),
    Column("needed_oc_pct", "Needed, %", "number", width=90, hint="OC for the target spread"),
    Column(
        "shortfall_mn",
        "To add, mn",
        "change",
        digits=0,
        width=90,
        hint="Below zero, assets to spare",
    ),
    Column("status", "Status", "status", width=76),
)
_REPORTED = (
    *_PROGRAMME_COLUMNS,
    Column("date", "Cut-off", "date", width=92),
    Column("currency", "Currency", width=76),
    Column("cover_assets_mn", "Assets, mn", "number", digits=0, width=92),
    Column("covered_bonds_mn", "Bonds, mn", "number", digits=0, width=92),
    Column("oc_pct", "OC, %", "number", width=66),
    Column("minimum_oc_pct", "Minimum, %", "number", width=98, hint="Required, or committed"),
    Column("bond_life_years", "Life, years", "number", width=92, hint="The bonds' average"),
    Column("npl_pct", "NPL, %", "number", digits=2, width=72, hint="Non-performing loans"),
    Column("ltv_pct", "LTV, %", "number", width=70, hint="Mean loan-to-value"),
)
_PANELS = (
    Panel(
        "pool-figures",
        "Market against model",
        units="OC is over-collateralisation",
        method=METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "pool-ranking",
        "From cheap to rich",
        units=(
            "model results, in bp; they rest on assumptions, and mortgage pools stretch the model"
        ),
        method=METHOD,
        data=_ranked,
        draw=lambda rows, view: grid("pool-ranking", rows, _RANKING),
        kind="table",
    ),
    Panel(
        "market-fair",
        "Market and fair spread",
        units="click a point",
        method=METHOD,
        data=_scatter,
        draw=_draw_scatter,
    ),
    Panel(
        "pool-reports",
        "As the issuers report",
        units="facts, with no model in them",
        method=(
            "Each programme's last report with a cut-off up to the as-of date. OC is cover assets "
            "over covered bonds, less one; the stated figure is used only where an amount is "
            "missing."
        ),
        data=_reported,
        draw=lambda rows, view: grid("pool-reports", rows, _REPORTED),
        kind="table",
    ),
)

TABS = [
    Tab(
        "ranking",
        "Rich or cheap",
        order=10,
        state=TargetState,
        panels=lambda view: _PANELS,
        controls=lambda view: [target_control(view)],
    )
]
