"""The Who leads tab: which market moves first, and which ones come back to it."""

from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import axis_title, chart, plain, rounded, style
from dashboard.components.controls import Control, as_options
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.filters import period_control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.components.spread_lines import draw_lines
from dashboard.page import Tab
from dashboard.pages.spreads.choices import index_markets
from dashboard.pages.spreads.lead_study import (
    MAX_SERIES,
    Leads,
    chosen_market,
    linked,
)
from dashboard.pages.spreads.samples import every_control, names_control, p_text, span_of
from dashboard.view import NoData, View
from engine.market.arrays import floats
from engine.models.volatility.diagnostics import dickey_fuller
from engine.models.volatility.transmission import cross_correlations

_REACH = 5
_METHOD = (
    "After Bujalance (2010), on the dates that all the series share since any break of over "
    "three months. Each change is regressed on the gaps from the long-run relations and on every "
    "series' earlier changes. A series leads another if its changes add to that equation (a robust "
    "Wald test), and is a leader if they add to that of the others' mean change (a robust score "
    "test, at 5% over all the series). To lead is not to cause: a stale or earlier-closing quote "
    "follows a fresh one."
)
_JOHANSEN = (
    "Johansen's trace test with an unrestricted constant. The number of relations is the first "
    "that is not rejected at 5%. Each is solved for one of the first series, Germany where it is "
    "present. Without a relation the model is a vector autoregression in changes."
)


def _figures(view: View[Leads]) -> pd.DataFrame:
    found = linked(view)
    fit, names = found.fit, found.names
    first, rest = fit.ranking[0], ", ".join(names[i] for i in fit.leaders[1:])
    evidence = p_text(fit.leadership[first].p) + (f"; less so, {rest}" if rest else "")
    leader = Figure("Leads", names[first], evidence)
    nobody = Figure("Leads", "None clearly", f"the nearest is {names[first]}, {evidence}")
    how = "by the trace test" if view.state.relations is None else "as chosen"
    left_out = [Figure("Left out", str(len(found.left_out)), ", ".join(found.left_out))]
    return figure_table(
        [
            leader if fit.leaders else nobody,
            Figure(
                "Long-run relations",
                str(fit.rank),
                f"{how}: each series reverts by itself" if fit.rank == len(names) else how,
            ),
            Figure("Shared dates", f"{len(found.levels):,}", span_of(found.levels)),
            *(left_out if found.left_out else []),
        ]
    )


def _ranking(view: View[Leads]) -> pd.DataFrame:
    found = linked(view)
    fit, levels = found.fit, floats(found.levels).T
    rows = {
        "series": found.names,
        "lead_statistic": [test.value for test in fit.leadership],
        "lead_p": [test.p for test in fit.leadership],
        "leads": (fit.lead_p < 0.05).sum(axis=1),
        "follows": (fit.lead_p < 0.05).sum(axis=0),
        "adjusts_p": fit.adjustment_p,
        "adjusted_r2": [equation.adjusted_r2 for equation in fit.equations],
        "adf_p": [dickey_fuller(x, view.state.lags, has_trend=False).p for x in levels],
        "adf_change_p": [
            dickey_fuller(np.diff(x), view.state.lags, has_trend=False).p for x in levels
        ],
    }
    return pd.DataFrame(rows).iloc[fit.ranking]


def _pairs(view: View[Leads]) -> pd.DataFrame:
    found = linked(view)
    fit, index = found.fit, pd.MultiIndex.from_product([found.names] * 2, names=["first", "then"])
    return pd.DataFrame({"p": fit.lead_p.ravel()}, index).reset_index()


