"""The evidence for an issuer's move: the median move of its bonds, day by day."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, iso, rounded
from dashboard.components.panel import Panel
from dashboard.view import NoData, View
from engine.alerts.bands import issuer_move_history


def span_around(view: View[Any], day: date) -> tuple[date, date]:
    """The three months before an alert, and as much of the week after it as the view may see."""
    last_visible = max(view.state.asof or date.max, day)
    return day - timedelta(91), min(day + timedelta(7), last_visible)


def _moves(view: View[Any], alerts: pd.DataFrame) -> pd.DataFrame:
    alert = alerts.iloc[0]
    first, last = span_around(view, alert["date"].date())
    rows = issuer_move_history(view.reader, int(alert["issuer_id"]), alert["market"], first, last)
    if rows.empty:
        raise NoData("This revision has no moves of these bonds.")
    shown: pd.DataFrame = rows.assign(alert=rows["date"] == alert["date"])
    return shown


def _draw(rows: pd.DataFrame, view: View[Any]) -> Any:
    day = iso(rows["date"])
    bars = {
        "name": "Median move",
        "type": "bar",
        "x": day,
        "y": rounded(rows["change_bp"], 2),
        "customdata": rows["bonds"].tolist(),
        "marker": {"color": [COLOURS[3] if alert else COLOURS[0] for alert in rows["alert"]]},
        "hovertemplate": "%{y:+.1f} bp over %{customdata} bonds on %{x|%Y-%m-%d}<extra></extra>",
    }
    limits = [
        {
            "name": "Threshold",
            "x": day,
            "y": rounded(side * rows["limit_bp"], 2),
            "mode": "lines",
            "line": {"color": COLOURS[8], "dash": "dot", "width": 1},
            "showlegend": side > 0,
        }
        for side in (1, -1)
    ]
    x = {"type": "date"}
    return chart("case-issuer", [bars, *limits], view, x=x, y=axis_title("bp"), height=280)


def issuer_panel(alerts: Callable[[View[Any]], pd.DataFrame]) -> Panel:
    return Panel(
        "case-issuer",
        "Median move of its bonds",
        units="bp",
        method=(
            "The median move of the issuer's usable bonds of this kind. Its usual size is a "
            "weighted root mean square of the last four months' moves, in which large ones are "
            "clipped."
        ),
        data=lambda view: _moves(view, alerts(view)),
        draw=_draw,
        columns=7,
    )
