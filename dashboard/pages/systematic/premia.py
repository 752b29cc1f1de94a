"""Whether names with more systematic exposure pay more, and which pay more than that explains."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, plain, rounded
from dashboard.components.downturn_scenario import significant
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic import study
from dashboard.pages.systematic.study import Study
from dashboard.view import View, link
from engine.analytics.systematic.cross_section import NO_SHARED_WEEKS, CrossSection

MIN_RELIABILITY = 0.7


def spread_unit(view: View[Study]) -> tuple[float, str]:
    """What a premium is multiplied by to be shown, and its unit then."""
    return (100.0, "log points × 100") if view.state.scale == "logs" else (1.0, "bp")


def coefficients(section: CrossSection) -> pd.DataFrame:
    found, count = section.premia, len(section.betas.factors)
    reliability = np.full(len(section.terms), np.nan)
    reliability[1 : count + 1] = found.reliability
    return pd.DataFrame(
        {
            "term": [label for _, label in section.terms],
            "ols": found.fit.estimate,
            "ols_error": found.fit.ols_error,
            "hc3_error": found.fit.hc3_error,
            "shanken_error": found.shanken_error,
            "corrected": found.corrected,
            "corrected_error": found.corrected_error,
            "corrected_t": found.corrected / found.corrected_error,
            "beta_sd": np.where(np.isnan(reliability), np.nan, found.design.std(axis=0, ddof=1)),
            "reliability": reliability,
            "status": np.select(
                [
                    reliability < MIN_RELIABILITY,
                    np.isnan(found.corrected),
                    np.isnan(found.shanken_error),
                ],
                ["noisy_betas", "ols_only", "few_shared_weeks"],
                "ok",
            ),
        }
    )


def _coefficients(view: View[Study]) -> pd.DataFrame:
    return study.by_period(view, lambda choices: coefficients(study.cross_section(view, choices)))


def _without_noisy_factors(view: View[Study], section: CrossSection) -> str:
    pairs = zip(section.betas.factors, section.premia.reliability, strict=True)
    noisy = [factor.key for factor, reliability in pairs if reliability < MIN_RELIABILITY]
    if not 0 < len(noisy) < len(section.betas.factors):
        return ""
    chosen = view.state.model_dump(exclude_defaults=True)
    return link("/systematic", tab="premia", **chosen | {"without": [*view.state.without, *noisy]})


def _figures(view: View[Study]) -> pd.DataFrame:
    section, (scale, unit) = study.cross_section(view), spread_unit(view)
    table, betas = coefficients(section), section.betas
    first = table.iloc[1]
    if pd.notna(first["corrected_error"]):
        value, note = first["corrected"], f"bias-corrected, t = {number(first['corrected_t'])}"
        errors = Figure("Inference", "Bias-corrected", "An association, not proof of a premium")
    else:
        value, note = first["ols"], f"OLS, robust t = {number(first['ols'] / first['hc3_error'])}"
        reason = (
            NO_SHARED_WEEKS
            if pd.notna(first["corrected"])
            else "The betas are too noisy to identify the premia."
        )
        errors = Figure("Inference", "OLS only", reason)
        if pd.isna(first["corrected"]) and (href := _without_noisy_factors(view, section)):
            errors = errors._replace(note=f"{reason} Click to drop the noisy ones.", href=href)
    noisy = table["term"][table["status"] == "noisy_betas"]
    missing = [factor for factor in betas.missing if factor.key not in view.state.without]
    left_out = len(betas.names) - section.is_used.sum()
    return figure_table(
        [
            Figure(
                f"{first['term']} premium, {unit}",
                number(scale * value * first["beta_sd"], signed=True),
                f"Per s.d. of beta; {note}",
            ),
            errors,
            Figure(
                "Spreads explained",
                f"{section.premia.fit.r2:.0%}",
                f"Ratings alone: {number(100 * section.ladder['r2'][0], 0, '%')}",
            ),
            Figure(
                "Names",
                f"{section.is_used.sum()}" + f" of {len(betas.names)}" * bool(left_out),
                f"{betas.sample.span}, with {betas.sample.roll_weeks} index rolls",
            ),
            Figure(
                "Factors",
                str(len(betas.factors)),
                " ".join(
                    f"{what}: {', '.join(labels)}."
                    for what, labels in (
                        ("Missing", [factor.kind.label for factor in missing]),
                        ("Noisy betas", list(noisy)),
                    )
                    if labels
                ),
            ),
        ]
    )


def _per_deviation(view: View[Study]) -> pd.DataFrame:
    rows = _coefficients(view).dropna(subset="beta_sd")
    numbers = ["ols", "hc3_error", "corrected", "corrected_error"]
    scaled = rows[numbers].mul(spread_unit(view)[0] * rows["beta_sd"], axis=0)
    return rows[["period", "term"]].join(scaled)


def _draw_premia(rows: pd.DataFrame, view: View[Study]) -> Any:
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
    y = axis_title(f"{spread_unit(view)[1]} per s.d. of beta") | {"rangemode": "tozero"}
    return chart("premia", traces, view, y=y, scattermode="group", scattergap=0.6)


def split_spreads(view: View[Study]) -> pd.DataFrame:
    """Each name's mean spread, as fitted, and in parts. Cheapest first."""
    section, in_logs = study.cross_section(view), view.state.scale == "logs"
    labels = {factor.key: factor.kind.label for factor in section.betas.factors}
    parts = section.parts().rename(columns=lambda part: f"part {labels.get(part, part.title())}")
    fitted = np.exp(section.premia.fit.fitted) if in_logs else section.premia.fit.fitted
    names = section.betas.names[["name", "issuer_id", "rating", "mean_bp", "status"]].assign(
        fitted_bp=pd.Series(fitted, parts.index)
    )
    status = names.pop("status")
    status = status.mask(section.betas.is_fitted & ~section.is_used, "no_controls")
    status = status.mask(names["fitted_bp"] < 0, "negative_fit")
    table = names.join(spread_unit(view)[0] * parts).assign(status=status)
    return table.sort_values("part Residual", ascending=False)


