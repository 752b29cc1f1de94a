"""The Maturities tab: base correlation by strike and maturity."""

from typing import Any

import pandas as pd

from dashboard.components.heatmap import heatmap
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.correlation import choices
from dashboard.pages.correlation.choices import IndexState
from dashboard.pages.correlation.skew import skew_chart, skew_line
from dashboard.view import NoData, View, link
from db.schema.tranches import CORRELATIONS

_MONTH = pd.Timedelta(days=45)


def _surface(view: View[IndexState]) -> pd.DataFrame:
    """Other maturities trade less often, so this is the last day that quoted several."""
    last = view.last_full_day(CORRELATIONS, index=choices.index(view)) or choices.latest_day(view)
    rows = view.reader.rows(CORRELATIONS, None, last - _MONTH, last, index=choices.index(view))
    maturities = rows.groupby("date")["maturity"].nunique()
    day = max(maturities.index[maturities > 1], default=pd.Timestamp(last))
    rows = rows[rows["date"] == day].sort_values(["maturity", "detach_pct"])
    if rows["base"].isna().all():
        raise NoData(f"No strike is calibrated on {day:%Y-%m-%d}.")
    rows = rows[rows.groupby("detach_pct")["base"].transform("count") > 0]
    rows = rows.sort_values(["maturity", "base"]).drop_duplicates(["maturity", "detach_pct"])
    return rows[["date", "index", "tenor", "maturity", "index_bp", "detach_pct", "base", "status"]]


def _draw_lines(rows: pd.DataFrame, view: View[IndexState]) -> Any:
    traces = [
        skew_line(f"{own['tenor'].iloc[0]}, {own['index_bp'].iloc[0]:,.0f} bp", own, place)
        for place, (_, own) in enumerate(rows.groupby("maturity"))
    ]
    graph = skew_chart("maturity-skews", traces, view)
    graph.figure["layout"]["legend"]["title"] = {"text": f"On {rows['date'].iloc[0]:%Y-%m-%d}:"}
    return graph


def _draw_cells(rows: pd.DataFrame, view: View[IndexState]) -> Any:
    cells = pd.DataFrame(
        {
            "row": rows["tenor"] + rows["maturity"].dt.strftime(", %Y-%m-%d"),
            "column": [f"0–{strike:g}%" for strike in rows["detach_pct"]],
            "value": 100 * rows["base"],
            "status": rows["status"],
            "_href": [
                link("/correlation", index=choices.index(view), tenor=t) for t in rows["tenor"]
            ],
        }
    )
    columns = [f"0–{strike:g}%" for strike in sorted(set(rows["detach_pct"]))]
    marks = {"Cannot be fitted": ((rows["status"] == "unreachable").to_numpy(), "x")}
    graph = heatmap("surface", cells, columns, view, unit="%", is_change=False, marks=marks)
    graph.figure["layout"]["legend"] |= {"y": 0, "yanchor": "top"}  # type: ignore[attr-defined]
    return graph


_METHOD = (
    "The last day, within 45 of the latest, on which several maturities were quoted. Each maturity "
    "is calibrated by itself, with one correlation for each strike over its whole life."
)
_PANELS = (
    Panel(
        "maturity-skews", "Skew by maturity", "%, standard model", _METHOD, _surface, _draw_lines
    ),
    Panel("surface", "Surface", "base correlation, %", _METHOD, _surface, _draw_cells),
)

TABS = [
    Tab(
        "surface",
        "Maturities",
        40,
        IndexState,
        lambda view: _PANELS,
        lambda view: choices.index_controls(view)[:1],
    )
]
