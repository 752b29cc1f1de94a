"""The evidence for an issuer's move: the median move of its bonds, day by day."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import Any

import pandas as pd

from dashboard.components.charts import COLOURS, axis_title, chart, iso, rounded
from dashboard.components.panel import Panel
from dashboard.view import NoData, View
from engine.alerts.group_moves import issuer_moves
from engine.alerts.moves import read_moves
from engine.alerts.rules import ISSUER_MOVE, all_settings
from engine.alerts.watch import LOOK_BACK
from engine.market.arrays import dates

_SHOWN = timedelta(91)


def _moves(view: View[Any], alerts: pd.DataFrame) -> pd.DataFrame:
    alert = alerts.iloc[0]
    day = alert["date"].date()
    span = day - _SHOWN - LOOK_BACK, min(day + timedelta(7), max(view.state.asof or date.max, day))
    where = {"issuer_id": int(alert["issuer_id"]), "market": alert["market"]}
    rows = issuer_moves(read_moves(view.reader, ["spread_bp", "change_bp"], *span, **where))
    threshold = all_settings(view.reader)[ISSUER_MOVE].on(rows["day"].to_numpy())
    rows = rows.assign(date=dates(rows["day"]), limit_bp=threshold * rows["deviation_bp"])
    if (rows := rows[rows["date"] >= pd.Timestamp(day - _SHOWN)]).empty:
        raise NoData("This revision has no moves of these bonds.")
    columns = ["date", "bonds", "change_bp", "limit_bp", "score"]
    shown: pd.DataFrame = rows[columns].assign(alert=rows["date"] == alert["date"])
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
        "bp",
        "The median move of the issuer's usable bonds of this kind. Its usual size is a weighted "
        "root mean square of the last four months' moves, in which large ones are clipped.",
        lambda view: _moves(view, alerts(view)),
        _draw,
        columns=7,
    )
