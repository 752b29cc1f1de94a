"""The Drivers tab: is a move in hazard the bond's own, or the market's?"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.charts import (
    axis_title,
    chart,
    date_axis,
    history_line,
    iso,
    rounded,
    style,
)
from dashboard.components.controls import Control
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import period_control
from dashboard.components.grid import Column
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.valuation import choices
from dashboard.pages.valuation.choices import (
    STATUS,
    LastYearState,
    MarketState,
    once_per_tab,
    table_panel,
)
from dashboard.view import NoData, View
from engine.analytics.statuses import MEANINGS
from engine.analytics.valuation import drivers
from engine.analytics.valuation.driver_study import (
    FORECAST_DAYS,
    MIN_DAYS_TO_FORECAST,
    DriverStudy,
    ForecastErrors,
    conditional_forecast_errors,
    forecast_rmse_by_bond,
    forecast_rmse_by_day,
    read_driver_study,
    win_rate_pct,
)
from engine.analytics.valuation.drivers import MIN_DAYS
from engine.analytics.valuation.hazard_drivers import WEEKS, read_quarterly_drivers

_NAMES = {
    "equity": "Equity index",
    "bank_equity": "Bank index",
    "level": "Rates: level",
    "slope": "Rates: slope",
    "curvature": "Rates: curvature",
    "amount": "Amount, billions",
    "maturity": "Years to maturity",
    "traded": "Share of days traded",
    "jumbo": "Jumbo, 1.5bn or more",
}
_FORECASTS = {
    "dynamic": "Daily refit",
    "yesterday": "Yesterday's",
    "static": "Frozen",
    "unchanged": "Unchanged",
}
_CHANGES = (
    "Pooled OLS of each traded bond's daily change in hazard on the factors' changes, without an "
    "intercept, with errors clustered by date. Indices are in points. The level is the 3-year "
    "zero rate, the slope 10 less 3 years, and the curvature (30 − 10) − (3 − 2), in percentage "
    "points. Importance is the coefficient times the factor's standard deviation over the hazard's."
)
_LEVELS = (
    "Pooled OLS of daily hazards on the bond's traits and a dummy for each issuer, without an "
    "intercept, with errors clustered by bond. Bonds without an amount are left out, unless none "
    "has one."
)
_FORECAST = (
    f"The last {FORECAST_DAYS} days' hazards, given the factors' realised changes: so conditional, "
    "and not a prediction. The daily refit competes with yesterday's hazard. The frozen one starts "
    "before the first day, and competes with that day's hazard over the same horizon."
)


class DriverState(MarketState, LastYearState, frozen=True):
    factor: Literal["all", "equity", "bank_equity", "level", "slope", "curvature"] = "all"


def study_of(view: View[Any], bonds: pd.DataFrame) -> DriverStudy:
    first, last = choices.span(view, bonds)
    study = read_driver_study(view.reader, view.assumptions, bonds, first, last)
    if study is None:
        raise NoData("Hazards need a government or swap curve in this period.", "curves")
    if not np.isfinite(study.hazards.bp).any():
        raise NoData("These bonds have no hazards in this period. The Data page says why.")
    return study


def _study(view: View[DriverState]) -> DriverStudy:
    return study_of(view, choices.chosen_bonds(view))


def changes_of(study: DriverStudy) -> pd.DataFrame:
    rows = pd.DataFrame(drivers.change_regression(study.hazards, study.factors, in_full=True))
    if "coefficient_bp" not in rows:
        raise NoData(
            f"This needs {MIN_DAYS} daily changes with the factors; the period has "
            f"{rows['days'].iloc[0]}.",
            "bond_quotes",
            "curves",
            "series",
        )
    return rows.assign(factor=rows["factor"].map(_NAMES))


def _regress_changes(view: View[DriverState]) -> pd.DataFrame:
    return changes_of(once_per_tab(view, _study))


def _regress_levels(view: View[DriverState]) -> pd.DataFrame:
    study = once_per_tab(view, _study)
    rows = drivers.level_regression(study.hazards, study.bonds)
    return rows.assign(term=rows["term"].where(rows["is_issuer"], rows["term"].map(_NAMES)))


def _forecast(view: View[DriverState]) -> ForecastErrors:
    study = once_per_tab(view, _study)
    errors = conditional_forecast_errors(study)
    if errors is None:
        raise NoData(
            f"This needs {MIN_DAYS_TO_FORECAST} days with the factors; the period has "
            f"{len(study.factors.levels)}."
        )
    return errors


def _forecast_days(view: View[DriverState]) -> pd.DataFrame:
    return forecast_rmse_by_day(once_per_tab(view, _forecast))


def _forecast_bonds(view: View[DriverState]) -> pd.DataFrame:
    rows = forecast_rmse_by_bond(once_per_tab(view, _forecast), once_per_tab(view, _study).bonds)
    return choices.with_issuer_links(rows)


def _wins(view: View[DriverState]) -> list[Figure]:
    by_bond = _forecast_bonds(view)
    by_day = _forecast_days(view)

    def wins(label: str, forecast: str, benchmark: str) -> Figure:
        of_bonds = number(win_rate_pct(by_bond, forecast, benchmark), 0, "%")
        of_days = number(win_rate_pct(by_day, forecast, benchmark), 0, "%")
        return Figure(label, of_bonds, f"Of bonds; and on {of_days} of days")

    return [
        wins("Daily forecast wins", "dynamic", "yesterday"),
        wins("Frozen forecast wins", "static", "unchanged"),
    ]


def _figures(view: View[DriverState]) -> pd.DataFrame:
    changes = once_per_tab(view, _regress_changes)
    levels = once_per_tab(view, _regress_levels).iloc[0]
    top = changes.sort_values("importance", key=abs, ascending=False).iloc[0]
    study = once_per_tab(view, _study)
    figures = [
        Figure(
            label,
            number(100 * row["adjusted_r2"], 0, "%"),
            f"{row['bonds']} bonds; Durbin-Watson {number(row['durbin_watson'], 2)}",
        )
        for label, row in (
            ("Moves explained by the market", top),
            ("Levels by issuer and traits", levels),
        )
    ]
    note = f"t = {number(top['t'])}; hazards over {study.curve}s"
    figures.insert(1, Figure("Most important factor", top["factor"], note))
    with suppress(NoData):
        figures += _wins(view)
    return figure_table(figures)


def _draw_days(rows: pd.DataFrame, view: View[DriverState]) -> Any:
    traces = [
        {
            "name": label,
            "x": iso(rows["date"]),
            "y": rounded(rows[f"{name}_bp"], 2),
            "mode": "lines",
            "line": style(index // 2) | {"dash": "dot" if index % 2 else "solid"},
        }
        for index, (name, label) in enumerate(_FORECASTS.items())
    ]
    y = axis_title("RMSE, bp") | {"rangemode": "tozero"}
    return chart("forecast-days", traces, view, x=date_axis(traces), y=y, hovermode="x unified")


def _quarters(view: View[DriverState]) -> pd.DataFrame:
    factor = "level" if view.state.factor == "all" else view.state.factor
    if choices.kind(view) != "covered":
        raise NoData("The quarterly regressions are kept for covered bonds only.")
    rows = read_quarterly_drivers(view.reader, choices.currency(view), factor, view.state.asof)
    if rows["importance"].isna().all():
        lacking = "This needs covered bonds' hazards over a quarter that has ended."
        reason = MEANINGS[rows["status"].iloc[-1]] if len(rows) else lacking
        raise NoData(reason)
    return choices.in_countries(view, rows).sort_values(["date", "country"])


def _draw_quarters(rows: pd.DataFrame, view: View[DriverState]) -> Any:
    is_all = view.state.factor == "all"
    name, title = ("adjusted_r2", "Adjusted R²") if is_all else ("importance", "Importance")
    traces = [
        history_line(str(country), own["date"], own[name], index, "")
        | {"mode": "lines+markers", "connectgaps": True}
        for index, (country, own) in enumerate(rows.groupby("country"))
    ]
    return chart("driver-quarters", traces, view, x=date_axis(traces), y=axis_title(title))


def changes_panel(data: Callable[[View[Any]], pd.DataFrame]) -> Panel:
    return table_panel(
        "hazard-changes",
        "What moves hazards from day to day",
        "bp of hazard per point",
        _CHANGES,
        data,
        Column("factor", "Factor", width=135),
        Column("coefficient_bp", "Coefficient", "number", digits=3, width=105),
        Column("t", "t", "number"),
        Column("importance", "Importance", "number", digits=2, width=105),
        Column("alone_bp", "Alone", "number", digits=3, width=90, hint="With no other factor"),
        Column("alone_t", "Its t", "number"),
        Column("alone_r2", "Its R²", "number", 3),
        Column("source", "Source", width=190),
        STATUS,
    )


_PANELS = (
    Panel(
        "driver-figures",
        "The bond's own, or the market's?",
        units="adjusted R²",
        method=_CHANGES,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    changes_panel(lambda view: once_per_tab(view, _regress_changes)),
    Panel(
        "forecast-days",
        "Conditional forecasts",
        units="by day",
        method=_FORECAST,
        data=_forecast_days,
        draw=_draw_days,
        columns=6,
    ),
    Panel(
        "driver-quarters",
        "Quarter by quarter",
        units="",
        method=(
            "The same regression for each country's covered bonds, stored on each quarter's first "
            f"quoted day from the {WEEKS} weeks before that quarter."
        ),
        data=_quarters,
        draw=_draw_quarters,
        columns=6,
    ),
    table_panel(
        "hazard-levels",
        "What sets a hazard's level",
        "bp of hazard",
        _LEVELS,
        lambda view: once_per_tab(view, _regress_levels),
        Column("term", "Trait, or issuer", width=220),
        Column("coefficient_bp", "Coefficient", "number"),
        Column("t", "t", "number"),
        STATUS,
    ),
    table_panel(
        "forecast-bonds",
        "Conditional forecasts by bond",
        "RMSE, bp of hazard",
        _FORECAST,
        _forecast_bonds,
        Column("name", "Issuer", width=190, link="_href"),
        Column("bond", "Bond", width=130),
        *(Column(f"{name}_bp", label, "number") for name, label in _FORECASTS.items()),
    ),
)


def _controls(view: View[DriverState]) -> list[Control]:
    factors = {"all": "All factors"} | {name: _NAMES[name] for name in drivers.FACTORS}
    return [
        *choices.market_controls(view),
        period_control(view),
        Control("factor", "Quarter by quarter", "select", value=view.state.factor, options=factors),
    ]


TABS = [
    Tab(
        "drivers",
        "Drivers",
        order=50,
        state=DriverState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
