"""Whether spreading a pool over sectors protects its tranches."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components import downturn_scenario as shown
from dashboard.components.charts import style
from dashboard.components.controls import Control
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.systematic.pool_choices import POOL_SETS, TYPED_FORMAT, Pools, chosen_pools
from dashboard.view import View
from engine.market.arrays import floats
from engine.models.systematic import finite_pools, pool_simulation
from engine.models.systematic.economy import Economy
from engine.models.systematic.finite_pools import Loans

_LAW_PATHS, _SCENARIO_PATHS = 100_000, 10_000


def _stress(view: View[Pools], loans: Loans) -> pd.DataFrame:
    """The bond's matching tranche in each scenario."""
    state, economy = view.state, Economy(view.state.degrees)
    is_exact = state.method == "exact" and loans.is_uniform
    simulated = partial(pool_simulation.simulated_law, paths=_LAW_PATHS)
    law = view.cached(
        lambda: (finite_pools.exact_law if is_exact else simulated)(loans, economy),
        *("loss law", [term.tolist() for term in loans], economy, is_exact),
    )
    rate, recovery = floats([state.bond_pds[state.bond]]), state.bond_recovery_pct / 100
    tranche, scores = finite_pools.match_tranches(law, rate, recovery), state.scores(0.25)
    if is_exact:
        outcome = finite_pools.exact_outcome(loans, economy, tranche, scores)
    else:
        outcome = pool_simulation.simulated_outcome(
            loans, economy, tranche, scores, _SCENARIO_PATHS
        )
    names = ("cpd_pct", "cel_pct", "cpd_error_pct", "cel_error_pct")
    return pd.DataFrame(
        {
            "y": scores,
            "names": loans.names.sum(),
            "attach_pct": 100 * tranche.attach[0],
            "detach_pct": 100 * tranche.detach[0],
            "pd_pct": 100 * max(tranche.pd[0], 0),
            **{name: 100 * values[0] for name, values in zip(names, outcome, strict=True)},
            "method": "Exact" if is_exact else "Simulated",
            "status": "no_matching_tranche" if np.isnan(tranche.detach[0]) else "ok",
        }
    )


def _compare(view: View[Pools]) -> pd.DataFrame:
    state, pools = view.state, chosen_pools(view)
    rate, kept = state.bond_pds[state.bond], 1 - state.bond_recovery_pct / 100
    scores, loading = state.scores(0.25), floats([state.rho * state.delta])
    stressed = (
        100 * Economy(state.degrees).default_probabilities(floats([rate]), loading, scores)[0]
    )
    bond = pd.DataFrame({"y": scores, "cpd_pct": stressed, "cel_pct": kept * stressed})
    frames = {"Bond": bond.assign(pd_pct=100 * rate, method="Exact", status="ok")}
    frames |= {name: _stress(view, loans) for name, loans in pools.items()}
    rows = pd.concat(frames, names=["position", None]).reset_index(level=0).reset_index(drop=True)
    return rows.assign(
        basis=np.where(rows["position"] == "Stored CDS names", "Market-implied", "Real-world"),
        pd_multiple=rows["cpd_pct"] / rows["pd_pct"].where(rows["pd_pct"] > 1e-10),
        el_multiple=rows["cel_pct"] / (100 * rate * kept),
    )


def _curves(view: View[Pools]) -> pd.DataFrame:
    return view.cached(lambda: _compare(view), "finite pools", view.state)


def _draw_curves(rows: pd.DataFrame, view: View[Pools]) -> Any:
    what, traces = view.state.measure, []
    for index, (name, own) in enumerate(rows.groupby("position", sort=False)):
        line = style(index) | {"width": 2, "shape": "spline"}
        trace = shown.scenario_line(str(name), own["y"], own[f"c{what}_pct"], line, "%")
        if (errors := own[f"c{what}_error_pct"]).notna().any():
            trace["error_y"] = {
                "array": shown.significant(1.96 * errors),
                "thickness": 1,
                "width": 2,
            }
        traces.append(trace)
    return shown.scenario_chart("pools", traces, view, f"{shown.MEASURES[what]}, %")


def _draw_table(rows: pd.DataFrame, view: View[Pools]) -> Any:
    what = view.state.measure
    columns = [
        Column("position", "Position", width=140),
        Column("names", "Names", "number", 0),
        Column("attach_pct", "Attach", "number", 2),
        Column("detach_pct", "Detach", "number", 2),
        Column("pd_pct", "Usual PD", "number", 3, 85, hint="Achieved: losses are discrete"),
        Column(f"c{what}_pct", f"Scenario {what.upper()}", "number", 2, 100),
        Column(f"c{what}_error_pct", "Error", "number", 2, hint="Of the simulation, 1 s.e."),
        Column(f"{what}_multiple", "Multiple", "number", 1, 80),
        Column("basis", "Probabilities", width=110),
        Column("method", "Method", width=85),
        Column("status", "Status", "status", width=140),
    ]
    return grid("pool-table", rows, columns)


def _correlations(view: View[Pools]) -> pd.DataFrame:
    rows = []
    for name, loans in chosen_pools(view).items():
        assets, factors = finite_pools.correlations(loans)
        pairs = np.outer(loans.names, loans.names) - np.diag(loans.names)
        within = pairs * (loans.sector[:, None] == loans.sector)
        between = pairs - within
        weighted = ((assets, within), (assets, between), (assets, pairs), (factors, between))
        means = [100 * np.average(v, weights=w) if w.any() else np.nan for v, w in weighted]
        rows.append((name, len(set(loans.sector)), *means))
    return pd.DataFrame(rows, columns=[column.field for column in _CORRELATIONS])


def _controls(view: View[Pools]) -> list[Control]:
    state, methods = view.state, {"exact": "Exact", "simulated": "Simulated"}
    return [
        *shown.scenario_controls(state, *shown.EVERY_CONTROL),
        Control("pools", "Pools", "select", state.pools, POOL_SETS),
        Control("sectors", "Your pool", "text", state.sectors, placeholder=TYPED_FORMAT, width=420),
        Control("method", "Method", "segments", state.method, methods),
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
    Panel("pools", "Tranches of one rating", "in different pools", _METHOD, _curves, _draw_curves),
    Panel(
        "pool-table",
        "In this scenario",
        "%",
        _METHOD,
        lambda view: _curves(view).loc[lambda rows: rows["y"] == view.state.score],
        _draw_table,
        "table",
    ),
    Panel(
        "pool-correlations",
        "Average correlations",
        "%",
        "Averaged over pairs of borrowers. Two in one sector have the asset correlation rho; two "
        "in different sectors, the root of the product of their rhos and deltas.",
        _correlations,
        lambda rows, view: grid("pool-correlations", rows, _CORRELATIONS),
        "table",
    ),
)

TABS = [Tab("pools", "Diversification", 30, Pools, lambda view: _PANELS, _controls)]
