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
from dashboard.pages.spreads.lead_study import LeadsState, chosen_market, lead_study
from dashboard.pages.spreads.samples import every_control, names_control, p_text, span_of
from dashboard.view import NoData, View
from engine.analytics.volatility.leads import (
    MAX_SERIES,
    Relation,
    lead_coefficients,
    lead_pairs,
    lead_ranking,
    leader_correlations,
    long_run_relations,
    relation_gaps,
    strongest_leader,
    trace_tests,
)
from engine.market.arrays import floats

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


def _figures(view: View[LeadsState]) -> pd.DataFrame:
    fit, left_out = lead_study(view)
    leader = strongest_leader(fit)
    evidence = p_text(leader.p)
    if leader.lesser:
        evidence += f"; less so, {', '.join(leader.lesser)}"
    relations = len(long_run_relations(fit))
    how = "by the trace test" if view.state.relations is None else "as chosen"
    if relations == len(fit.names):
        how += ": each series reverts by itself"
    figures = [
        Figure("Leads", leader.name, evidence)
        if leader.is_significant
        else Figure("Leads", "None clearly", f"the nearest is {leader.name}, {evidence}"),
        Figure("Long-run relations", str(relations), how),
        Figure("Shared dates", f"{len(fit.levels):,}", span_of(fit.levels)),
    ]
    if left_out:
        figures.append(Figure("Left out", str(len(left_out)), ", ".join(left_out)))
    return figure_table(figures)


def _draw_pairs(rows: pd.DataFrame, view: View[LeadsState]) -> Any:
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
    x = axis | axis_title("Follows") | {"tickangle": -30}
    y = axis | axis_title("Moves first") | {"autorange": "reversed"}
    return chart("pairs", [trace], view, x=x, y=y, showlegend=False)


def _draw_correlations(rows: pd.DataFrame, view: View[LeadsState]) -> Any:
    names = lead_study(view).fit.names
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


def _gaps(view: View[LeadsState]) -> pd.DataFrame:
    gaps = relation_gaps(lead_study(view).fit)
    if gaps.empty:
        raise NoData("There is no long-run relation, so there is no gap to close.")
    return _as_lines(gaps)


def _equation(relation: Relation) -> str:
    terms = " ".join(
        f"{'−' if slope < 0 else '+'} {abs(slope):.2f} {name}"
        for name, slope in relation.slopes.items()
    )
    return f"{relation.series} = {number(relation.constant_bp, 1)} {terms}"


def _relations(view: View[LeadsState]) -> pd.DataFrame:
    fit = lead_study(view).fit
    equations = [_equation(relation) for relation in long_run_relations(fit)]
    return trace_tests(fit).assign(relation=pd.Series(equations, dtype=object))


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
    Column("at_most", "At most", "number", digits=0, width=72, hint="This many relations"),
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
    Panel(
        "leader",
        "Who moves first",
        units="",
        method=_METHOD,
        data=_figures,
        draw=draw_figures,
        kind="figures",
    ),
    Panel(
        "pairs",
        "Lead and lag",
        units="p-values, shaded below 5%",
        method=_METHOD,
        data=lambda view: lead_pairs(lead_study(view).fit),
        draw=_draw_pairs,
        columns=6,
    ),
    Panel(
        "echoes",
        "Around the leader's move",
        units="correlation",
        method=(
            "Each series' change against that of the series ranked first, some periods earlier or "
            "later. More weight on the right than on the left means that it follows."
        ),
        data=lambda view: leader_correlations(lead_study(view).fit),
        draw=_draw_correlations,
        columns=6,
    ),
    Panel(
        "lead-ranking",
        "From leader to follower",
        units="",
        method=_METHOD,
        data=lambda view: lead_ranking(lead_study(view).fit),
        draw=lambda rows, view: grid("lead-ranking", rows, _RANKING),
        kind="table",
    ),
    Panel(
        "lead-levels",
        "The series",
        units="bp",
        method=(
            "Chain-linked country indices, or the series chosen, on the dates that all share. A "
            f"country with under four fifths of the dates, or beyond {MAX_SERIES}, is left out."
        ),
        data=lambda view: _as_lines(lead_study(view).fit.levels),
        draw=lambda lines, view: draw_lines("lead-levels", lines, view, 300),
        columns=6,
    ),
    Panel(
        "gaps",
        "Gap from the long-run relation",
        units="bp",
        method=_JOHANSEN,
        data=_gaps,
        draw=lambda lines, view: draw_lines("gaps", lines, view, 300),
        columns=6,
    ),
    Panel(
        "relations",
        "How many relations",
        units="",
        method=_JOHANSEN,
        data=_relations,
        draw=lambda rows, view: grid("relations", rows, _RELATIONS),
        kind="table",
    ),
    Panel(
        "lead-terms",
        "Coefficients",
        units="with robust t-statistics",
        method=(
            f"{_METHOD} Markets adds the same period's changes in equities, the rate and its slope."
        ),
        data=lambda view: lead_coefficients(lead_study(view).fit),
        draw=lambda rows, view: grid("lead-terms", rows, _TERMS, visible_rows=8),
        kind="table",
    ),
)


def _controls(view: View[LeadsState]) -> list[Control]:
    state = view.state
    known = index_markets(view)
    market = Control("index", "Countries of", "segments", value=chosen_market(view), options=known)
    counts = [str(count) for count in range(MAX_SERIES + 1)]
    return [
        *([market] if known and not state.name else []),
        names_control(view, "Or choose two or more"),
        period_control(view),
        every_control(view),
        Control(
            "lags", "Lags", "select", value=state.lags, options=as_options(counts[1:]), width=64
        ),
        Control(
            "relations",
            "Relations",
            "optional",
            value=state.relations,
            options=as_options(counts),
            placeholder="Tested",
            width=90,
        ),
        Control(
            "drivers",
            "Allow for",
            "segments",
            value=state.drivers,
            options={"no": "Nothing", "yes": "Markets"},
        ),
    ]


TABS = [
    Tab(
        "leads",
        "Who leads",
        order=34,
        state=LeadsState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
