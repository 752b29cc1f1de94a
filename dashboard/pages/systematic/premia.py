"""Whether names with more systematic exposure pay more, and which pay more than that explains."""

from typing import Any

import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, plain, rounded
from dashboard.components.downturn_scenario import significant
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic import study
from dashboard.pages.systematic.study import ExposureState
from dashboard.view import View, link
from engine.analytics.systematic.cross_section import NO_SHARED_WEEKS, CrossSection
from engine.analytics.systematic.premia import (
    coefficients,
    headline_premium,
    noisy_factors,
    premia_per_deviation,
    split_spreads,
)


def _coefficients(view: View[ExposureState]) -> pd.DataFrame:
    return study.by_period(view, lambda spec: coefficients(study.cross_section(view, spec)))


def _link_without_noisy_factors(view: View[ExposureState], section: CrossSection) -> str:
    noisy = [factor.key for factor in noisy_factors(section)]
    if not 0 < len(noisy) < len(section.betas.factors):
        return ""
    chosen = view.state.model_dump(exclude_defaults=True)
    return link("/systematic", tab="premia", **chosen | {"without": [*view.state.without, *noisy]})


def _premium_figures(view: View[ExposureState], section: CrossSection) -> list[Figure]:
    premium = headline_premium(section)
    if premium.is_corrected:
        inference = Figure("Inference", "Bias-corrected", "An association, not proof of a premium")
    elif premium.is_too_noisy:
        reason = "The betas are too noisy to identify the premia."
        href = _link_without_noisy_factors(view, section)
        if href:
            reason += " Click to drop the noisy ones."
        inference = Figure("Inference", "OLS only", reason, href)
    else:
        inference = Figure("Inference", "OLS only", NO_SHARED_WEEKS)
    method = "bias-corrected, t" if premium.is_corrected else "OLS, robust t"
    headline = Figure(
        f"{premium.factor} premium, {view.state.spread_unit}",
        number(premium.value, signed=True),
        f"Per s.d. of beta; {method} = {number(premium.t)}",
    )
    return [headline, inference]


def _factors_figure(view: View[ExposureState], section: CrossSection) -> Figure:
    missing = [factor for factor in section.betas.missing if factor.key not in view.state.without]
    notes = [
        f"{problem}: {', '.join(factor.kind.label for factor in factors)}."
        for problem, factors in {"Missing": missing, "Noisy betas": noisy_factors(section)}.items()
        if factors
    ]
    return Figure("Factors", str(len(section.betas.factors)), " ".join(notes))


def _figures(view: View[ExposureState]) -> pd.DataFrame:
    section = study.cross_section(view)
    sample = section.betas.sample
    used = section.is_used.sum()
    return figure_table(
        [
            *_premium_figures(view, section),
            Figure(
                "Spreads explained",
                f"{section.premia.fit.r2:.0%}",
                f"Ratings alone: {number(100 * section.nested_models['r2'][0], 0, '%')}",
            ),
            Figure(
                "Names",
                str(used) if section.is_used.all() else f"{used} of {len(sample.names)}",
                f"{sample.span}, with {sample.roll_weeks} index rolls",
            ),
            _factors_figure(view, section),
        ]
    )


def _per_deviation(view: View[ExposureState]) -> pd.DataFrame:
    return study.by_period(view, lambda spec: premia_per_deviation(study.cross_section(view, spec)))


def _nested_models(view: View[ExposureState]) -> pd.DataFrame:
    return study.by_period(view, lambda spec: study.cross_section(view, spec).nested_models)


def _draw_premia(rows: pd.DataFrame, view: View[ExposureState]) -> Any:
    traces: list[Any] = []
    kinds = (("OLS", "ols", "hc3_error"), ("Corrected", "corrected", "corrected_error"))
    for period, own in rows.groupby("period", sort=False):
        for label, value, error in kinds:
            if own[value].notna().any():
                traces.append(
                    {
                        "name": f"{period}, {label}" if view.state.split else label,
                        "x": list(map(plain, own["term"])),
                        "y": significant(own[value]),
                        "error_y": {"array": significant(1.96 * own[error]), "thickness": 1.4},
                        "mode": "markers",
                        "marker": {"color": COLOURS[len(traces)], "size": 8},
                    }
                )
    y = axis_title(f"{view.state.spread_unit} per s.d. of beta") | {"rangemode": "tozero"}
    return chart("premia", traces, view, y=y, scattermode="group", scattergap=0.6)


def _split(view: View[ExposureState]) -> pd.DataFrame:
    return study.with_links(view, split_spreads(study.cross_section(view)))


