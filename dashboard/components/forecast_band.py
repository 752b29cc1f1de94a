"""An instrument's stored forecast bands, as a table and as chart traces."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from dashboard.components.charts import (
    COLOURS,
    Trace,
    history_chart,
    history_line,
    iso,
    plain,
    rounded,
)
from dashboard.view import NoData, View
from engine.alerts.bands import forecast_bands, scored_instruments
from engine.alerts.moves import after_merges, describe

BAND_METHOD = (
    "The band is where the move would have stayed 99 times in 100, as forecast from the moves "
    "before it: a GJR(1,1) volatility, times the second-lowest and second-highest of the last 399 "
    "scores. Under 250 earlier moves it borrows its peers' scores, or with too few of those uses "
    "the Student-t quantile; under 50 there is none. Days without a move have no band."
)
_MAX_POINTS = 400
_GAP = np.timedelta64(35, "D")


def instruments(view: View[Any]) -> pd.DataFrame:
    asof = view.state.asof
    return view.cached(lambda: scored_instruments(view.reader, asof), "scored instruments", asof)


def band(view: View[Any], item: str, first: date | None, last: date | None) -> pd.DataFrame:
    """The rows of `forecast_bands`, with the label that `draw_band` needs."""
    rows = forecast_bands(view.reader, item, first, last)
    if rows is None:
        raise NoData("This instrument has no scored moves in this period.")
    labels = describe(view.reader, after_merges(view.reader, [item]))["label"]
    return rows.assign(_label=labels.iloc[0])


def band_trace(name: str, rows: pd.DataFrame, index: int, **extra: Any) -> Trace:
    """A shaded outline. Over a long period it shows each stretch's lowest low and highest high."""
    rows = rows.dropna(subset="low_bp")
    day, low, high = (rows[column].to_numpy() for column in ("date", "low_bp", "high_bp"))
    x: list[Any] = []
    y: list[Any] = []
    size = len(day) // _MAX_POINTS + 1
    for run in np.split(np.arange(len(day)), np.flatnonzero(np.diff(day) > _GAP) + 1):
        if len(run):
            start = np.arange(0, len(run), size)
            at = iso(day[run][np.minimum(start + size // 2, len(run) - 1)])
            edges = np.maximum.reduceat(high[run], start), np.minimum.reduceat(low[run], start)
            x += [*at, *at[::-1], at[-1]]
            y += [*rounded(edges[0], 2), *rounded(edges[1][::-1], 2), None]
    red, green, blue = bytes.fromhex(COLOURS[index % len(COLOURS)][1:])
    shade = {"fill": "toself", "fillcolor": f"rgba({red},{green},{blue},0.2)"}
    outline = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
    return {"name": plain(name), "x": x, "y": y, **shade, **outline, **extra}


def draw_band(key: str, rows: pd.DataFrame, view: View[Any], height: int = 380) -> Any:
    raised = rows[rows["alert"]]
    marks = {
        "name": "Alert",
        "x": iso(raised["date"]),
        "y": rounded(raised["spread_bp"], 3),
        "customdata": [
            rounded(one, 2) for one in raised[["score", "low_bp", "high_bp"]].to_numpy()
        ],
        "mode": "markers",
        "marker": {"color": COLOURS[3], "size": 9, "symbol": "diamond"},
        "hovertemplate": "%{y:,.2f} bp on %{x|%Y-%m-%d}: a score of %{customdata[0]}, against "
        "a band of %{customdata[1]} to %{customdata[2]} bp",
    }
    line = history_line(rows["_label"].iloc[0], rows["date"], rows["spread_bp"], 0, " bp")
    traces = [band_trace("99% forecast band", rows, 0), line, marks]
    return history_chart(key, traces, view, "bp", height=height)
