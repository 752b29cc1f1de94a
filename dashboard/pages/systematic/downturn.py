"""A bond against the tranche of the same rating, as the economy worsens."""

from dataclasses import replace
from typing import Any

import pandas as pd

from dashboard.components import downturn_scenario as shown
from dashboard.components.charts import COLOURS, axis_title, chart, style
from dashboard.components.downturn_scenario import MEASURES, Scenario, percent, times
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.view import NoData, View
from engine.analytics.systematic.bond_or_tranche import (
    DownturnTerms,
    bond_against_tranche,
    rating_migration,
)

_SIDES = {"bond": COLOURS[0], "tranche": COLOURS[3]}
_NO_MATCH = (
    "No matching tranche: with this correlation the pool's loss cannot have the bond's default "
    "probability."
)


def downturn_terms(state: Scenario) -> DownturnTerms:
    return DownturnTerms(
        pool_pd_pct=state.pool_pd_pct,
        pool_recovery_pct=state.pool_recovery_pct,
        bond_recovery_pct=state.bond_recovery_pct,
        rho=state.rho,
        delta=state.delta,
    )


def _every_rating(view: View[Scenario]) -> pd.DataFrame:
    """Every rating in every scenario drawn."""
    state = view.state
    terms = downturn_terms(state)
    return view.cached(
        lambda: bond_against_tranche(state.bond_pds, terms, state.scores(0.1)),
        "bond against tranche",
        state.bond_pds,
        terms,
        state.score,
    )


def _curves(view: View[Scenario]) -> pd.DataFrame:
    return _every_rating(view).loc[lambda rows: rows["rating"] == view.state.bond]


def _ratings(view: View[Scenario]) -> pd.DataFrame:
    return _every_rating(view).loc[lambda rows: rows["y"] == view.state.score].sort_values("pd_pct")


def _figures(view: View[Scenario]) -> pd.DataFrame:
    state = view.state
    measure = view.state.measure
    case = _ratings(view).set_index("rating").loc[state.bond].to_dict()
    points = f"{number(case['attach_pct'], 2)}–{number(case['detach_pct'], 2)}%"
    matched = Figure("Tranche of the same rating", points, f"{state.bond}: {state.basis}")
    if case["status"] != "ok":
        lacking = "default probability" if pd.isna(case["attach_pct"]) else "expected loss"
        matched = Figure(matched.label, "No matching tranche", f"None has the bond's {lacking}")
    usual = percent(case[f"{measure}_pct"] / 100)
    sides = [
        Figure(
            f"{side.title()}'s {MEASURES[measure].lower()}",
            percent(case[f"{side}_c{measure}_pct"] / 100),
            f"{times(case[f'{side}_{measure}_multiple'])} its usual {usual}",
        )
        for side in _SIDES
    ]
    ratio = Figure("Tranche against bond", times(case[f"{measure}_ratio"]), "In this scenario")
    return figure_table([shown.scenario_figure(state), matched, *sides, ratio])


def _side_lines(rows: pd.DataFrame, column: str, unit: str) -> list[Any]:
    return [
        shown.scenario_line(side.title(), rows["y"], rows[f"{side}_{column}"], {"color": c}, unit)
        for side, c in _SIDES.items()
    ]


def _draw_levels(rows: pd.DataFrame, view: View[Scenario]) -> Any:
    measure, dotted = view.state.measure, {"color": "#888888", "dash": "dot", "width": 1.2}
    usual = shown.scenario_line("Unconditional", rows["y"], rows[f"{measure}_pct"], dotted, "%")
    traces = [*_side_lines(rows, f"c{measure}_pct", "%"), usual]
    return shown.scenario_chart("downturn", traces, view, f"{MEASURES[measure]}, %")


def _draw_slopes(rows: pd.DataFrame, view: View[Scenario]) -> Any:
    traces = _side_lines(rows, f"c{view.state.measure}_slope_pct", " points")
    return shown.scenario_chart("slopes", traces, view, "Percentage points per s.d.")


def _matched(view: View[Scenario]) -> pd.DataFrame:
    if _every_rating(view)["attach_pct"].isna().all():
        raise NoData(_NO_MATCH)
    return _every_rating(view)


def _draw_ratios(rows: pd.DataFrame, view: View[Scenario]) -> Any:
    traces = [
        shown.scenario_line(str(name), own["y"], own[f"{view.state.measure}_ratio"], style(i), "×")
        for i, (name, own) in enumerate(rows.groupby("rating", sort=False))
    ]
    return shown.scenario_chart("ratios", traces, view, "Tranche over bond")


