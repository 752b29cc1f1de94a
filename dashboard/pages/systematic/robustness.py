"""Whether a premium survives other choices, other windows and other weeks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, iso, rounded
from dashboard.components.downturn_scenario import significant
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic import study
from dashboard.pages.systematic.premia import coefficients, spread_unit
from dashboard.pages.systematic.study import Study
from dashboard.view import NoData, View
from engine.analytics.systematic.betas import fit_betas
from engine.analytics.systematic.cross_section import NO_SHARED_WEEKS, explain_spreads, read_metrics
from engine.analytics.systematic.sample import Choices, take_sample
from engine.analytics.systematic.sources import Sources
from engine.analytics.systematic.weekly import Weekly
from engine.market.arrays import NO_DATE, dates
from engine.models.systematic.exposures import residual_components
from engine.models.systematic.premia import Unidentified, balanced_residuals, resampled_errors

_WINDOW_WEEKS, _MAX_WINDOWS = 104, 14
_COMPONENTS = 10


def _premium(view: View[Study], stored: tuple[Weekly, Sources], choices: Choices) -> dict[str, Any]:
    """The chosen factor's, per standard deviation of its beta; or why there is none."""
    try:
        betas = fit_betas(take_sample(*stored, choices), stored[1])
        section = explain_spreads(betas, read_metrics(view.reader, betas.sample))
        row = coefficients(section).iloc[1 + study.factor_index(view, betas)]
    except (Unidentified, NoData) as error:
        return {"note": str(error)}
    scale = row["beta_sd"] * (100 if choices.in_logs else 1)
    names = ("ols", "hc3_error", "corrected", "corrected_error")
    notes = [f"{f.kind.label}: {f.source}." for f in betas.missing if f.key == "returns"]
    notes += ["The betas are too noisy to correct."] * bool(np.isnan(row["corrected"]))
    return {
        "names": section.is_used.sum(),
        "r2": section.premia.fit.r2,
        **{name: scale * row[name] for name in names},
        "note": " ".join(notes),
    }


