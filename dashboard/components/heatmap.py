"""Heatmaps of levels and of changes."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from dash import dcc

from dashboard.components.charts import Trace, chart, iso, plain, rounded
from dashboard.view import View
from engine.market.arrays import Floats, Ints, days

_LEVELS = ("#fbf7d0", "#fde08a", "#fbae4f", "#ee7444", "#c93f5a", "#8f2470", "#4a1570")
_CHANGES = ("#2166ac", "#67a9cf", "#d1e5f0", "#f4f4f4", "#fddbc7", "#ef8a62", "#b2182b")
_MAX_LABELLED_CELLS = 1200
_MIN_ON_A_TIME_AXIS = 8
_MIN_IF_RARE = 24
_RARE_DAYS = 35
_SILENCE = pd.Timedelta(days=10)


def _colours(values: Floats, unit: str, is_change: bool) -> Trace:
    """Logarithmic where one distressed name would wash out the rest."""
    known = values[np.isfinite(values)]
    bar: dict[str, Any] = {
        "title": {"text": unit},
        "thickness": 12,
        "outlinewidth": 0,
        "lenmode": "pixels",
        "len": 200,
        "y": 1,
        "yanchor": "top",
    }
    palette = _CHANGES if is_change else _LEVELS
    scale = {
        "colorscale": [[i / (len(palette) - 1), c] for i, c in enumerate(palette)],
        "colorbar": bar,
    }
    if is_change:
        reach = float(np.quantile(np.abs(known), 0.98)) if len(known) else 0.0
        return scale | {"z": rounded(values), "zmin": -(reach or 1), "zmax": reach or 1}
    positive = known[known > 0]
    low, high = np.quantile(positive, [0.02, 0.998]) if len(positive) else (1.0, 1.0)
    if high < 8 * low:
        return scale | {"z": rounded(values)}
    steps = (1, 3) if high > 200 * low else (1, 2, 5)
    ticks = [
        tick
        for power in range(-4, 7)
        for step in steps
        if low <= (tick := step * 10.0**power) <= high
    ]
    bar |= {"tickvals": np.log10(ticks).tolist(), "ticktext": [f"{tick:g}" for tick in ticks]}
    bar["title"] = {"text": f"{unit}, log"}
    return scale | {
        "z": rounded(np.log10(np.maximum(values, low)), 3),
        "zmin": np.log10(low),
        "zmax": np.log10(high),
    }


def _suit_a_time_axis(day: Ints) -> bool:
    """A lone day would have no width, a few be labelled by the hour, and rare ones fill months."""
    is_rare = len(day) < _MIN_IF_RARE and len(day) > 1 and np.median(np.diff(day)) > _RARE_DAYS
    return len(day) >= _MIN_ON_A_TIME_AXIS and not is_rare


def _with_gaps(columns: Sequence[pd.Timestamp]) -> list[pd.Timestamp]:
    """A cell reaches half way to its neighbour, so a silence needs a blank one at each end."""
    steps = [pd.Timedelta(0), *(b - a for a, b in pairwise(columns)), pd.Timedelta(0)]
    blanks = []
    for at, (before, after) in enumerate(pairwise(columns)):
        usual = max(steps[at], steps[at + 2])  # Daily quotes may give way to weekly ones.
        if after - before > max(3 * usual, _SILENCE):
            blanks += [before + usual, after - usual]
    return sorted([*columns, *blanks])


def heatmap(
    key: str,
    cells: pd.DataFrame,
    columns: Sequence[Any],
    view: View[Any],
    *,
    unit: str,
    is_change: bool,
    marks: Mapping[str, tuple[Any, str]],
) -> dcc.Graph:
    """Cells have row, column, value and _href; rows appear in the order of first mention.

    Each mark has a legend name, the cells that it flags and a Plotly symbol; cells
    then have a status too.
    """
    is_dated = isinstance(columns[0], pd.Timestamp)
    is_timeline = is_dated and _suit_a_time_axis(days(columns))
    columns = _with_gaps(columns) if is_timeline else columns
    rows = cells.drop_duplicates("row")
    values = cells.pivot(index="row", columns="column", values="value")
    matrix = values.reindex(index=rows["row"], columns=list(columns)).to_numpy(float)
    text = "%{customdata:+,.2f}" if is_change else "%{customdata:,.2f}"
    trace = _colours(matrix, unit, is_change) | {
        "type": "heatmap",
        "x": iso(columns) if is_dated else list(columns),
        "y": [plain(row) for row in rows["row"]],
        "customdata": rounded(matrix, 3),
        "ygap": 1,
        "xgap": 0 if is_timeline else 1,
        "hoverongaps": False,
        "hovertemplate": (
            f"%{{y}}<br>%{{x{'|%Y-%m-%d' if is_timeline else ''}}}: <b>{text} "
            f"{unit}</b><extra></extra>"
        ),
        "meta": {"hrefs": rows["_href"].tolist(), "dated": is_dated},
    }
    if not is_timeline and matrix.size <= _MAX_LABELLED_CELLS:
        style = "+,.2f" if is_change else ",.2f"
        labels = [["" if np.isnan(cell) else format(cell, style) for cell in row] for row in matrix]
        trace |= {"text": labels, "texttemplate": "%{text}", "textfont": {"size": 11}}
    traces = [trace]
    for name, (is_marked, symbol) in marks.items():
        if len(marked := cells[is_marked]):
            traces.append(_marks(marked, name, symbol, is_dated))
    row_height = 30 if len(rows) <= 12 else 22 if len(rows) <= 25 else 16
    fixed = {"showgrid": False, "zeroline": False}
    return chart(
        key,
        traces,
        view,
        x=fixed
        | (
            {"type": "date", "range": _date_range(columns)}
            if is_timeline
            else {"type": "category", "side": "top", "fixedrange": True}
        ),
        y=fixed
        | {
            "type": "category",
            "range": [len(rows) - 0.5, -0.5],
            "fixedrange": True,
            "dtick": 1,
            "tickfont": {"size": 11},
        },
        height=max(row_height * len(rows) + 64, 250),
    )


def _marks(cells: pd.DataFrame, name: str, symbol: str, is_dated: bool) -> Trace:
    """A mark on a blank cell stands in for it: it gives the status, and takes the click."""
    is_blank = cells["value"].isna().all()
    outline = {"color": "#868e96", "width": 1.2} if is_blank else {"color": "#212529", "width": 0.4}
    hover = {
        "text": cells["status"].tolist(),
        "hovertemplate": "%{y}<br>%{x}: %{text}<extra></extra>",
    }
    return {
        "name": name,
        "x": iso(cells["column"]) if is_dated else cells["column"].tolist(),
        "y": [plain(row) for row in cells["row"]],
        "mode": "markers",
        "marker": {"symbol": symbol, "size": 5, "color": "#ffffff", "line": outline},
        "meta": {"hrefs": cells["_href"].tolist(), "dated": is_dated},
    } | (hover if is_blank else {"hoverinfo": "skip"})


def _date_range(columns: Sequence[pd.Timestamp]) -> list[str]:
    """Without the padding that markers would add."""
    half = (columns[-1] - columns[0]) / (2 * len(columns) - 2)
    return [str(columns[0] - half), str(columns[-1] + half)]
