"""Kenyon's three maps. The third needs exact simulations, which run in the background."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import axis_title, chart, rounded
from dashboard.components.controls import Control
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.cover_pools import sweeps
from dashboard.pages.cover_pools.what_if import FORM, PREFIX, typed, typed_case
from dashboard.view import NoData, View
from engine.calculators.cover_pools import programme_of
from engine.market.arrays import Floats, floats
from engine.models.cover_pools import questions
from engine.models.cover_pools.programme import QUARTER, Programme
from engine.models.cover_pools.questions import CORRELATIONS, HAZARD_RATIOS, HORIZON_YEARS

_SEQUENTIAL = [[0, "#fbf7d0"], [0.5, "#fbae4f"], [1, "#c93f5a"]]
_YEARS = [[0, "#c93f5a"], [0.3, "#fbae4f"], [1, "#fbf7d0"]]
_DIVERGING = [[0, "#4393c3"], [0.5, "#f4f4f4"], [1, "#d6604d"]]
_AXES = {
    "replacements_pct": "Replacements, % of the assets",
    "ratio": "Issuer's hazard over the assets'",
}
_MAX_SPARE_YEARS, _MAX_UNEQUAL = 100, 200


def _case(view: View[Any]) -> Programme:
    of = programme_of(typed_case(view))
    if (of.spares or 0) * len(of.discount) * QUARTER > _MAX_SPARE_YEARS:
        raise NoData(f"The maps take spares times years up to {_MAX_SPARE_YEARS}.")
    if np.ptp(of.loss) and of.count.sum() > _MAX_UNEQUAL:
        raise NoData(f"The maps take up to {_MAX_UNEQUAL} assets that differ in size or recovery.")
    return of


def _cells(axis: str, levels: Sequence[float], **values: Floats) -> pd.DataFrame:
    index = pd.MultiIndex.from_product([CORRELATIONS, levels], names=["correlation", axis])
    return pd.DataFrame({name: one.ravel() for name, one in values.items()}, index).reset_index()


def _spreads(view: View[Any]) -> pd.DataFrame:
    def compute() -> pd.DataFrame:
        of = _case(view)
        safe, risky = 1e4 * questions.spread_maps(of)
        shares = [100 * step / of.count.sum() for step in questions.replacement_steps(of)]
        return _cells("replacements_pct", shares, safe_issuer_bp=safe, approximate_bp=risky)

    return view.cached(compute, "spread maps", typed(view))


def _times(view: View[Any]) -> pd.DataFrame:
    def compute() -> pd.DataFrame:
        early, median = questions.protection_maps(_case(view), (0.1, 0.5))
        return _cells("ratio", HAZARD_RATIOS, early_years=early, median_years=median)

    return view.cached(compute, "protection maps", typed(view))


def _exact(view: View[Any]) -> pd.DataFrame:
    rows, task = _spreads(view), sweeps.current(view)
    if not (task and task.state == "done"):
        raise NoData("Run the sweep to see this.")
    exact, error = 1e4 * floats(json.loads(task.result or "")).T
    return rows.assign(
        exact_bp=exact, stderr_bp=error, difference_bp=exact - rows["approximate_bp"]
    )


def _contours(key: str, column: str) -> Callable[[pd.DataFrame, View[Any]], Any]:
    def draw(rows: pd.DataFrame, view: View[Any]) -> Any:
        axis, unit = rows.columns[1], column.rpartition("_")[2]
        table = rows.pivot(index=axis, columns="correlation", values=column)
        pair = [name for name in rows if str(name).endswith("_bp")]  # These share their colours.
        top = float(np.nan_to_num(rows[pair or [column]].max().max(), nan=HORIZON_YEARS))
        scale = {"colorscale": _YEARS if unit == "years" else _SEQUENTIAL, "zmin": 0, "zmax": top}
        if column == "difference_bp":
            reach = rows[column].abs().max()
            scale = {"colorscale": _DIVERGING, "zmin": -reach, "zmax": reach}
        trace = scale | {
            "type": "contour",
            "x": list(table.columns),
            "y": rounded(table.index),
            "z": rounded(table, 2),
            "ncontours": 16,
            "contours": {"showlabels": True, "labelfont": {"color": "#212529", "size": 11}},
            "line": {"width": 0.5, "color": "#495057"},
            "showscale": False,
            "hoverongaps": False,
            "hovertemplate": f"%{{z:.2f}} {unit} at %{{x:.0%}} and %{{y:.3g}}<extra></extra>",
        }
        x = axis_title("Correlation") | {"tickformat": ".0%", "fixedrange": True}
        y = axis_title(_AXES[axis]) | {"fixedrange": True}
        return chart(key, [trace], view, x=x, y=y, height=290, showlegend=False, annotations=[])

    return draw


def _map(column: str, title: str, units: str, method: str, data: Callable[..., Any]) -> Panel:
    key = f"map-{column.rpartition('_')[0].replace('_', '-')}"
    return Panel(
        key, title, units, method, data, _contours(key, column), columns=6, is_live=data is _exact
    )


_FAIR = "Kenyon's Figure 2: the analytic approximation, on a grid of up to ten by seven cases."
_ENDS = (
    "Kenyon's Figure 1: when the issuer stops replacing assets, having run out of replacements or "
    f"defaulted. Blank is beyond {HORIZON_YEARS} years. It needs no approximation, but for spares."
)
_EXACT = (
    "Kenyon's Figure 3: exact simulation, less the approximation that starts all assets anew when "
    "protection ends. The cells share their paths; the export has their standard errors."
)
_QUICK = (
    _map("approximate_bp", "Fair spread", "bp, approximate", _FAIR, _spreads),
    _map("safe_issuer_bp", "If the issuer were safe", "bp", _FAIR, _spreads),
    _map(
        "median_years",
        "Protection lasts",
        f"median years; blank over {HORIZON_YEARS}",
        _ENDS,
        _times,
    ),
    _map("early_years", "In the worst tenth", "years", _ENDS, _times),
)
_SWEPT = (
    _map("exact_bp", "Exact fair spread", "bp", _EXACT, _exact),
    _map("difference_bp", "Exact less approximate", "bp", _EXACT, _exact),
)


def _panels(view: View[Any]) -> list[Panel]:
    try:
        _case(view)
    except NoData:
        return [_QUICK[0]]
    task = sweeps.current(view)
    return [*_QUICK, sweeps.PANEL, *(_SWEPT if task and task.state == "done" else ())]


def _controls(view: View[Any]) -> list[Control]:
    unused = [f"{PREFIX}{name}" for name in ("correlation", "target_bp", "paths")]
    paths = {str(count): f"{count:,}" for count in sweeps.PATHS}
    return [
        *(
            control
            for control in FORM.controls(view)
            if control.name not in unused or control.error
        ),
        Control(
            "sweep_paths", "Paths in a sweep", "select", view.state.sweep_paths, paths, width=110
        ),
    ]


TABS = [Tab("maps", "Maps", 30, sweeps.MapState, _panels, _controls)]