def _table(label: str, premia: dict[Any, dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame.from_dict(premia, orient="index").reset_index(names=label)
    return table.reindex(columns=[label, *(column.field for column in _VARIANTS[1:])])


def _alternatives(view: View[Study]) -> Iterator[tuple[str, Choices]]:
    chosen = view.state.choices
    yield "As chosen", chosen
    yield "In bp" if chosen.in_logs else "In logs", replace(chosen, in_logs=not chosen.in_logs)
    others = tuple(key for key in study.FACTOR_NAMES if key != view.state.factor)
    yield "This factor alone", replace(chosen, without=others)
    for option, label in study.OPTIONS.items():
        if option not in chosen.options:
            yield label, replace(chosen, options=(*chosen.options, option))
    for name in study.stored(view)[1].rates:
        if name[4:].startswith("swap") and name != chosen.rates:
            yield f"Rates from the {name}", replace(chosen, rates=name)


def _variants(view: View[Study]) -> pd.DataFrame:
    study.sample(view)
    stored = study.stored(view)
    return _table("variant", {n: _premium(view, stored, one) for n, one in _alternatives(view)})


def _windows(view: View[Study]) -> pd.DataFrame:
    whole = replace(view.state.choices, first=view.state.since, last=view.state.until)
    day, stored = study.sample(view, whole).day, study.stored(view)
    day = dates(day[day != NO_DATE]).tolist()
    if len(day) <= _WINDOW_WEEKS:
        raise NoData(f"Too short a history: a window takes {_WINDOW_WEEKS} weekly changes.")
    step = max(13, -(-(len(day) - _WINDOW_WEEKS) // _MAX_WINDOWS))
    ends = reversed(range(len(day) - 1, _WINDOW_WEEKS - 1, -step))
    windows = {day[e]: replace(whole, first=day[e - _WINDOW_WEEKS], last=day[e]) for e in ends}
    table = _table("date", {end: _premium(view, stored, one) for end, one in windows.items()})
    if table["ols"].isna().all():
        raise NoData(table["note"].iloc[-1])
    return table


def _draw_windows(rows: pd.DataFrame, view: View[Study]) -> Any:
    kinds = (("OLS", "ols", "hc3_error"), ("Corrected", "corrected", "corrected_error"))
    traces = [
        {
            "name": label,
            "x": iso(rows["date"]),
            "y": significant(rows[value]),
            "error_y": {"array": significant(1.96 * rows[error]), "thickness": 1, "width": 2},
            "mode": "lines+markers",
            "line": {"color": COLOURS[index]},
        }
        for index, (label, value, error) in enumerate(kinds)
        if rows[value].notna().any()
    ]
    y = axis_title(f"{spread_unit(view)[1]} per s.d. of beta") | {"rangemode": "tozero"}
    return chart("windows", traces, view, x={"type": "date"}, y=y)


def _components(view: View[Study]) -> pd.DataFrame:
    def table(choices: Choices) -> pd.DataFrame:
        betas = study.betas(view, choices)
        if (residuals := balanced_residuals(betas.fit.only(betas.is_fitted))) is None:
            raise NoData(NO_SHARED_WEEKS)
        shares = residual_components(residuals)[0][:_COMPONENTS]
        return pd.DataFrame({"component": np.arange(len(shares)) + 1, "share_pct": 100 * shares})

    return study.by_period(view, table)


def _draw_components(rows: pd.DataFrame, view: View[Study]) -> Any:
    traces = [
        {"type": "bar", "name": period, "x": own["component"].tolist()}
        | {"y": rounded(own["share_pct"], 2), "marker": {"color": COLOURS[index]}}
        for index, (period, own) in enumerate(rows.groupby("period", sort=False))
    ]
    x, y = axis_title("Component") | {"dtick": 1}, axis_title("Share of residual variance, %")
    return chart("components", traces, view, x=x, y=y, showlegend=len(traces) > 1)


def _resampled(view: View[Study]) -> pd.DataFrame:
    section = study.cross_section(view)
    betas, used = section.betas, section.is_used
    changes, factors = betas.sample.changes[:, used], betas.own(used)
    errors = resampled_errors(section.spread, changes, factors, section.controls)
    table = coefficients(section).assign(resampled_error=errors).dropna(subset="beta_sd")
    return table[[column.field for column in _RESAMPLED]]


_VARIANTS = (
    Column("variant", "Variant", width=230),
    Column("names", "Names", "number", 0),
    Column("r2", "R²", "number", 3, 60),
    Column("ols", "OLS", "number", 1, 65),
    Column("hc3_error", "Robust error", "number", 1, 100, hint="HC3"),
    Column("corrected", "Corrected", "number", 1, 85),
    Column("corrected_error", "Its error", "number", 1, 80),
    Column("note", "Note", width=330),
)
_RESAMPLED = (
    Column("term", "Factor", width=140),
    Column("ols", "OLS premium", "number", 3),
    Column("resampled_error", "Error from resampling", "number", 3),
    Column("hc3_error", "Robust error", "number", 3, hint="HC3"),
    Column("shanken_error", "Shanken's error", "number", 3),
    Column("corrected_error", "Corrected", "number", 3),
)
_PANELS = (
    Panel(
        "variants",
        "The factor's premium under other choices",
        "per s.d. of beta: bp, or in logs, log points × 100",
        "Both passes are run again with one change to what is chosen above.",
        _variants,
        lambda rows, view: grid("variants", rows, _VARIANTS),
        "table",
    ),
    Panel(
        "windows",
        "In rolling windows",
        "95% intervals",
        f"Both passes on the {_WINDOW_WEEKS} weeks up to each date. The windows overlap.",
        _windows,
        _draw_windows,
        columns=6,
    ),
    Panel(
        "components",
        "What the factors miss",
        "",
        "Principal components of the correlations of the first-pass residuals, on the weeks that "
        "all names share. A large first one suggests a missing factor.",
        _components,
        _draw_components,
        columns=6,
    ),
    Panel(
        "resampled",
        "With the weeks resampled",
        "standard errors, per unit of beta",
        "The betas are estimated again on 200 draws of blocks of whole weeks, which keeps serial "
        "and cross-correlation. Names and mean spreads stay fixed, so this is only the error that "
        "the betas bring. Distrust a formula whose error is smaller.",
        _resampled,
        lambda rows, view: grid("resampled", rows, _RESAMPLED),
        "table",
    ),
)

TABS = [
    Tab(
        "robustness",
        "Does it hold",
        70,
        Study,
        lambda view: _PANELS,
        lambda view: study.study_controls(view, *study.EVERY_CONTROL, "factor"),
    )
]
