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
from dashboard.pages.tranches import choices
from dashboard.view import NoData, View, link
from engine.analytics.tranches.skew import roll_days, sampled_history, skew_history

_MAX_COLUMNS = 260


class HistoryState(choices.IndexState, Period, frozen=True):
    show: Literal["level", "change"] = "level"


def _controls(view: View[HistoryState]) -> list[Control]:
    show = {"level": "Level", "change": "Change"}
    heat = Control("show", "Heatmap", "segments", value=view.state.show, options=show)
    return [*choices.index_controls(view), period_control(view), heat]


def _history(view: View[HistoryState]) -> pd.DataFrame:
    contract = choices.contract(view)
    first, last = view.state.span(choices.latest_day(view))
    rows = view.cached(
        lambda: skew_history(view.reader, contract, first, last),
        "skew history",
        contract,
        first,
        last,
    )
    if rows.empty:
        raise NoData("No strike is calibrated in this period.")
    return rows


def _draw_lines(rows: pd.DataFrame, view: View[HistoryState]) -> Any:
    days = rows["date"].drop_duplicates()
    traces = []
    for place, (strike, own) in enumerate(rows.dropna(subset="base").groupby("detach_pct")):
        during = days[days.between(own["date"].min(), own["date"].max())]
        failed = during[~during.isin(own["date"])]
        traces.append(
            history_line(
                f"0–{strike:g}%", own["date"], 100 * own["base"], place, "%", failed=failed
            )
        )
    rolls = roll_days(rows)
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
    return sampled_history(_history(view), _MAX_COLUMNS, as_change=view.state.show == "change")


def _draw_cells(rows: pd.DataFrame, view: View[HistoryState]) -> Any:
    cells = pd.DataFrame(
        {
            "row": [f"0–{strike:g}%" for strike in rows["detach_pct"]],
            "column": rows["date"],
            "value": rows["value_pct"],
            "status": rows["status"],
            "_href": link("/correlation", **choices.contract(view).where),
        }
    )
    is_change = view.state.show == "change"
    marks = {
        "Cannot be fitted": ((rows["status"] == "unreachable").to_numpy(), "x"),
        "Arbitrage": (np.isin(rows["status"], ["arbitrage", "inverted_spreads"]), "circle"),
    }
    unit = "points" if is_change else "%"
    columns = sorted(set(rows["date"]))
    return heatmap(
        "correlation-heatmap", cells, columns, view, unit=unit, is_change=is_change, marks=marks
    )


_PANELS = (
    Panel(
        "correlation-history",
        "Base correlation",
        units="%, standard model",
        method=(
            "Each day's latest maturity whose remaining life rounds to the tenor. A triangle marks "
            "a roll, where the maturity moves on and part of the change is the contract's own."
        ),
        data=_history,
        draw=_draw_lines,
    ),
    Panel(
        "correlation-heatmap",
        "Strike by time",
        units="click a cell for that day's skew",
        method=(
            f"At most {_MAX_COLUMNS} evenly spaced quoted days; zoom in for more. A change is from "
            "the column before."
        ),
        data=_cells,
        draw=_draw_cells,
    ),
)

TABS = [
    Tab(
        "history",
        "History",
        order=20,
        state=HistoryState,
        panels=lambda view: _PANELS,
        controls=_controls,
    )
]
