"""The Implied recovery tab: how much protection the market credits each cover pool with."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from dashboard.components.charts import (
    axis_title,
    chart,
    date_axis,
    history_line,
    plain,
    rounded,
    style,
)
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.guides import guide
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import choices, loss_rates
from dashboard.pages.valuation.choices import STATUS, once_per_tab, table_panel
from dashboard.pages.valuation.loss_rates import METHOD, RecoveryState
from dashboard.view import NoData, View
from engine.analytics.valuation.recovery_summaries import (
    covered_wider_than_senior,
    median_ratios,
    rank_by_protection,
    recovery_sensitivity,
)

_MAX_ROWS = 500
INTERNAL_COLUMNS = ["issuer_id", "covered_set", "senior_set"]


def _chosen(view: View[RecoveryState], rows: pd.DataFrame) -> pd.DataFrame:
    rows = choices.in_countries(view, rows)
    if view.state.issuer:
        rows = rows[rows["issuer_id"].isin(view.state.issuer)]
        if rows.empty:
            raise NoData("Nothing matches these filters.")
    return rows


def _rank(view: View[RecoveryState]) -> pd.DataFrame:
    bonds = loss_rates.paired(view)
    day = choices.last_quoted(view, bonds)
    today = _chosen(view, loss_rates.on_days(view, bonds, day, day)[0])
    rows = rank_by_protection(today, loss_rates.weekly(view), loss_rates.senior_recovery(view))
    return rows.drop(columns=INTERNAL_COLUMNS)


def _ranking(view: View[RecoveryState]) -> pd.DataFrame:
    return once_per_tab(view, _rank)


def _figures(view: View[RecoveryState]) -> pd.DataFrame:
    rows = _ranking(view)
    known = rows.dropna(subset="ratio")
    weakest = rows.iloc[0]
    return figure_table(
        [
            Figure(
                "Median covered recovery",
                number(known["covered_recovery_pct"].median(), 1, "%"),
                f"If senior bonds recover {loss_rates.senior_recovery(view):g}%",
            ),
            Figure(
                "Median loss ratio", number(known["ratio"].median(), 2), f"{len(known)} issuers"
            ),
            Figure(
                "Least protection",
                number(weakest["covered_recovery_pct"], 1, "%"),
                weakest["name"] if len(known) else "",
                weakest["_href"] if len(known) else "",
            ),
            Figure(
                "Covered wider than senior",
                str(len(covered_wider_than_senior(rows))),
                "Issuers",
            ),
            Figure("Without a ratio", str(len(rows) - len(known)), "Their status says why"),
        ]
    )


def _ratios(view: View[RecoveryState]) -> pd.DataFrame:
    rows = _chosen(view, loss_rates.weekly(view))
    if rows["ratio"].isna().all():
        raise NoData("No week of this period has a ratio.")
    return median_ratios(rows, by="name" if view.state.issuer else "country")


def draw_ratios(rows: pd.DataFrame, view: View[Any]) -> Any:
    traces = [
        history_line(str(line), own["date"], own["ratio"], index, "")
        for index, (line, own) in enumerate(rows.groupby("line"))
    ]
    parity = guide("y", 1)
    y = axis_title("Covered over senior") | {"rangemode": "tozero", "fixedrange": True}
    return chart(
        "ratios",
        traces,
        view,
        x=date_axis(traces),
        y=y,
        shapes=[parity],
        showlegend=len(traces) > 1,
    )


def against_senior(ratios: dict[str, float]) -> pd.DataFrame:
    rows = recovery_sensitivity(ratios)
    if rows.empty:
        raise NoData("There is no ratio to imply a recovery from.")
    return rows


def _sensitivity(view: View[RecoveryState]) -> pd.DataFrame:
    ratio = _ranking(view)["ratio"].dropna()
    return against_senior(
        {"Strongest": ratio.min(), "Median": ratio.median(), "Weakest": ratio.max()}
    )


def draw_sensitivity(rows: pd.DataFrame, view: View[Any]) -> Any:
    traces = [
        {
            "name": plain(line),
            "x": rounded(own["senior_recovery_pct"]),
            "y": rounded(own["covered_recovery_pct"], 1),
            "mode": "lines",
            "line": style(index),
        }
        for index, (line, own) in enumerate(rows.groupby("line", sort=False))
    ]
    x = axis_title("Assumed senior recovery, %")
    y = axis_title("Covered recovery, %")
    return chart("recovery-lines", traces, view, x=x, y=y, hovermode="x unified")


def wider_days(rows: pd.DataFrame) -> pd.DataFrame:
    wider = covered_wider_than_senior(rows)
    if wider.empty:
        raise NoData("Covered bonds never traded wider than senior ones in this period.")
    return wider[["date", "name", "covered_bp", "senior_bp", "ratio", "_href"]]


_NAME = Column("name", "Issuer", width=190, link="_href")
_RATES = (
    Column("covered_bp", "Covered", "number", hint="Loss rate, bp"),
    Column("senior_bp", "Senior", "number", hint="Loss rate, bp"),
    Column("ratio", "Ratio", "number", 2),
)


def wider_panel(units: str, data: Callable[[View[Any]], pd.DataFrame]) -> Panel:
    columns = (Column("date", "Date", "date"), _NAME, *_RATES)
    return Panel(
        "wider-days",
        "When covered traded wider than senior",
        units=f"{units}; the latest {_MAX_ROWS}, the export has all",
        method=METHOD,
        data=data,
        draw=lambda rows, view: grid("wider-days", rows.head(_MAX_ROWS), columns, visible_rows=8),
        kind="table",
    )


_PANELS = (
    Panel(
        "recovery-figures",
        "What the cover is worth",
        units="market-implied",
        method=METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "ratios",
        "Loss ratio",
        units="weekly; countries' medians or the chosen issuers",
        method=METHOD,
        data=_ratios,
        draw=draw_ratios,
        columns=7,
    ),
    Panel(
        "recovery-lines",
        "By assumption",
        units="",
        method=METHOD,
        data=_sensitivity,
        draw=draw_sensitivity,
        columns=5,
    ),
    table_panel(
        "recoveries",
        "Least protection first",
        "loss rates in bp",
        METHOD,
        _ranking,
        _NAME,
        *_RATES,
        Column("covered_recovery_pct", "Recovery, %", "number", width=110),
        Column("hazard_pct", "Hazard, %", "number", digits=2, width=96),
        Column(
            "median_ratio",
            "Median ratio",
            "number",
            digits=2,
            width=112,
            hint="Over the period's weeks",
        ),
        Column("blank_weeks", "Blank weeks", "number", 0, hint="Weeks without a ratio"),
        STATUS,
    ),
    wider_panel("weekly", lambda view: wider_days(_chosen(view, loss_rates.weekly(view)))),
)

TABS = [
    Tab(
        "recovery",
        "Implied recovery",
        order=60,
        state=RecoveryState,
        panels=lambda view: _PANELS,
        controls=lambda view: [
            *loss_rates.issuer_controls(view, "All"),
            loss_rates.recovery_control(view),
        ],
    )
]