def _draw_pairs(rows: pd.DataFrame, view: View[Leads]) -> Any:
    names = [plain(name) for name in rows["first"].unique()]
    square = (len(names), len(names))
    texts = ["" if np.isnan(p) else "<.001" if p < 0.001 else f"{p:.3f}"[1:] for p in rows["p"]]
    strength = -np.log10(rows["p"].mask(rows["p"] >= 0.05, 1).clip(lower=1e-6))
    trace = {
        "type": "heatmap",
        "x": names,
        "y": names,
        "z": rounded(floats(strength).reshape(square)),
        "zmin": 0,
        "zmax": 6,
        "text": np.reshape(texts, square).tolist(),
        "texttemplate": "%{text}",
        "colorscale": [[0, "#f4f4f4"], [1, "#2166ac"]],
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
        "hoverongaps": False,
        "hovertemplate": "%{y} before %{x}: p %{text}<extra></extra>",
    }
    axis = {"type": "category", "showgrid": False, "fixedrange": True}
    x, y = (
        axis | axis_title("Follows") | {"tickangle": -30},
        axis | axis_title("Moves first") | {"autorange": "reversed"},
    )
    return chart("pairs", [trace], view, x=x, y=y, showlegend=False)


def _echoes(view: View[Leads]) -> pd.DataFrame:
    found = linked(view)
    changes, leader = found.levels.diff().iloc[1:], found.names[found.fit.ranking[0]]
    return pd.concat(
        pd.DataFrame(
            {
                "first": leader,
                "then": name,
                "lag": range(-_REACH, _REACH + 1),
                "correlation": cross_correlations(floats(changes[leader]), floats(one), _REACH),
            }
        )
        for name, one in changes.drop(columns=leader).items()
    )


def _draw_echoes(rows: pd.DataFrame, view: View[Leads]) -> Any:
    names = linked(view).names
    traces = [
        {"name": plain(name), "x": one["lag"].tolist(), "y": rounded(one["correlation"], 3)}
        | {"line": style(names.index(str(name))), "mode": "lines"}
        for name, one in rows.groupby("then", sort=False)
    ]
    x = axis_title(f"{view.state.every.title()}s after {plain(rows['first'].iloc[0])} moves")
    return chart("echoes", traces, view, x=x | {"dtick": 1}, y=axis_title("Correlation"))


def _as_lines(wide: pd.DataFrame) -> pd.DataFrame:
    long = wide.rename_axis(index="date", columns=None).reset_index()
    return long.melt("date", var_name="name", value_name="spread_bp").assign(_href="")


def _gaps(view: View[Leads]) -> pd.DataFrame:
    found = linked(view)
    if not found.fit.rank:
        raise NoData("There is no long-run relation, so there is no gap to close.")
    return _as_lines(
        pd.DataFrame(found.fit.gaps, found.levels.index, found.names[: found.fit.rank])
    )


def _relations(view: View[Leads]) -> pd.DataFrame:
    found = linked(view)
    fit, names = found.fit, found.names
    relations = [
        f"{names[i]} = {number(float(found.levels.mean() @ beta), 1)} "
        + " ".join(
            f"{'−' if b > 0 else '+'} {abs(b):.2f} {name}"
            for b, name in zip(beta[fit.rank :], names[fit.rank :], strict=True)
        )
        for i, beta in enumerate(fit.beta.T)
    ]
    rows = {"at_most": range(len(names)), "trace": fit.trace, "critical": fit.critical}
    return pd.DataFrame(rows).assign(relation=pd.Series(relations, dtype=object))


def _terms(view: View[Leads]) -> pd.DataFrame:
    found = linked(view)
    names, lags = found.names, range(1, view.state.lags + 1)
    terms = [
        "Constant",
        *(f"Gap of {name}" for name in names[: found.fit.rank]),
        *(f"{name}, lag {lag}" for lag in lags for name in names),
        *found.drivers,
    ]
    return pd.concat(
        pd.DataFrame({"equation": name, "term": terms, "estimate": one.coefficient, "t": one.t})
        for name, one in zip(names, found.fit.equations, strict=True)
    )


