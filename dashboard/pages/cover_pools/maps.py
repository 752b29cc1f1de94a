"""Kenyon's three maps. The third needs exact simulations, which run in the background."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import axis_title, chart, rounded
from dashboard.components.controls import Control
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.cover_pools import sweeps
from dashboard.pages.cover_pools.what_if import FORM, PREFIX, typed_case, typed_texts
from dashboard.view import NoData, View
from engine.analytics.cover_pools.maps import (
    PROTECTION_HORIZON_YEARS,
    protection_map,
    spread_map,
    why_too_large,
    with_exact_spreads,
)
from engine.calculators.cover_pools import programme_of

_SEQUENTIAL = [[0, "#fbf7d0"], [0.5, "#fbae4f"], [1, "#c93f5a"]]
_YEARS = [[0, "#c93f5a"], [0.3, "#fbae4f"], [1, "#fbf7d0"]]
_DIVERGING = [[0, "#4393c3"], [0.5, "#f4f4f4"], [1, "#d6604d"]]
_AXES = {
    "replacements_pct": "Replacements, % of the assets",
    "ratio": "Issuer's hazard over the assets'",
}


def _mappable_case(view: View[Any]) -> Any:
    case = typed_case(view)
    limit = why_too_large(programme_of(case))
    if limit:
        raise NoData(limit)
    return case


def _spreads(view: View[Any]) -> pd.DataFrame:
    return view.cached(
        lambda: spread_map(programme_of(_mappable_case(view))), "spread maps", typed_texts(view)
    )


def _times(view: View[Any]) -> pd.DataFrame:
    return view.cached(
        lambda: protection_map(programme_of(_mappable_case(view))),
        "protection maps",
        typed_texts(view),
    )


def _exact(view: View[Any]) -> pd.DataFrame:
    rows = _spreads(view)
    task = sweeps.last_sweep(view)
    if not (task and task.state == "done"):
        raise NoData("Run the sweep to see this.")
    return with_exact_spreads(rows, json.loads(task.result or ""))


def _contours(key: str, column: str) -> Callable[[pd.DataFrame, View[Any]], Any]:
    def draw(rows: pd.DataFrame, view: View[Any]) -> Any:
        axis = rows.columns[1]
        unit = column.rpartition("_")[2]
        table = rows.pivot(index=axis, columns="correlation", values=column)
        pair = [name for name in rows if str(name).endswith("_bp")]  # These share their colours.
        top = float(np.nan_to_num(rows[pair or [column]].max().max(), nan=PROTECTION_HORIZON_YEARS))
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
        key,
        title,
        units,
        method,
        data,
        draw=_contours(key, column),
        columns=6,
        is_live=data is _exact,
    )


_FAIR = "Kenyon's Figure 2: the analytic approximation, on a grid of up to ten by seven cases."
_ENDS = (
    "Kenyon's Figure 1: when the issuer stops replacing assets, having run out of replacements or "
    f"defaulted. Blank is beyond {PROTECTION_HORIZON_YEARS} years. It needs no approximation, but "
    "for spares."
)
_EXACT = (
    "Kenyon's Figure 3: exact simulation, less the approximation that starts all assets anew when "
    "protection ends. The cells share their paths; the export has their standard errors."
)
_APPROXIMATE_MAPS = (
    _map("approximate_bp", "Fair spread", "bp, approximate", _FAIR, _spreads),
    _map("safe_issuer_bp", "If the issuer were safe", "bp", _FAIR, _spreads),
    _map(
        "median_years",
        "Protection lasts",
        f"median years; blank over {PROTECTION_HORIZON_YEARS}",
        _ENDS,
        _times,
    ),
    _map("early_years", "In the worst tenth", "years", _ENDS, _times),
)
_EXACT_MAPS = (
    _map("exact_bp", "Exact fair spread", "bp", _EXACT, _exact),
    _map("difference_bp", "Exact less approximate", "bp", _EXACT, _exact),
)


def _panels(view: View[Any]) -> list[Panel]:
    try:
        _mappable_case(view)
    except NoData:
        return [_APPROXIMATE_MAPS[0]]
    task = sweeps.last_sweep(view)
    return [
        *_APPROXIMATE_MAPS,
        sweeps.PANEL,
        *(_EXACT_MAPS if task and task.state == "done" else ()),
    ]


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
            "sweep_paths",
            "Paths in a sweep",
            "select",
            value=view.state.sweep_paths,
            options=paths,
            width=110,
        ),
    ]


TABS = [Tab("maps", "Maps", order=30, state=sweeps.MapState, panels=_panels, controls=_controls)]