def _split(view: View[Study]) -> pd.DataFrame:
    return study.with_links(view, split_spreads(view))


def _draw_fit(rows: pd.DataFrame, view: View[Study]) -> Any:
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
    x, y = axis_title("Fitted, bp"), axis_title("Market, bp")
    return chart("fitted", traces, view, x=x, y=y, showlegend=False)


def _draw_split(rows: pd.DataFrame, _view: View[Study]) -> Any:
    parts = [str(name) for name in rows if str(name).startswith("part ")]
    parts.insert(0, parts.pop())
    rows = rows.assign(**{f"part_{k}": rows[name] for k, name in enumerate(parts)})
    columns = [
        Column("name", "Name", width=150, link="_href"),
        Column("rating", "Rating", width=56),
        Column("mean_bp", "Spread", "number", width=62),
        Column("fitted_bp", "Fitted", "number", width=56),
        Column("part_0", "Cheap by", "change", width=74, hint="Market less fitted"),
        *(
            Column(f"part_{k}", label, "number", 1, 22 + 6 * len(label))
            for k, label in enumerate((name[5:] for name in parts[1:]), 1)
        ),
        Column("status", "Status", "status", width=70),
    ]
    return grid("split", rows, columns, visible_rows=12)


def _draw_coefficients(rows: pd.DataFrame, view: View[Study]) -> Any:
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
        *(Column(name, label, "number", digits, 80) for name, label in labels.items()),
        Column("corrected_t", "t", "number", 1, 55),
        Column("reliability", "Reliability", "number", 2, 90),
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
_LADDER = (
    Column("period", "Period"),
    Column("model", "Model", width=180),
    Column("r2", "R²", "number", 3),
    Column("note", "Note", width=520),
)


def _panels(view: View[Study]) -> list[Panel]:
    unit = spread_unit(view)[1]
    per_unit = "log points" if view.state.scale == "logs" else "bp"
    return [
        Panel("paid", "Is exposure paid?", "", _SECOND_PASS, _figures, draw_figures, "figures"),
        Panel(
            "premia",
            "Premia",
            "95% intervals",
            _SECOND_PASS,
            _per_deviation,
            _draw_premia,
            columns=6,
        ),
        Panel("fitted", "Market against fitted", "", SPLIT, _split, _draw_fit, columns=6),
        Panel(
            "split",
            "Rich and cheap",
            f"each spread in parts, {unit}",
            SPLIT,
            _split,
            _draw_split,
            "table",
        ),
        Panel(
            "coefficients",
            "Coefficients and standard errors",
            f"{per_unit} per unit",
            _SECOND_PASS,
            _coefficients,
            _draw_coefficients,
            "table",
        ),
        Panel(
            "ladder",
            "What each step explains",
            "",
            "Nested regressions on the same names. The last that can be fitted is the one shown.",
            lambda view: study.by_period(view, lambda one: study.cross_section(view, one).ladder),
            lambda rows, view: grid("ladder", rows, _LADDER),
            "table",
        ),
    ]


TABS = [
    Tab(
        "premia",
        "Is it paid",
        60,
        Study,
        _panels,
        lambda view: study.study_controls(view, *study.EVERY_CONTROL),
    )
]