def _draw_ratings(rows: pd.DataFrame, view: View[Scenario]) -> Any:
    measure = view.state.measure
    columns = [
        Column("rating", "Rating", width=62),
        Column("attach_pct", "Attach", "number", digits=2, width=64),
        Column("detach_pct", "Detach", "number", digits=2, width=64),
        Column(f"{measure}_pct", "Usual", "number", digits=3, width=64),
        *(Column(f"{s}_c{measure}_pct", s.title(), "number", digits=3, width=72) for s in _SIDES),
        *(
            Column(f"{s}_{measure}_multiple", f"{s.title()} ×", "number", digits=1, width=82)
            for s in _SIDES
        ),
        *(
            Column(f"{s}_c{measure}_slope_pct", f"{s.title()} slope", "number", digits=2, width=100)
            for s in _SIDES
        ),
        Column(f"{measure}_ratio", "Ratio", "number", digits=2, width=60, hint="Tranche over bond"),
        Column(f"{measure}_ratio_slope", "Ratio slope", "number", digits=2, width=90),
        Column("status", "Status", "status", width=90),
    ]
    return grid("ratings", rows, columns)


def _clusters(view: View[Scenario]) -> pd.DataFrame:
    state = view.state
    if _curves(view)["attach_pct"].isna().all():
        raise NoData(_NO_MATCH)
    return rating_migration(state.bond_pds[state.bond], downturn_terms(state))


def _draw_clusters(rows: pd.DataFrame, view: View[Scenario]) -> Any:
    shares = {side: rows[f"{side}_probability_pct"] for side in _SIDES}
    traces = [
        {
            "type": "bar",
            "name": f"{side.title()}: {percent(share.iloc[-1] / 100)} below Baa3",
            "x": list(rows["cluster"]),
            "y": shown.significant(share),
            "marker": {"color": _SIDES[side]},
            "hovertemplate": "%{x}: %{y:.3~g}%<extra></extra>",
        }
        for side, share in shares.items()
    ]
    return chart("clusters", traces, view, y=axis_title("Probability, %"), annotations=[])


def _draw_thresholds(rows: pd.DataFrame, view: View[Scenario]) -> Any:
    traces = _side_lines(_curves(view), "cpd_pct", "%")
    for position, (side, colour) in enumerate(_SIDES.items()):
        at = rows[f"{side}_leaves_at_y"]
        junk = at.iloc[-2]
        if pd.notna(junk):
            traces[position]["name"] += f": below Baa3 at {number(junk, 2)}"
        marks = shown.scenario_line(side.title(), at, rows["upper_bound_pct"], {}, "%")
        traces.append(
            marks
            | {"mode": "markers", "marker": {"color": colour, "size": 7}, "showlegend": False}
            | {"text": list(rows["cluster"]), "hovertemplate": "leaves %{text} at %{x:.2f}"}
        )
    axis = {"type": "log", "range": [-1.6, 1.2], "tickformat": "~r", "dtick": "D2"}
    axis["minorloglabels"] = "complete"
    return shown.scenario_chart("thresholds", traces, view, "Default probability, %", **axis)


_MODEL = (
    "One period, a large pool in one sector, and fixed recoveries. The tranche attaches where it "
    "has the bond's default probability, and detaches where it has its expected loss. The "
    "economy's share is the part of a sector's risk that all sectors have in common. The ratings' "
    "probabilities are real-world: five-year historical default rates, from Löhr (2013)."
)
_CLUSTERS = (
    "In each state of the economy, the position gets the best rating whose historical default "
    "rate is no lower than its conditional default probability. Probabilities are real-world."
)
FIGURES = Panel(
    "stress",
    "In a downturn",
    units="",
    method=_MODEL,
    data=_figures,
    draw=draw_figures,
    kind="figures",
)
LEVELS = Panel(
    "downturn",
    "Bond against tranche",
    units="",
    method=_MODEL,
    data=_curves,
    draw=_draw_levels,
    columns=6,
)
_PANELS = (
    FIGURES,
    LEVELS,
    replace(LEVELS, key="slopes", title="How fast risk grows", draw=_draw_slopes),
    Panel(
        "ratings",
        "Every rating in this scenario",
        units="%; × is the stress multiple; slopes are per s.d.",
        method=_MODEL,
        data=_ratings,
        draw=_draw_ratings,
        kind="table",
    ),
    Panel(
        "clusters",
        "Where the rating may end",
        units="",
        method=_CLUSTERS,
        data=_clusters,
        draw=_draw_clusters,
        columns=6,
    ),
    Panel(
        "thresholds",
        "When a rating is lost",
        units="",
        method=_CLUSTERS,
        data=_clusters,
        draw=_draw_thresholds,
        columns=6,
    ),
    Panel(
        "ratios",
        "The gap by rating",
        units="times the bond's risk",
        method=_MODEL,
        data=_matched,
        draw=_draw_ratios,
    ),
)

TABS = [
    Tab(
        "downturn",
        "Bond or tranche",
        order=20,
        state=Scenario,
        panels=lambda view: _PANELS,
        controls=lambda view: shown.scenario_controls(view.state, *shown.EVERY_CONTROL),
    )
]
