"""The chart theme, and line charts. Figures are plain dictionaries, which is faster.

The style sheet recolours text and grid lines for the dark theme.
"""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
from dash import dcc

from dashboard.view import View
from engine.market.arrays import Floats, days, floats, group_starts

Trace = dict[str, Any]
# Okabe and Ito's colour-blind-safe palette, then Tol's.
LEFT_OUT_COLOUR = "#9aa5b3"
COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#999933",
    "#8866CC",
    "#888888",
    "#AA4455",
)
FONT = "-apple-system, 'Segoe UI', Roboto, 'Liberation Sans', system-ui, sans-serif"
_DASHES = ("solid", "dot", "dash", "dashdot")
_MAX_POINTS = 700
_MIN_UNMARKED = 30
_GAP_DAYS = 10
_AXIS = {
    "gridcolor": "#e6e8eb",
    "zerolinecolor": "#adb5bd",
    "automargin": True,
    "ticklabelstandoff": 4,
}


def plain(text: object) -> str:
    """Plotly renders some HTML in labels; users' text must stay text."""
    return escape(str(text), quote=False)


def rounded(values: Any, digits: int = 4) -> list[Any]:
    """For JSON: short, and with gaps as null."""
    array = np.asarray(values, float)
    cells: list[Any] = np.where(np.isfinite(array), array.round(digits), None).tolist()  # type: ignore[call-overload]
    return cells


def iso(dates: Any) -> list[str]:
    texts: list[str] = np.datetime_as_string(np.asarray(dates, "datetime64[D]")).tolist()
    return texts


def style(index: int) -> dict[str, Any]:
    turn, place = divmod(index, len(COLOURS))
    return {"color": COLOURS[place], "dash": _DASHES[turn % len(_DASHES)], "width": 1.6}


def chart(
    key: str,
    traces: Sequence[Trace],
    view: View[Any],
    *,
    x: dict[str, Any] | None = None,
    y: dict[str, Any] | None = None,
    height: int = 320,
    **layout: Any,
) -> dcc.Graph:
    """A trace's meta may hold `href`, or `hrefs` by point or heatmap row, for clicks to follow.

    With `dated` in its meta, the date that was clicked becomes the as-of date.
    """
    mark = {
        "text": "simulated",
        "xref": "paper",
        "yref": "paper",
        "x": 1,
        "y": 1,
        "yanchor": "bottom",
        "showarrow": False,
        "opacity": 0.6,
        "font": {"size": 10},
    }
    if "yaxis2" not in layout and all(one.get("type") != "heatmap" for one in traces):
        mark |= {"xanchor": "left", "yanchor": "top", "textangle": 90}  # Clear of the legend.
    layout = {
        "height": height,
        "margin": {"l": 8, "r": 15, "t": 22, "b": 8},
        "font": {
            "family": FONT,
            "size": 12,
            "color": "#343a40",
        },
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "xaxis": _AXIS | (x or {}),
        "yaxis": _AXIS | (y or {}),
        "showlegend": True,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1, "bgcolor": "#ffffff", "font": {"color": "#212529"}},
        "annotations": [mark] if view.is_simulated else [],
    } | layout
    return dcc.Graph(
        id={"chart": key},
        figure={"data": list(traces), "layout": layout},
        config={"displayModeBar": False, "doubleClick": "autosize", "showTips": False},
        responsive=True,
        style={"height": height},
    )


def axis_title(text: str) -> dict[str, Any]:
    return {"title": {"text": text, "standoff": 6, "font": {"size": 12}}}


def _extremes(values: Floats) -> list[int]:
    """Where each stretch has its low and its high."""
    stretch = np.arange(len(values)) * (_MAX_POINTS // 2) // len(values)
    first = group_starts(stretch)[:-1]
    return [at for sign in (1, -1) for at in np.lexsort((sign * values, stretch))[first].tolist()]


def history_line(
    name: str, dates: Any, values: Any, index: int, unit: str, *, failed: Any = (), **extra: Any
) -> Trace:
    """Thinned to each stretch's high and low, so that spikes survive.

    Gaps stay gaps: long silences, and the `failed` days, on which a result was to be expected.
    """
    day = days(dates)
    value = floats(values)
    kept = np.argsort(day, kind="stable")
    kept = kept[~np.isnan(value[kept])]
    day = day[kept]
    value = value[kept]
    is_sparse = len(kept) < _MIN_UNMARKED
    gap_ends = np.flatnonzero(np.diff(day) > _GAP_DAYS) + 1
    # Weekly or monthly data is not all gaps.
    gap_ends = gap_ends[:0] if 2 * len(gap_ends) > len(day) > 4 else gap_ends
    breaks = np.union1d(day[gap_ends] - 1, days(failed))
    if len(day) > _MAX_POINTS:
        after = np.searchsorted(day, breaks)
        ends = np.clip([0, len(day), *after, *(after - 1)], 0, len(day) - 1)
        kept = np.union1d(_extremes(value), ends)
        day = day[kept]
        value = value[kept]
    place = np.searchsorted(day, breaks)
    day = np.insert(day, place, breaks)
    value = np.insert(value, place, np.nan)
    is_blank = np.r_[True, np.isnan(value), True]
    is_alone = is_blank[:-2] & is_blank[2:] & ~is_blank[1:-1]
    if is_alone.any() and not is_sparse:  # A line cannot show a quote between two gaps.
        marker = {"size": (5 * is_alone).tolist(), "opacity": 1, "line": {"width": 0}}
        extra = {"mode": "lines+markers", "marker": marker} | extra
    return {
        "name": plain(name),
        "x": iso(day),
        "y": rounded(value, 3),
        "mode": "lines+markers" if is_sparse else "lines",
        "line": style(index),
        "hovertemplate": f"%{{y:,.2f}}{unit} on %{{x|%Y-%m-%d}}",
    } | extra


def date_axis(traces: Sequence[Trace]) -> dict[str, Any]:
    x: dict[str, Any] = {"type": "date"}
    shown = np.array([day for trace in traces for day in trace["x"]], "datetime64[D]")
    if len(shown) and np.ptp(shown) < np.timedelta64(_GAP_DAYS, "D"):  # Or Plotly shows hours.
        x |= {"dtick": 86_400_000, "range": iso([shown.min() - 1, shown.max() + 1])}
    return x


def history_chart(
    key: str, traces: Sequence[Trace], view: View[Any], unit: str, **layout: Any
) -> dcc.Graph:
    """Logarithmic where one distressed name would flatten the rest."""
    values = np.array([value for trace in traces for value in trace["y"] if value is not None])
    is_wide = len(values) > 0 and values.min() > 0 and values.max() > 30 * np.quantile(values, 0.05)
    y = axis_title(f"{unit}, log scale" if is_wide else unit) | {"fixedrange": True}
    if is_wide:
        y |= {"type": "log", "dtick": "D2", "tickformat": ",~r", "minorloglabels": "complete"}
    return chart(key, traces, view, x=date_axis(traces), y=y, **layout)
