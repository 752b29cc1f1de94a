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
from dashboard.pages.spreads.garch_study import Study, fitted, rate_series
from dashboard.pages.spreads.samples import every_control, names_control, p_text, span_of
from dashboard.pages.spreads.series_checks import SERIES_PANELS
from dashboard.view import View
from engine.models.volatility import diagnostics
from engine.models.volatility.regression import chi_square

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


def _figures(view: View[Study]) -> pd.DataFrame:
    (sample, _, rate_note), fit = fitted(view)
    (unit, factor), every = sample.unit, view.state.every
    path, zeros = factor * np.sqrt(fit.variance), np.mean(np.diff(sample.x) == 0)
    level = sample.spread.iloc[-1]
    in_bp = f", about {number(path[-1] * level / 100, 2)} bp" if sample.in_logs else ""
    half_life = np.log(0.5) / np.log(fit.persistence) if 0 < fit.persistence < 1 else 0.0
    caveats = {
        "Not converged": not fit.has_converged,
        "Uses the outcome": view.state.timing == "printed",
        "No standard errors": np.isnan(fit.covariance).all(),
    }
    asymmetry = fit.test(b2=1).p
    return figure_table(
        [
            Figure(sample.label, number(level, 1, " bp"), span_of(sample.spread)),
            Figure(
                f"Next {every}'s volatility",
                number(path[-1], 2, unit),
                f"one standard deviation{in_bp}",
            ),
            Figure(
                "Against its median",
                number(path[-1] / np.median(path), 2, "×"),
                f"higher than on {np.mean(path[:-1] < path[-1]):.0%} of {every}s",
            ),
            Figure(
                "Persistence",
                number(fit.persistence, 3),
                "at its limit: shocks do not fade"
                if fit.is_integrated
                else f"a shock halves in {number(half_life)} {every}s",
            ),
            Figure(
                "Tightening over widening",
                number(fit.asymmetry, 2, "×"),
                "a widening has no effect"
                if np.isnan(fit.asymmetry)
                else f"in variance; {p_text(asymmetry)}",
            ),
            Figure(
                "Fit",
                next((text for text, is_so in caveats.items() if is_so), "Converged"),
                f"{len(fit.error):,} changes, {zeros:.0%} of them zero; {rate_note}",
            ),
        ]
    )


def _path(view: View[Study]) -> pd.DataFrame:
    (sample, _, _), fit = fitted(view)
    count, (unit, factor) = len(fit.error), sample.unit
    return pd.DataFrame(
        {
            "date": sample.spread.index[-count:],
            "change": factor * np.diff(sample.x)[-count:],
            "volatility": factor * np.sqrt(fit.variance[:-1]),
            "unit": unit.strip(),
        }
    )


def _draw_path(rows: pd.DataFrame, view: View[Study]) -> Any:
    unit = rows["unit"].iloc[0]
    moves = history_line("Size of the change", rows["date"], rows["change"].abs(), 8, f" {unit}")
    moves |= {"mode": "markers", "marker": {"size": 3, "color": "#999999"}}
    line = history_line("Volatility", rows["date"], rows["volatility"], 0, f" {unit}")
    y = axis_title(f"{unit} a {view.state.every}") | {"fixedrange": True, "rangemode": "tozero"}
    return chart("volatility", [moves, line], view, x={"type": "date"}, y=y)


def _news(view: View[Study]) -> pd.DataFrame:
    (sample, _, _), fit = fitted(view)
    shock, (unit, factor) = np.linspace(-4, 4, 81) * fit.error.std(), sample.unit
    volatility = factor * np.sqrt(fit.news_impact(shock))
    return pd.DataFrame({"shock": factor * shock, "volatility": volatility, "unit": unit.strip()})


def _draw_news(rows: pd.DataFrame, view: View[Study]) -> Any:
    unit = rows["unit"].iloc[0]
    trace = {
        "x": rounded(rows["shock"]),
        "y": rounded(rows["volatility"]),
        "line": style(0),
        "hovertemplate": f"%{{y:.2f}} {unit} after %{{x:+.2f}} {unit}<extra></extra>",
    }
    x, y = axis_title(f"Last shock, {unit}; widening to the right"), axis_title(unit)
    return chart("news", [trace], view, x=x, y=y | {"rangemode": "tozero"}, showlegend=False)


def _coefficients(view: View[Study]) -> pd.DataFrame:
    fit = fitted(view).garch
    error = np.sqrt(np.diag(fit.covariance))
    rows = pd.DataFrame({"term": fit.names, "estimate": fit.estimate, "error": error})
    # Zero is no meaningful value for these.
    t = (rows["estimate"] / rows["error"]).where(~rows["term"].isin(["w0", "nu"]))
    rows = rows.assign(meaning=rows["term"].map(_TERMS), t=t, p=[chi_square(v**2, 1).p for v in t])
    return rows.sort_values("term", key=lambda terms: terms.map(list(_TERMS).index))


