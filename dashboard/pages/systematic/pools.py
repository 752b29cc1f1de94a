"""Whether spreading a pool over sectors protects its tranches."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from dashboard.components import downturn_scenario as shown
from dashboard.components.charts import style
from dashboard.components.controls import Control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic.downturn import downturn_terms
from dashboard.view import NoData, View
from engine.analytics.systematic.diversification import (
    PoolLosses,
    average_correlations,
    bond_against_pools,
    can_be_exact,
    pool_losses,
)
from engine.analytics.systematic.loan_pools import LoanPool, cds_pool, example_pools, parse_pool
from engine.errors import InputError

_STORED = "Stored CDS names"
_POOL_SETS = {"examples": "Three examples", "stored": _STORED}
_TYPED_FORMAT = "names pd% rho delta [exposure recovery% sector]; …"


class PoolsState(shown.Scenario, frozen=True):
    pools: Literal["examples", "stored"] = "examples"
    sectors: str | None = None
    method: Literal["exact", "simulated"] = "exact"
    degrees: Annotated[float, Field(ge=3, le=1000)] | None = None


def _offered_pools(view: View[PoolsState]) -> dict[str, LoanPool]:
    terms = downturn_terms(view.state)
    if view.state.pools == "examples":
        return example_pools(terms)
    pool = cds_pool(view.reader, view.state.asof, terms)
    if not pool:
        raise view.nothing("priced five-year CDS quotes", "cds_quotes")
    return {_STORED: pool}


def _pools(view: View[PoolsState]) -> dict[str, LoanPool]:
    try:
        pools = _offered_pools(view)
    except InputError as error:
        raise NoData(str(error)) from error
    typed = view.state.sectors or ""
    if typed.strip():
        try:
            pools["Your pool"] = parse_pool(typed, view.state.pool_recovery_pct)
        except InputError as error:
            raise NoData(f"Your pool cannot be read. {error}.") from error
    return pools


def _losses(view: View[PoolsState], pool: LoanPool) -> PoolLosses:
    degrees = view.state.degrees
    is_exact = view.state.method == "exact" and can_be_exact(pool)
    return view.cached(
        lambda: pool_losses(pool, degrees, is_exact=is_exact),
        "pool losses",
        pool,
        degrees,
        is_exact,
    )


def _compare(view: View[PoolsState]) -> pd.DataFrame:
    state = view.state
    rows = bond_against_pools(
        pools={name: _losses(view, pool) for name, pool in _pools(view).items()},
        bond_pd=state.bond_pds[state.bond],
        terms=downturn_terms(state),
        scenarios=state.scores(0.25),
        degrees=state.degrees,
    )
    basis = np.where(rows["position"] == _STORED, "Market-implied", "Real-world")
    rows.insert(list(rows).index("pd_multiple"), "basis", basis)
    return rows


def _curves(view: View[PoolsState]) -> pd.DataFrame:
    return view.cached(lambda: _compare(view), "finite pools", view.state)


def _draw_curves(rows: pd.DataFrame, view: View[PoolsState]) -> Any:
    measure = view.state.measure
    traces = []
    for index, (name, own) in enumerate(rows.groupby("position", sort=False)):
        line = style(index) | {"width": 2, "shape": "spline"}
        trace = shown.scenario_line(str(name), own["y"], own[f"c{measure}_pct"], line, "%")
        errors = own[f"c{measure}_error_pct"]
        if errors.notna().any():
            trace["error_y"] = {
                "array": shown.significant(1.96 * errors),
                "thickness": 1,
                "width": 2,
            }
        traces.append(trace)
    return shown.scenario_chart("pools", traces, view, f"{shown.MEASURES[measure]}, %")


def _draw_table(rows: pd.DataFrame, view: View[PoolsState]) -> Any:
    measure = view.state.measure
    columns = [
        Column("position", "Position", width=140),
        Column("names", "Names", "number", 0),
        Column("attach_pct", "Attach", "number", 2),
        Column("detach_pct", "Detach", "number", 2),
        Column(
            "pd_pct", "Usual PD", "number", digits=3, width=85, hint="Achieved: losses are discrete"
        ),
        Column(f"c{measure}_pct", f"Scenario {measure.upper()}", "number", digits=2, width=100),
        Column(f"c{measure}_error_pct", "Error", "number", 2, hint="Of the simulation, 1 s.e."),
        Column(f"{measure}_multiple", "Multiple", "number", digits=1, width=80),
        Column("basis", "Probabilities", width=110),
        Column("method", "Method", width=85),
        Column("status", "Status", "status", width=140),
    ]
    return grid("pool-table", rows, columns)


def _correlations(view: View[PoolsState]) -> pd.DataFrame:
    return average_correlations(_pools(view))


def _controls(view: View[PoolsState]) -> list[Control]:
    state = view.state
    methods = {"exact": "Exact", "simulated": "Simulated"}
    return [
        *shown.scenario_controls(state, *shown.EVERY_CONTROL),
        Control("pools", "Pools", "select", value=state.pools, options=_POOL_SETS),
        Control(
            "sectors", "Your pool", "text", state.sectors, placeholder=_TYPED_FORMAT, width=420
        ),
        Control("method", "Method", "segments", value=state.method, options=methods),
        Control("degrees", "Student-t degrees", "number", state.degrees, placeholder="Normal"),
    ]


_CORRELATIONS = (
    Column("pool", "Pool", width=140),
    Column("sectors", "Sectors", "number", 0),
    Column("within_pct", "Assets, within a sector", "number", 2),
    Column("between_pct", "Assets, between sectors", "number", 2),
    Column("all_pairs_pct", "Assets, all pairs", "number", 2),
    Column("factors_pct", "Sector factors", "number", 2),
)
_METHOD = (
    "Each pool's tranche is cut to the bond's default probability and expected loss, and then "
    "held fixed as the economy moves. Equal loans are convolved exactly; unequal ones are always "
    "simulated, on the same draws in every scenario. A simulation's errors are for the scenario, "
    "given the tranche; its attachment is simulated too. With Student-t degrees, the economy has "
    "fat tails: a scenario keeps its rarity, and each loan its default probability. The stored "
    "names' probabilities are market-implied, so they overstate the subordination that a "
    "real-world rating needs."
)
_PANELS = (
    Panel(
        "pools",
        "Tranches of one rating",
        units="in different pools",
        method=_METHOD,
        data=_curves,
        draw=_draw_curves,
    ),
    Panel(
        "pool-table",
        "In this scenario",
        units="%",
        method=_METHOD,
        data=lambda view: _curves(view).loc[lambda rows: rows["y"] == view.state.score],
        draw=_draw_table,
        kind="table",
    ),
    Panel(
        "pool-correlations",
        "Average correlations",
        units="%",
        method=(
            "Averaged over pairs of borrowers. Two in one sector have the asset correlation rho; "
            "two in different sectors, the root of the product of their rhos and deltas."
        ),
        data=_correlations,
        draw=lambda rows, view: grid("pool-correlations", rows, _CORRELATIONS),
        kind="table",
    ),
)

TABS = [
    Tab(
        "pools",
        "Diversification",
        order=30,
        state=PoolsState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
