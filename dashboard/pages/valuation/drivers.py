"""The Drivers tab: is a move in hazard the bond's own, or the market's?"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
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
from dashboard.pages.valuation.choices import STATUS, Among, LastYear, shared, table_panel
from dashboard.pages.valuation.trials import rmse
from dashboard.view import NoData, View, issuer_link
from db.schema.valuation import HAZARD_DRIVERS
from engine.analytics.spreads.levels import bond_labels
from engine.analytics.statuses import MEANINGS
from engine.analytics.valuation import drivers
from engine.analytics.valuation.drivers import MIN_DAYS, Factors, Hazards
from engine.analytics.valuation.economy import Economy
from engine.analytics.valuation.hazard_drivers import WEEKS
from engine.market.arrays import Floats, Ints, dates
from engine.models.valuation.regressions import forecast_errors

FORECAST_DAYS = 15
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


class DriverState(Among, LastYear, frozen=True):
    factor: Literal["all", "equity", "bank_equity", "level", "slope", "curvature"] = "all"


@dataclass(frozen=True)
class Study:
    bonds: pd.DataFrame
    hazards: Hazards
    factors: Factors
    curve: str


def study_of(view: View[Any], bonds: pd.DataFrame) -> Study:
    first, last = choices.span(view, bonds)
    economy = Economy(
        view.reader, view.assumptions, bonds["currency"].iloc[0], first, last, with_governments=True
    )
    if not (curve := drivers.riskless_kind(economy, first, last)):
        raise NoData("Hazards need a government or swap curve in this period.", "curves")
    hazards = drivers.read_hazards(view.reader, bonds, first, last, curve)
    if not np.isfinite(hazards.bp).any():
        raise NoData("These bonds have no hazards in this period. The Data page says why.")
    return Study(bonds, hazards, drivers.hazard_factors(economy, hazards.day, curve), curve)


def _read(view: View[DriverState]) -> Study:
    return study_of(view, choices.chosen_bonds(view))


def changes_of(study: Study) -> pd.DataFrame:
    rows = pd.DataFrame(drivers.change_regression(study.hazards, study.factors, in_full=True))
    if "coefficient_bp" not in rows:
        raise NoData(
            f"This needs {MIN_DAYS} daily changes with the factors; the period has "
            f"{rows['days'].iloc[0]}.",
            *choices.INPUTS[1:],
        )
    return rows.assign(factor=rows["factor"].map(_NAMES))


def _regress_changes(view: View[DriverState]) -> pd.DataFrame:
    return changes_of(shared(view, _read))


def _regress_levels(view: View[DriverState]) -> pd.DataFrame:
    study = shared(view, _read)
    rows = drivers.level_regression(study.hazards, study.bonds)
    return rows.assign(term=rows["term"].where(rows["is_issuer"], rows["term"].map(_NAMES)))


def _forecast(view: View[DriverState]) -> tuple[Ints, dict[str, Floats]]:
    study = shared(view, _read)
    known = study.hazards.only(study.factors.is_known)
    if len(known.day) <= MIN_DAYS + FORECAST_DAYS or not study.factors.sources:
        raise NoData(
            f"This needs {MIN_DAYS + FORECAST_DAYS + 1} days with the factors; the period has "
            f"{len(known.day)}."
        )
    errors = forecast_errors(known.traded_bp, study.factors.levels, FORECAST_DAYS)
    return known.day[-FORECAST_DAYS:], errors


def _forecast_days(view: View[DriverState]) -> pd.DataFrame:
    day, errors = shared(view, _forecast)
    return pd.DataFrame({"date": dates(day)} | {f"{n}_bp": rmse(e, 1) for n, e in errors.items()})


def _forecast_bonds(view: View[DriverState]) -> pd.DataFrame:
    bonds, errors = shared(view, _read).bonds, shared(view, _forecast)[1]
    rows = bonds[["name", "isin"]].assign(
        bond=bond_labels(bonds),
        **{f"{name}_bp": rmse(values) for name, values in errors.items()},
        _href=[issuer_link(one, tab="valuation") for one in bonds["issuer_id"]],
    )
    return rows.dropna(subset="dynamic_bp").sort_values("dynamic_bp", ascending=False)


def _wins(view: View[DriverState]) -> list[Figure]:
    def share(rows: pd.DataFrame, own: str, other: str) -> str:
        gap = (rows[f"{own}_bp"] - rows[f"{other}_bp"]).dropna()
        return number(100 * (gap < 0).mean(), 0, "%")

    bonds, by_day = _forecast_bonds(view), _forecast_days(view)
    return [
        Figure(label, share(bonds, *pair), f"Of bonds; and on {share(by_day, *pair)} of days")
        for label, pair in (
            ("Daily forecast wins", ("dynamic", "yesterday")),
            ("Frozen forecast wins", ("static", "unchanged")),
        )
    ]


def _figures(view: View[DriverState]) -> pd.DataFrame:
    changes, levels = shared(view, _regress_changes), shared(view, _regress_levels).iloc[0]
    top = changes.sort_values("importance", key=abs, ascending=False).iloc[0]
    study = shared(view, _read)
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
    where: dict[str, Any] = {"currency": choices.currency(view), "factor": factor}
    if choices.kind(view) != "covered":
        raise NoData("The quarterly regressions are kept for covered bonds only.")
    rows = view.reader.rows(HAZARD_DRIVERS, last=view.state.asof, **where)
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
        Column("coefficient_bp", "Coefficient", "number", 3, 105),
        Column("t", "t", "number"),
        Column("importance", "Importance", "number", 2, 105),
        Column("alone_bp", "Alone", "number", 3, 90, hint="With no other factor"),
        Column("alone_t", "Its t", "number"),
        Column("alone_r2", "Its R²", "number", 3),
        Column("source", "Source", width=190),
        STATUS,
    )


_PANELS = (
    Panel(
        "driver-figures",
        "The bond's own, or the market's?",
        "adjusted R²",
        _CHANGES,
        _figures,
        draw_figures,
        "figures",
    ),
    changes_panel(lambda view: shared(view, _regress_changes)),
    Panel(
        "forecast-days",
        "Conditional forecasts",
        "by day",
        _FORECAST,
        _forecast_days,
        _draw_days,
        columns=6,
    ),
    Panel(
        "driver-quarters",
        "Quarter by quarter",
        "",
        "The same regression for each country's covered bonds, stored on each quarter's first "
        f"quoted day from the {WEEKS} weeks before that quarter.",
        _quarters,
        _draw_quarters,
        columns=6,
    ),
    table_panel(
        "hazard-levels",
        "What sets a hazard's level",
        "bp of hazard",
        _LEVELS,
        lambda view: shared(view, _regress_levels),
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
        *choices.among_controls(view),
        period_control(view),
        Control("factor", "Quarter by quarter", "select", view.state.factor, factors),
    ]


TABS = [Tab("drivers", "Drivers", 50, DriverState, lambda view: _PANELS, _controls)]
