"""The four heatmap tabs."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import issuer_filter_controls, period_control
from dashboard.components.grid import Column, grid
from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.hazards import cells
from dashboard.pages.hazards.state import (
    MEASURE_NAMES,
    HazardState,
    as_no_data,
    chosen_issuer,
    common_controls,
    hazard_query,
    latest_date,
    market,
    measure,
    rows_control,
    tenor,
    tenor_control,
)
from dashboard.view import NoData, View, issuer_link, link
from engine.analytics.hazards.implied import POOLED_HORIZON_YEARS
from engine.analytics.hazards.ranking import hazard_ranking, summarise_ranking
from engine.analytics.quotes.usable import REASONS
from engine.market.tenors import parse_tenor

_View = View[HazardState]
_FAILED_STATUSES = "infeasible|above_|expired|bad_|no_"  # How their names begin.
_OVER = {"1d": "1 day", "1w": "1 week", "1m": "1 month"}


def _method(view: _View) -> str:
    model = (
        "Hazards are bootstrapped from each day's CDS curve with the ISDA standard model. Hazard "
        "is the average up to the tenor; forward hazard is that of the stretch ending there. A "
        "curve is inverted when its one-year spread exceeds its five-year spread by more than 1 "
        "bp."
        if market(view) == "cds"
        else "Each value is the constant hazard that best fits the prices of the issuer's bonds, "
        "all together or in one maturity bucket, over the government curve (else swaps). A curve "
        "is inverted when the loss rate near one year exceeds that near five by more than 5 bp."
    )
    return (
        f"{model} These are market-implied figures, which include risk and liquidity premia: they "
        "are not forecasts. A chosen recovery prices the quotes again. Long periods show evenly "
        "sampled days, so zoom in for more; a change is from the previous column. Only usable "
        "quotes count, and of an issuer's CDS its standard contract at each rank."
    )


def _measure_title(view: _View, *, with_tenor: bool = True) -> str:
    name = MEASURE_NAMES[measure(view)]
    at = tenor(view)
    if not with_tenor:
        return name
    if at == "all":
        return (
            f"{name} within {POOLED_HORIZON_YEARS} years"
            if measure(view) == "probability"
            else name
        )
    return f"{name} at {at}"


def _units(view: _View) -> str:
    unit = "%" if measure(view) == "probability" else "% a year"
    recovery = "" if view.state.recovery is None else f", at {view.state.recovery:g}% recovery"
    return f"market-implied, {unit}{recovery}"


def _heatmap_panel(
    key: str, title: str, data: Callable[[_View], pd.DataFrame], view: _View
) -> Panel:
    is_change = view.state.shows_changes

    def draw(table: pd.DataFrame, view: _View) -> Any:
        is_dated = table["column"].dtype.kind == "M"
        columns = sorted(
            set(table["column"]), key=None if is_dated else lambda text: parse_tenor(text).years
        )
        is_inverted = table["inverted"].astype(bool)
        if not is_dated:
            table = table.assign(row=table["row"].where(~is_inverted, table["row"] + " (inverted)"))
        has_failed = table["value"].isna() & table["status"].str.match(_FAILED_STATUSES, na=False)
        marks = {
            "Inverted curve": (is_inverted & is_dated, "triangle-down"),
            "Quoted, but no hazard fits": (has_failed, "x-thin"),
            "Left out": (table["status"].isin([*REASONS, "left_out"]), "line-ew"),
        }
        return heatmap(
            key,
            table,
            columns,
            view,
            unit="points" if is_change else "%",
            is_change=is_change,
            marks=marks,
        )

    units = f"{'change in percentage points; ' if is_change else ''}{_units(view)}"
    return Panel(key, title, units, method=_method(view), data=data, draw=draw)


def _ranking(view: _View) -> pd.DataFrame:
    query = hazard_query(view)
    day = latest_date(view)

    def read() -> pd.DataFrame:
        with as_no_data():
            rows = hazard_ranking(view.reader, query, day, tenor(view))
        links = rows.pop("issuer_id").map(issuer_link)
        rows.insert(list(rows).index("left_out"), "_href", links)
        return rows

    return view.cached(read, "ranking", query, day, tenor(view))


def _rise_figure(riser: "pd.Series[Any] | None") -> Figure:
    label = "Largest rise in a week"
    if riser is None:
        return Figure(label, "–", "none")
    rise = number(riser["change_1w"], 2, " points", signed=True)
    return Figure(label, rise, riser["issuer"], riser["_href"])


def _headline(view: _View) -> pd.DataFrame:
    rows = _ranking(view)
    summary = summarise_ranking(rows)
    top = rows.iloc[0]
    counted = f"{summary.usable:,} on {top['date']:%Y-%m-%d}"
    if summary.left_out:
        counted += f", {summary.left_out:,} left out"
    reasons = link("/data", tab="unpriced")
    return figure_table(
        [
            Figure("Median", number(summary.median, 2, "%"), counted),
            Figure("Highest", number(top["value"], 2, "%"), top["issuer"], top["_href"]),
            _rise_figure(summary.largest_rise),
            Figure("Inverted curves", f"{summary.inverted:,}", "short end above long"),
            Figure("No hazard fits", f"{summary.no_fit:,}", "see the reasons", reasons),
        ]
    )


def _draw_ranking(rows: pd.DataFrame, view: _View) -> Any:
    columns = (
        Column("issuer", "Issuer", width=184, link="_href"),
        Column("country", "Country", width=90),
        Column("sector", "Sector", width=130),
        Column("rating", "Rating", width=64),
        Column("contract", "Contract", width=80, is_new=True)
        if market(view) == "cds"
        else Column(
            "used", "Bonds", "number", digits=0, width=60, hint="Those that are usable", is_new=True
        ),
        Column("value", MEASURE_NAMES[measure(view)], "number", 2),
        *(
            Column(f"change_{name}", label, "change", digits=2, width=68)
            for name, label in _OVER.items()
        ),
        Column("recovery_pct", "Recovery", "number", digits=0, width=74),
        Column("shape", "Curve", width=80),
        Column("status", "Status", "status", width=110),
    )
    return grid(
        "ranking", rows.assign(shape=rows["inverted"].map({True: "inverted", False: ""})), columns
    )


def _by_time(view: _View) -> list[Panel]:
    return [
        Panel(
            "risk-headline",
            _measure_title(view),
            units=_units(view),
            method=_method(view),
            data=_headline,
            draw=draw_figures,
            kind="figures",
        ),
        _heatmap_panel(
            "issuers-by-time", "The riskiest issuers over time", cells.issuers_by_time, view
        ),
        Panel(
            "ranking",
            "Every issuer on the latest day",
            units=_units(view),
            method=_method(view),
            data=_ranking,
            draw=_draw_ranking,
            kind="table",
        ),
    ]


def _by_tenor(view: _View) -> list[Panel]:
    try:
        title = f"{_measure_title(view, with_tenor=False)} by tenor on {latest_date(view)}"
    except NoData:
        title = "By tenor"
    return [_heatmap_panel("issuers-by-tenor", title, cells.issuers_by_tenor, view)]


def _tenor_controls(view: _View) -> list[Control]:
    controls = common_controls(view)
    if view.state.shows_changes:
        controls.append(
            Control("over", "Change over", "segments", value=view.state.over, options=_OVER)
        )
    return [*controls, *issuer_filter_controls(view), rows_control(view)]


def _issuer(view: _View) -> int | None:
    try:
        return chosen_issuer(view)
    except NoData:
        return None


def _one_issuer(view: _View) -> list[Panel]:
    name = view.issuers["issuer"].get(_issuer(view) or 0, "One issuer")
    title = f"{name}: {_measure_title(view, with_tenor=False).lower()} by tenor over time"
    return [_heatmap_panel("tenors-by-time", title, cells.tenors_by_time, view)]


def _issuer_controls(view: _View) -> list[Control]:
    names = {str(key): name for key, name in view.issuers["issuer"].sort_values().items()}
    issuer = Control("issuer", "Issuer", "select", value=_issuer(view), options=names, width=220)
    return [issuer, *common_controls(view), period_control(view)]


def _groups(view: _View) -> list[Panel]:
    title = f"{_measure_title(view)}: the mean of each {view.state.group}"
    return [_heatmap_panel("groups-by-time", title, cells.groups_by_time, view)]


def _group_controls(view: _View) -> list[Control]:
    group = Control(
        "group",
        "By",
        "segments",
        value=view.state.group,
        options={"country": "Country", "sector": "Sector"},
    )
    return [
        group,
        *common_controls(view),
        tenor_control(view),
        period_control(view),
        *issuer_filter_controls(view),
    ]


def _time_controls(view: _View) -> list[Control]:
    return [
        *common_controls(view),
        tenor_control(view),
        period_control(view),
        *issuer_filter_controls(view),
        rows_control(view),
    ]


TABS = [
    Tab(
        "time",
        "Issuers over time",
        order=10,
        state=HazardState,
        panels=_by_time,
        controls=_time_controls,
    ),
    Tab(
        "tenor",
        "Issuers by tenor",
        order=20,
        state=HazardState,
        panels=_by_tenor,
        controls=_tenor_controls,
    ),
    Tab(
        "issuer",
        "One issuer",
        order=30,
        state=HazardState,
        panels=_one_issuer,
        controls=_issuer_controls,
    ),
    Tab(
        "groups",
        "Countries and sectors",
        order=40,
        state=HazardState,
        panels=_groups,
        controls=_group_controls,
    ),
]