_RANKING = (
    Column("series", "Series", width=170),
    Column("lead_statistic", "Lead score", "number", hint="Its effect on all the others together"),
    Column("lead_p", "p", "p", 3),
    Column("leads", "Leads", "number", 0, hint="How many of the others, at 5% each"),
    Column("follows", "Follows", "number", 0),
    Column("adjusts_p", "Closes gaps, p", "p", 3, hint="Small: it returns to the others"),
    Column("adjusted_r2", "Adjusted R²", "number", 2),
    Column("adf_p", "Unit root, p", "p", 3, hint="ADF: small if the level reverts by itself"),
    Column("adf_change_p", "In changes, p", "p", 3),
)
_RELATIONS = (
    Column("at_most", "At most", "number", 0, 72, hint="This many relations"),
    Column("trace", "Trace statistic", "number", width=110),
    Column("critical", "Rejected above", "number", width=116, hint="At 5%"),
    Column("relation", "The relations found, in bp", width=640),
)
_TERMS = (
    Column("equation", "Change in", width=130),
    Column("term", "On", width=200),
    Column("estimate", "Estimate", "number", 3),
    Column("t", "t", "number", width=56),
)
_PANELS = (
    Panel("leader", "Who moves first", "", _METHOD, _figures, draw_figures, "figures"),
    Panel(
        "pairs",
        "Lead and lag",
        "p-values, shaded below 5%",
        _METHOD,
        _pairs,
        _draw_pairs,
        columns=6,
    ),
    Panel(
        "echoes",
        "Around the leader's move",
        "correlation",
        "Each series' change against that of the series ranked first, some periods earlier or "
        "later. More weight on the right than on the left means that it follows.",
        _echoes,
        _draw_echoes,
        columns=6,
    ),
    Panel(
        "lead-ranking",
        "From leader to follower",
        "",
        _METHOD,
        _ranking,
        lambda rows, view: grid("lead-ranking", rows, _RANKING),
        "table",
    ),
    Panel(
        "lead-levels",
        "The series",
        "bp",
        "Chain-linked country indices, or the series chosen, on the dates that all share. A "
        f"country with under four fifths of the dates, or beyond {MAX_SERIES}, is left out.",
        lambda view: _as_lines(linked(view).levels),
        lambda lines, view: draw_lines("lead-levels", lines, view, 300),
        columns=6,
    ),
    Panel(
        "gaps",
        "Gap from the long-run relation",
        "bp",
        _JOHANSEN,
        _gaps,
        lambda lines, view: draw_lines("gaps", lines, view, 300),
        columns=6,
    ),
    Panel(
        "relations",
        "How many relations",
        "",
        _JOHANSEN,
        _relations,
        lambda rows, view: grid("relations", rows, _RELATIONS),
        "table",
    ),
    Panel(
        "lead-terms",
        "Coefficients",
        "with robust t-statistics",
        f"{_METHOD} Markets adds the same period's changes in equities, the rate and its slope.",
        _terms,
        lambda rows, view: grid("lead-terms", rows, _TERMS, visible_rows=8),
        "table",
    ),
)


def _controls(view: View[Leads]) -> list[Control]:
    state, known = view.state, index_markets(view)
    market = Control("index", "Countries of", "segments", chosen_market(view), known)
    counts = [str(count) for count in range(MAX_SERIES + 1)]
    return [
        *([market] if known and not state.name else []),
        names_control(view, "Or choose two or more"),
        period_control(view),
        every_control(view),
        Control("lags", "Lags", "select", state.lags, as_options(counts[1:]), width=64),
        Control(
            "relations", "Relations", "optional", state.relations, as_options(counts), "Tested", 90
        ),
        Control(
            "drivers", "Allow for", "segments", state.drivers, {"no": "Nothing", "yes": "Markets"}
        ),
    ]


TABS = [Tab("leads", "Who leads", 34, Leads, lambda view: _PANELS, _controls)]
