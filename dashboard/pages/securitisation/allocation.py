"""Who gets the value of a new issue, under each way to allocate and price it."""

from typing import Any

import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, rounded
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.pages.securitisation import drawing
from dashboard.pages.securitisation.issue_terms import (
    LEGEND,
    Issue,
    plot,
    typed_issue,
)
from dashboard.view import NoData, View
from engine.analytics.securitisation.allocation import (
    best_uniform_rule,
    proceeds_by_informed_share,
    proceeds_by_regime,
)
from engine.analytics.securitisation.new_issue import NewIssue

_TAKERS = {
    "proceeds": "The issuer's proceeds",
    "informed_profit": "Informed buyers' profit",
    "uninformed_profit": "Other buyers' profit",
}


def _issue_to_allocate(view: View[Issue]) -> NewIssue:
    issue = typed_issue(view)
    if not issue.is_possible:
        raise NoData(
            "No belief reaches the cut-off, so there is no issue and there are no proceeds."
        )
    if issue.informed_share == 0:
        raise NoData("Without informed buyers there is nobody to allocate to for information.")
    return issue


def _proceeds(view: View[Issue]) -> pd.DataFrame:
    return proceeds_by_regime(_issue_to_allocate(view))


def _draw_split(rows: pd.DataFrame, view: View[Issue]) -> Any:
    labels = (rows["allocation"] + ": " + rows["pricing"].str.lower()).tolist()
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": rounded(100 * rows[column] / rows["value"], 2),
            "y": labels,
            "marker": {"color": COLOURS[index]},
            "hovertemplate": "%{y}: %{x:.1f}%",
        }
        for index, (column, name) in enumerate(_TAKERS.items())
    ]
    x = axis_title("% of the issue's value") | {"range": [0, 100]}
    y = {"autorange": "reversed"}
    return chart(
        "split", traces, view, x=x, y=y, height=230, barmode="stack", legend=LEGEND, annotations=[]
    )


def _rule(view: View[Issue]) -> pd.DataFrame:
    return best_uniform_rule(_issue_to_allocate(view))


def _draw_rule(rows: pd.DataFrame, view: View[Issue]) -> Any:
    gap = {"fill": "tonexty", "fillcolor": "rgba(230,159,0,0.18)"}
    traces = [
        drawing.line("Unit price", rows["belief"], rows["price"], 0),
        drawing.line("Value", rows["belief"], rows["value"], 1) | gap,
        drawing.line("Informed allocation", rows["belief"], rows["allocation"], 2),
    ]
    return plot("rule", traces, view, "Reported belief", "0 to 1")


def _by_share(view: View[Issue]) -> pd.DataFrame:
    return proceeds_by_informed_share(_issue_to_allocate(view))


def _draw_by_share(rows: pd.DataFrame, view: View[Issue]) -> Any:
    repaid = typed_issue(view).repaid
    shares = rows["informed_pct"]
    names = {"discriminatory": "Discriminatory", "uniform_best": "Uniform"}
    traces = []
    for index, (column, name) in enumerate(names.items()):
        traces.append(drawing.line(name, shares, rows[column], index))
        if repaid < 1:  # Proceeds are proportional to the share repaid.
            whole = drawing.line("If all is repaid", shares, rows[column] / repaid, index)
            whole["line"]["dash"] = "dot"
            traces.append(whole | {"showlegend": index == 1})
    return plot("by-share", traces, view, "Informed buyers, %", "Expected proceeds")


_ALLOCATION = (
    "On the scale from 0 to 1, with a failed issue counted as zero: the gaps are far wider than a "
    "desk's, so compare the rules and not the levels. When the issuer allocates, informed buyers "
    "earn just enough to report their belief truly. When they order freely, the unit price is "
    "the quantity to the power of the exponent, and under discrimination one uninformed buyer may "
    "earn at most the allowed share of the informed profit."
)
_COLUMNS = (
    Column("allocation", "Allocation", width=136),
    Column("pricing", "Pricing", width=140),
    Column("proceeds", "Proceeds", "number", digits=4, width=80),
    Column("informed_profit", "Informed profit", "number", digits=4, width=110),
    Column("uninformed_profit", "Others' profit", "number", digits=4, width=102),
    Column("value", "Value", "number", digits=4, width=66),
    Column("proceeds_if_issued", "If issued", "number", digits=4, width=78),
    Column("underpricing_pct", "Underpricing, %", "number", digits=1, width=116),
    Column("status", "Status", "status", width=130),
)
PANELS = (
    Panel(
        "split",
        "Who gets the value",
        units="expected",
        method=_ALLOCATION,
        data=_proceeds,
        draw=_draw_split,
    ),
    Panel(
        "proceeds",
        "Proceeds and profits",
        units="expected, on a scale from 0 to 1",
        method=_ALLOCATION,
        data=_proceeds,
        draw=lambda rows, view: grid("proceeds", rows, _COLUMNS),
        kind="table",
    ),
    Panel(
        "rule",
        "The best rule at one price",
        units="",
        method=_ALLOCATION,
        data=_rule,
        draw=_draw_rule,
        columns=6,
    ),
    Panel(
        "by-share",
        "Proceeds by regime",
        units="",
        method=_ALLOCATION,
        data=_by_share,
        draw=_draw_by_share,
        columns=6,
    ),
)
