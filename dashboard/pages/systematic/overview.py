"""The two answers: a bond against its tranche, and the names most exposed for their rating."""

from dataclasses import replace

import pandas as pd

from dashboard.components.controls import Control
from dashboard.components.downturn_scenario import Scenario, scenario_controls
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic import downturn, study
from dashboard.pages.systematic.study import ExposureState
from dashboard.view import View


class OverviewState(Scenario, ExposureState, frozen=True):
    pass


def _ranking(view: View[ExposureState]) -> pd.DataFrame:
    return study.with_links(view, study.ranking(view).assign(period=study.sample(view).span))


_COLUMNS = (
    Column("name", "Name", width=175, link="_href"),
    Column("rating", "Rating", width=68),
    Column("beta", "Beta", "number", digits=2, width=58),
    Column(
        "peer_beta",
        "Peers",
        "number",
        digits=2,
        width=62,
        hint="The median beta of its rating class",
    ),
    Column("multiple", "Times", "number", digits=1, width=64, hint="Its beta over its peers'"),
    Column(
        "excess_t",
        "t",
        "number",
        digits=1,
        width=50,
        hint="The gap to its peers, in standard errors",
    ),
    Column("status", "Status", "status", width=92),
)
_METHOD = (
    "The beta is the name's weekly spread change per unit change of the market index, which "
    "leaves the name out. Its peers are the names in its rating class at the period's end; a "
    "class of under three joins its neighbour, and without ratings all names are peers. In bp, a "
    "wide name has a large beta by construction: choose Logs to compare proportional moves."
)


def _panels(view: View[OverviewState]) -> list[Panel]:
    units = "market beta" if view.state.scale == "levels" else "market elasticity"
    ranking = Panel(
        "exposed",
        "Most exposed for their rating",
        units,
        method=_METHOD,
        data=_ranking,
        draw=lambda rows, view: grid("exposed", rows, _COLUMNS, visible_rows=11),
        kind="table",
        columns=7,
    )
    return [downturn.FIGURES, replace(downturn.LEVELS, columns=5), ranking]


def _controls(view: View[OverviewState]) -> list[Control]:
    return [
        *scenario_controls(view.state, "y", "delta", "measure", "grade"),
        *study.study_controls(view, *study.PERIOD_CONTROLS),
    ]


TABS = [
    Tab("overview", "Overview", order=10, state=OverviewState, panels=_panels, controls=_controls)
]
