"""The Volatility tab: how large the next move is likely to be, and what drives that."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import axis_title, chart, history_line, rounded, style
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.spreads.garch_study import VolatilityState, fitted
from dashboard.pages.spreads.samples import every_control, names_control, p_text, span_of
from dashboard.pages.spreads.series_checks import SERIES_PANELS
from dashboard.view import View
from engine.analytics.volatility.garch import (
    Forecast,
    garch_checks,
    garch_coefficients,
    news_impact_curve,
    volatility_forecast,
    volatility_path,
)
from engine.analytics.volatility.rates import rate_series_names

_METHOD = (
    "An asymmetric GARCH after Jobst (2005), fitted to the first series chosen by maximum "
    "likelihood. The change depends on the level, the rate and its own variance; the variance on "
    "past shocks, the level and the rate. CDS and positive series are taken in logs, bond spreads "
    "in bp. It is fitted to the whole period, so the path is a description with hindsight; the "
    "alerts' bands use only what was known the day before."
)
_TERMS = {
    "a0": "Mean: constant",
    "a11": "Mean: level, after a widening",
    "a12": "Mean: level, after a tightening",
    "a21": "Mean: level before, after a widening",
    "a22": "Mean: level before, after a tightening",
    "c1": "Mean: rate, after it rose",
    "c2": "Mean: rate, after it fell",
    "lam": "Mean: variance",
    "w0": "Variance: log of the constant",
    "w3": "Variance: level, per s.d.",
    "w4": "Variance: rate, per s.d.",
    "b1": "Variance: last shock",
    "b2": "Variance: more for a tightening",
    "b5": "Variance: its last value",
    "b6": "Variance: the value before",
    "nu": "Tails: degrees of freedom",
}


def _fit_status(forecast: Forecast, state: VolatilityState) -> str:
    if not forecast.has_converged:
        return "Not converged"
    if state.timing == "printed":
        return "Uses the outcome"
    return "Converged" if forecast.has_standard_errors else "No standard errors"


def _figures(view: View[VolatilityState]) -> pd.DataFrame:
    fit = fitted(view)
    forecast = volatility_forecast(fit)
    sample = fit.observed.sample
    every = view.state.every
    in_bp = f", about {number(forecast.volatility_bp, 2)} bp" if sample.in_logs else ""
    return figure_table(
        [
            Figure(sample.label, number(forecast.spread_bp, 1, " bp"), span_of(sample.spread)),
            Figure(
                f"Next {every}'s volatility",
                number(forecast.volatility, 2, "%" if sample.in_logs else " bp"),
                f"one standard deviation{in_bp}",
            ),
            Figure(
                "Against its median",
                number(forecast.over_median, 2, "×"),
                f"higher than on {forecast.share_below:.0%} of {every}s",
            ),
            Figure(
                "Persistence",
                number(forecast.persistence, 3),
                "at its limit: shocks do not fade"
                if forecast.is_integrated
                else f"a shock halves in {number(forecast.half_life)} {every}s",
            ),
            Figure(
                "Tightening over widening",
                number(forecast.asymmetry, 2, "×"),
                "a widening has no effect"
                if np.isnan(forecast.asymmetry)
                else f"in variance; {p_text(forecast.asymmetry_p)}",
            ),
            Figure(
                "Fit",
                _fit_status(forecast, view.state),
                f"{forecast.changes:,} changes, {forecast.zero_share:.0%} of them zero; "
                f"{fit.observed.rate_note}",
            ),
        ]
    )


def _draw_path(rows: pd.DataFrame, view: View[VolatilityState]) -> Any:
    unit = rows["unit"].iloc[0]
    moves = history_line("Size of the change", rows["date"], rows["change"].abs(), 8, f" {unit}")
    moves |= {"mode": "markers", "marker": {"size": 3, "color": "#999999"}}
    line = history_line("Volatility", rows["date"], rows["volatility"], 0, f" {unit}")
    y = axis_title(f"{unit} a {view.state.every}") | {"fixedrange": True, "rangemode": "tozero"}
    return chart("volatility", [moves, line], view, x={"type": "date"}, y=y)


def _draw_news(rows: pd.DataFrame, view: View[VolatilityState]) -> Any:
    unit = rows["unit"].iloc[0]
    trace = {
        "x": rounded(rows["shock"]),
        "y": rounded(rows["volatility"]),
        "line": style(0),
        "hovertemplate": f"%{{y:.2f}} {unit} after %{{x:+.2f}} {unit}<extra></extra>",
    }
    x = axis_title(f"Last shock, {unit}; widening to the right")
    y = axis_title(unit)
    return chart("news", [trace], view, x=x, y=y | {"rangemode": "tozero"}, showlegend=False)


def _coefficients(view: View[VolatilityState]) -> pd.DataFrame:
    rows = garch_coefficients(fitted(view))
    rows.insert(3, "meaning", rows["term"].map(_TERMS))
    return rows.sort_values("term", key=lambda terms: terms.map(list(_TERMS).index))


_TERM_COLUMNS = (
    Column("meaning", "Effect", width=216),
    Column("term", "Term", width=56),
    Column("estimate", "Estimate", "number", digits=4, width=84),
    Column(
        "error",
        "Error",
        "number",
        digits=4,
        width=70,
        hint="Blank where the estimate rests on a bound",
    ),
    Column("p", "p", "p", digits=3, width=60),
)
_CHECK_COLUMNS = (
    Column("claim", "Claim", width=272),
    Column("value", "Statistic", "number", digits=2, width=92),
    Column("p", "p", "p", digits=3, width=60),
    Column("verdict", "At 5%", width=74),
)
_PANELS = (
    Panel(
        "next-move",
        "The next move",
        units="",
        method=_METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "volatility",
        "Volatility",
        units="drag to fit a period",
        method=_METHOD,
        data=lambda view: volatility_path(fitted(view)),
        draw=_draw_path,
        columns=7,
    ),
    Panel(
        "news",
        "After a shock",
        units="next volatility",
        method=(
            "The next period's volatility had the last shock been another, all else as it is today."
        ),
        data=lambda view: news_impact_curve(fitted(view)),
        draw=_draw_news,
        columns=5,
    ),
    Panel(
        "garch-terms",
        "What drives it",
        units="robust errors",
        method=f"{_METHOD} A term whose regressor does not vary is left out.",
        data=_coefficients,
        draw=lambda rows, view: grid("garch-terms", rows, _TERM_COLUMNS),
        kind="table",
        columns=6,
    ),
    Panel(
        "garch-checks",
        "Does the model fit?",
        units="",
        method=(
            "Wald tests on the coefficients, then tests on the standardised residuals. Whether the "
            "spread reverts at all is better judged by the unit-root tests under Diagnostics."
        ),
        data=lambda view: garch_checks(fitted(view)),
        draw=lambda rows, view: grid("garch-checks", rows, _CHECK_COLUMNS),
        kind="table",
        columns=6,
    ),
)


def _controls(view: View[VolatilityState]) -> list[Control]:
    state = view.state

    def choice(name: str, label: str, options: dict[str, str]) -> Control:
        return Control(name, label, "segments", value=getattr(state, name), options=options)

    rates = {"curve": "Two-year rate", "none": "None"} | as_options(rate_series_names(view.reader))
    timings = {"causal": "The period before", "printed": "The same (leaks)"}
    model = [
        choice("rate_as", "Rate as", {"level": "Level", "diff": "Change"}),
        choice("order", "GARCH", {"1": "1,1", "2": "2,1"}),
        choice("errors", "Tails", {"normal": "Normal", "t": "Student-t"}),
        Control(
            "timing", "Widening judged on", "select", value=state.timing, options=timings, width=150
        ),
    ]
    return [
        choice("study", "Show", {"forecast": "Forecast", "series": "Diagnostics"}),
        names_control(view, "The first index, or choose"),
        period_control(view),
        every_control(view),
        Control("rate", "Rate", "select", value=state.rate, options=rates, width=130),
        *(model if state.study == "forecast" else []),
    ]


TABS = [
    Tab(
        "volatility",
        "Volatility",
        order=32,
        state=VolatilityState,
        panels=lambda view: _PANELS if view.state.study == "forecast" else SERIES_PANELS,
        controls=_controls,
    )
]