def _draw_fit(rows: pd.DataFrame, view: View[ExposureState]) -> Any:
    rows = rows.dropna(subset="fitted_bp")
    ends = rounded([rows["mean_bp"].min(), rows["mean_bp"].max()])
    traces = [
        {"x": ends, "y": ends, "mode": "lines", "line": {"color": "#888888", "width": 1}}
        | {"hoverinfo": "skip"},
        {
            "x": rounded(rows["fitted_bp"], 2),
            "y": rounded(rows["mean_bp"], 2),
            "text": list(map(plain, rows["name"])),
            "mode": "markers",
            "marker": {"color": COLOURS[0], "size": 6, "opacity": 0.75},
            "hovertemplate": "%{text}: %{y:,.1f} bp, fitted %{x:,.1f}<extra></extra>",
            "meta": {"hrefs": [href if isinstance(href, str) else None for href in rows["_href"]]},
        },
    ]
    x = axis_title("Fitted, bp")
    y = axis_title("Market, bp")
    return chart("fitted", traces, view, x=x, y=y, showlegend=False)


def _draw_split(rows: pd.DataFrame, _view: View[ExposureState]) -> Any:
    parts = [str(name) for name in rows if str(name).startswith("part ")]
    parts.insert(0, parts.pop())  # The residual comes first.
    rows = rows.assign(**{f"part_{k}": rows[name] for k, name in enumerate(parts)})
    columns = [
        Column("name", "Name", width=150, link="_href"),
        Column("rating", "Rating", width=56),
        Column("mean_bp", "Spread", "number", width=62),
        Column("fitted_bp", "Fitted", "number", width=56),
        Column("part_0", "Cheap by", "change", width=74, hint="Market less fitted"),
        *(
            Column(f"part_{k}", label, "number", digits=1, width=22 + 6 * len(label))
            for k, label in enumerate((name.removeprefix("part ") for name in parts[1:]), 1)
        ),
        Column("status", "Status", "status", width=70),
    ]
    return grid("split", rows, columns, visible_rows=12)


def _draw_coefficients(rows: pd.DataFrame, view: View[ExposureState]) -> Any:
    digits = 4 if view.state.scale == "logs" else 2
    labels = {
        "ols": "OLS",
        "ols_error": "Its error",
        "hc3_error": "Robust",
        "shanken_error": "Shanken",
        "corrected": "Corrected",
        "corrected_error": "Its error",
    }
    columns = [
        *([Column("period", "Period")] if view.state.split else []),
        Column("term", "Term", width=260),
        *(Column(name, label, "number", digits, width=80) for name, label in labels.items()),
        Column("corrected_t", "t", "number", digits=1, width=55),
        Column("reliability", "Reliability", "number", digits=2, width=90),
        Column("status", "Status", "status", width=120),
    ]
    return grid("coefficients", rows, columns, visible_rows=11)


_SECOND_PASS = (
    "Each name's mean spread over the period is regressed on its betas, liquidity, rating class "
    "and sector. Noise in the betas shrinks OLS premia; the corrected estimate subtracts it, and "
    "is the one to use. Robust errors are HC3, and Shanken's are for comparison only. "
    "Reliability is the share of the "
    "betas' variance that is not noise. Wide names have large betas by construction, so check any "
    "finding in Logs."
)
SPLIT = (
    "The OLS fit, term by term: each factor's premium times the name's beta, then the controls. "
    "With the residual, the parts sum to the mean spread, or in Logs to 100 times its logarithm. "
    "A positive residual is cheap: the name pays more than comparable names."
)
_NESTED_COLUMNS = (
    Column("period", "Period"),
    Column("model", "Model", width=180),
    Column("r2", "R²", "number", 3),
    Column("note", "Note", width=520),
)


def _panels(view: View[ExposureState]) -> list[Panel]:
    unit = view.state.spread_unit
    per_unit = "log points" if view.state.scale == "logs" else "bp"
    return [
        Panel(
            "paid",
            "Is exposure paid?",
            units="",
            method=_SECOND_PASS,
            data=_figures,
            draw=draw_figures,
            kind="figures",
        ),
        Panel(
            "premia",
            "Premia",
            units="95% intervals",
            method=_SECOND_PASS,
            data=_per_deviation,
            draw=_draw_premia,
            columns=6,
        ),
        Panel(
            "fitted",
            "Market against fitted",
            units="",
            method=SPLIT,
            data=_split,
            draw=_draw_fit,
            columns=6,
        ),
        Panel(
            "split",
            "Rich and cheap",
            units=f"each spread in parts, {unit}",
            method=SPLIT,
            data=_split,
            draw=_draw_split,
            kind="table",
        ),
        Panel(
            "coefficients",
            "Coefficients and standard errors",
            units=f"{per_unit} per unit",
            method=_SECOND_PASS,
            data=_coefficients,
            draw=_draw_coefficients,
            kind="table",
        ),
        Panel(
            "ladder",
            "What each step explains",
            units="",
            method=(
                "Nested regressions on the same names. The last that can be fitted is the one "
                "shown."
            ),
            data=_nested_models,
            draw=lambda rows, view: grid("ladder", rows, _NESTED_COLUMNS),
            kind="table",
        ),
    ]


TABS = [
    Tab(
        "premia",
        "Is it paid",
        order=60,
        state=ExposureState,
        panels=_panels,
        controls=lambda view: study.study_controls(view, *study.EVERY_CONTROL),
    )
]
