"""The History tab: base correlations through time, as lines and as a heatmap."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from dashboard.components.charts import history_chart, history_line, iso
from dashboard.components.controls import Control
from dashboard.components.filters import Period, period_control
from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.correlation import choices
from dashboard.view import NoData, View, link
from db.schema.tranches import CORRELATIONS, TRANCHE_KEY

_MAX_COLUMNS = 260


class HistoryState(choices.IndexState, Period, frozen=True):
    show: Literal["level", "change"] = "level"


def _controls(view: View[HistoryState]) -> list[Control]:
    show = {"level": "Level", "change": "Change"}
    heat = Control("show", "Heatmap", "segments", view.state.show, show)
    return [*choices.index_controls(view), period_control(view), heat]


def _history(view: View[HistoryState]) -> pd.DataFrame:
    span, where = view.state.span(choices.latest_day(view)), choices.where(view)
    columns = [*TRANCHE_KEY, "tenor", "index_bp", "base", "status"]
    rows = view.cached(
        lambda: choices.on_the_run(view.reader.rows(CORRELATIONS, columns, *span, **where)),
        *("correlation history", span, where),
    )
    if rows["base"].isna().all():
        raise NoData("No strike is calibrated in this period.")
    rows = rows[rows.groupby("detach_pct")["base"].transform("count") > 0]
    return rows.sort_values(["date", "base"]).drop_duplicates(["date", "detach_pct"])


def _draw_lines(rows: pd.DataFrame, view: View[HistoryState]) -> Any:
    days, traces = rows.drop_duplicates("date"), []
    for place, (strike, own) in enumerate(rows.dropna(subset="base").groupby("detach_pct")):
        during = days["date"][days["date"].between(own["date"].min(), own["date"].max())]
        line = f"0–{strike:g}%", own["date"], 100 * own["base"], place, "%"
        traces.append(history_line(*line, failed=during[~during.isin(own["date"])]))
    rolls = days[days["maturity"].diff() > pd.Timedelta(0)]
    if len(rolls):
        traces.append(
            {
                "name": "Index roll",
                "x": iso(rolls["date"]),
                "y": [round(100 * rows["base"].min() - 3, 1)] * len(rolls),
                "text": iso(rolls["maturity"]),
                "mode": "markers",
                "marker": {"symbol": "triangle-up", "size": 8, "color": "#888888"},
                "hovertemplate": "On %{x|%Y-%m-%d}, to %{text}",
            }
        )
    return history_chart("correlation-history", traces, view, "%", height=360)


def _cells(view: View[HistoryState]) -> pd.DataFrame:
    rows = _history(view)
    days = rows["date"].unique()
    sampled = days[::-1][:: -(-len(days) // _MAX_COLUMNS)]
    rows = rows[rows["date"].isin(sampled)]
    points = 100 * rows["base"]
    if view.state.show == "change":
        points = points.groupby(rows["detach_pct"]).diff()
    rows = rows.assign(value_pct=points).sort_values(["detach_pct", "date"], ascending=False)
    return rows[["date", "detach_pct", "value_pct", "status"]]


def _draw_cells(rows: pd.DataFrame, view: View[HistoryState]) -> Any:
    cells = pd.DataFrame(
        {
            "row": [f"0–{strike:g}%" for strike in rows["detach_pct"]],
            "column": rows["date"],
            "value": rows["value_pct"],
            "status": rows["status"],
            "_href": link("/correlation", **choices.where(view)),
        }
    )
    is_change = view.state.show == "change"
    marks = {
        "Cannot be fitted": ((rows["status"] == "unreachable").to_numpy(), "x"),
        "Arbitrage": (np.isin(rows["status"], ["arbitrage", "inverted_spreads"]), "circle"),
    }
    unit, columns = "points" if is_change else "%", sorted(set(rows["date"]))
    return heatmap(
        "correlation-heatmap", cells, columns, view, unit=unit, is_change=is_change, marks=marks
    )


_PANELS = (
    Panel(
        "correlation-history",
        "Base correlation",
        "%, standard model",
        "Each day's latest maturity whose remaining life rounds to the tenor. A triangle marks a "
        "roll, where the maturity moves on and part of the change is the contract's own.",
        _history,
        _draw_lines,
    ),
    Panel(
        "correlation-heatmap",
        "Strike by time",
        "click a cell for that day's skew",
        f"At most {_MAX_COLUMNS} evenly spaced quoted days; zoom in for more. A change is from "
        "the column before.",
        _cells,
        _draw_cells,
    ),
)

TABS = [Tab("history", "History", 20, HistoryState, lambda view: _PANELS, _controls)]