def _checks(view: View[Study]) -> pd.DataFrame:
    fit = fitted(view).garch
    z = fit.error / np.sqrt(fit.variance[:-1])
    tests = {}
    for lag in (lag for lag in "12" if {f"a{lag}1", f"a{lag}2"} <= set(fit.names)):
        up, down = f"a{lag}1", f"a{lag}2"
        tests[f"Reversion is symmetric: {up} = {down}"] = fit.test(**{up: 1, down: -1})
        tests[f"No net reversion: {up} + {down} = 0"] = fit.test(**{up: 1, down: 1})
    tests |= {
        "No autocorrelation is left (Ljung-Box, 10)": diagnostics.ljung_box(z, 10),
        "No clustering is left (Ljung-Box on squares)": diagnostics.ljung_box(z**2, 10),
        "Residuals are normal (Jarque-Bera)": diagnostics.jarque_bera(diagnostics.shape(z)),
    }
    biases = ("sign", "tightening's size", "widening's size")
    for what, t in zip(biases, diagnostics.sign_biases(fit.error, fit.variance[:-1]), strict=True):
        tests[f"No bias by a {what} (Engle-Ng)"] = chi_square(t**2, 1)._replace(value=t)
    rows = pd.DataFrame(
        [(name, *one) for name, one in tests.items()], columns=["claim", "value", "p"]
    )
    verdict = np.select([rows["p"] < 0.05, rows["p"] >= 0.05], ["rejected", "stands"], "untested")
    likelihood = pd.DataFrame({"claim": ["Log-likelihood"], "value": [fit.log_likelihood]})
    return pd.concat([rows.assign(verdict=verdict), likelihood], ignore_index=True)


_TERM_COLUMNS = (
    Column("meaning", "Effect", width=216),
    Column("term", "Term", width=56),
    Column("estimate", "Estimate", "number", 4, 84),
    Column("error", "Error", "number", 4, 70, hint="Blank where the estimate rests on a bound"),
    Column("p", "p", "p", 3, 60),
)
_CHECK_COLUMNS = (
    Column("claim", "Claim", width=272),
    Column("value", "Statistic", "number", 2, 92),
    Column("p", "p", "p", 3, 60),
    Column("verdict", "At 5%", width=74),
)
_PANELS = (
    Panel("next-move", "The next move", "", _METHOD, _figures, draw_figures, "figures"),
    Panel(
        "volatility", "Volatility", "drag to fit a period", _METHOD, _path, _draw_path, columns=7
    ),
    Panel(
        "news",
        "After a shock",
        "next volatility",
        "The next period's volatility had the last shock been another, all else as it is today.",
        _news,
        _draw_news,
        columns=5,
    ),
    Panel(
        "garch-terms",
        "What drives it",
        "robust errors",
        f"{_METHOD} A term whose regressor does not vary is left out.",
        _coefficients,
        lambda rows, view: grid("garch-terms", rows, _TERM_COLUMNS),
        "table",
        6,
    ),
    Panel(
        "garch-checks",
        "Does the model fit?",
        "",
        "Wald tests on the coefficients, then tests on the standardised residuals. Whether the "
        "spread reverts at all is better judged by the unit-root tests under Diagnostics.",
        _checks,
        lambda rows, view: grid("garch-checks", rows, _CHECK_COLUMNS),
        "table",
        6,
    ),
)


def _controls(view: View[Study]) -> list[Control]:
    state = view.state

    def choice(name: str, label: str, options: dict[str, str]) -> Control:
        return Control(name, label, "segments", getattr(state, name), options)

    rates = {"curve": "Two-year rate", "none": "None"} | as_options(rate_series(view))
    timings = {"causal": "The period before", "printed": "The same (leaks)"}
    model = [
        choice("rate_as", "Rate as", {"level": "Level", "diff": "Change"}),
        choice("order", "GARCH", {"1": "1,1", "2": "2,1"}),
        choice("errors", "Tails", {"normal": "Normal", "t": "Student-t"}),
        Control("timing", "Widening judged on", "select", state.timing, timings, width=150),
    ]
    return [
        choice("study", "Show", {"forecast": "Forecast", "series": "Diagnostics"}),
        names_control(view, "The first index, or choose"),
        period_control(view),
        every_control(view),
        Control("rate", "Rate", "select", state.rate, rates, width=130),
        *(model if state.study == "forecast" else []),
    ]


TABS = [
    Tab(
        "volatility",
        "Volatility",
        32,
        Study,
        lambda view: _PANELS if view.state.study == "forecast" else SERIES_PANELS,
        _controls,
    )
]
