"""Whether a premium survives other choices, other windows and other weeks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, iso, rounded
from dashboard.components.downturn_scenario import significant
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic import study
from dashboard.pages.systematic.study import ExposureState
from dashboard.view import NoData, View
from engine.analytics.systematic.robustness import (
    PREMIUM_WINDOW_WEEKS,
    bootstrapped_errors,
    premium_by_specification,
    residual_variance_shares,
    rolling_windows,
)
from engine.analytics.systematic.sample import Specification


def _premia(view: View[ExposureState], specs: Mapping[Any, Specification]) -> pd.DataFrame:
    weekly, sources = study.weekly_data(view)
    return premium_by_specification(view.reader, weekly, sources, specs, view.state.factor)


def _alternatives(view: View[ExposureState]) -> Iterator[tuple[str, Specification]]:
    chosen = view.state.spec
    yield "As chosen", chosen
    yield "In bp" if chosen.in_logs else "In logs", replace(chosen, in_logs=not chosen.in_logs)
    others = tuple(key for key in study.FACTOR_NAMES if key != view.state.factor)
    yield "This factor alone", replace(chosen, without=others)
    for option, label in study.OPTIONS.items():
        if option not in chosen.options:
            yield label, replace(chosen, options=(*chosen.options, option))
    _, sources = study.weekly_data(view)
    for name in sources.swap_curves:
        if name != chosen.rates:
            yield f"Rates from the {name}", replace(chosen, rates=name)


def _variants(view: View[ExposureState]) -> pd.DataFrame:
    study.sample(view)  # Without one, say why once, and not in every row.
    return _premia(view, dict(_alternatives(view))).reset_index(names="variant")


def _windows(view: View[ExposureState]) -> pd.DataFrame:
    whole = replace(view.state.spec, first=view.state.since, last=view.state.until)
    with study.not_estimable_as_no_data():
        windows = rolling_windows(study.sample(view, whole))
    table = _premia(view, windows).reset_index(names="date")
    if table["ols"].isna().all():
        raise NoData(table["note"].iloc[-1])
    return table


def _draw_windows(rows: pd.DataFrame, view: View[ExposureState]) -> Any:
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
    y = axis_title(f"{view.state.spread_unit} per s.d. of beta") | {"rangemode": "tozero"}
    return chart("windows", traces, view, x={"type": "date"}, y=y)


def _components(view: View[ExposureState]) -> pd.DataFrame:
    return study.by_period(view, lambda spec: residual_variance_shares(study.betas(view, spec)))


def _draw_components(rows: pd.DataFrame, view: View[ExposureState]) -> Any:
    traces = [
        {"type": "bar", "name": period, "x": own["component"].tolist()}
        | {"y": rounded(own["share_pct"], 2), "marker": {"color": COLOURS[index]}}
        for index, (period, own) in enumerate(rows.groupby("period", sort=False))
    ]
    x = axis_title("Component") | {"dtick": 1}
    y = axis_title("Share of residual variance, %")
    return chart("components", traces, view, x=x, y=y, showlegend=len(traces) > 1)


def _resampled(view: View[ExposureState]) -> pd.DataFrame:
    table = bootstrapped_errors(study.cross_section(view))
    return table[[column.field for column in _RESAMPLED_COLUMNS]]


_VARIANT_COLUMNS = (
    Column("variant", "Variant", width=230),
    Column("names", "Names", "number", 0),
    Column("r2", "R²", "number", digits=3, width=60),
    Column("ols", "OLS", "number", digits=1, width=65),
    Column("hc3_error", "Robust error", "number", digits=1, width=100, hint="HC3"),
    Column("corrected", "Corrected", "number", digits=1, width=85),
    Column("corrected_error", "Its error", "number", digits=1, width=80),
    Column("note", "Note", width=330),
)
_RESAMPLED_COLUMNS = (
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
        units="per s.d. of beta: bp, or in logs, log points × 100",
        method="Both passes are run again with one change to what is chosen above.",
        data=_variants,
        draw=lambda rows, view: grid("variants", rows, _VARIANT_COLUMNS),
        kind="table",
    ),
    Panel(
        "windows",
        "In rolling windows",
        units="95% intervals",
        method=(
            f"Both passes on the {PREMIUM_WINDOW_WEEKS} weeks up to each date. The windows overlap."
        ),
        data=_windows,
        draw=_draw_windows,
        columns=6,
    ),
    Panel(
        "components",
        "What the factors miss",
        units="",
        method=(
            "Principal components of the correlations of the first-pass residuals, on the weeks "
            "that all names share. A large first one suggests a missing factor."
        ),
        data=_components,
        draw=_draw_components,
        columns=6,
    ),
    Panel(
        "resampled",
        "With the weeks resampled",
        units="standard errors, per unit of beta",
        method=(
            "The betas are estimated again on 200 draws of blocks of whole weeks, which keeps "
            "serial and cross-correlation. Names and mean spreads stay fixed, so this is only the "
            "error that the betas bring. Distrust a formula whose error is smaller."
        ),
        data=_resampled,
        draw=lambda rows, view: grid("resampled", rows, _RESAMPLED_COLUMNS),
        kind="table",
    ),
)

TABS = [
    Tab(
        "robustness",
        "Does it hold",
        order=70,
        state=ExposureState,
        panels=lambda view: _PANELS,
        controls=lambda view: study.study_controls(view, *study.EVERY_CONTROL, "factor"),
    )
]
