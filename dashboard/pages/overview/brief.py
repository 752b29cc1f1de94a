"""The daily brief: the day on a sheet of paper."""

from contextlib import suppress
from typing import Any

import pandas as pd
from dash import html

from dashboard.components import alert_items as items
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.overview import day, parts
from dashboard.pages.overview.notices import draw_notices, notices
from dashboard.state import State
from dashboard.view import NoData, View

_MAX_ALERTS = 40
_MAX_MOVERS = 10
_MAX_STALE = 10


def _draw(rows: pd.DataFrame, view: View[State]) -> html.Div:
    alerts: list[Any] = [items.draw_items(rows.head(_MAX_ALERTS)) if len(rows) else html.P("None.")]
    if len(rows) > _MAX_ALERTS:
        alerts.append(html.P(f"And {len(rows) - _MAX_ALERTS:,} more."))
    sections = {"Alerts": alerts}
    if len(data_alerts := notices(view)):
        sections["Data alerts"] = [draw_notices(data_alerts, view)]
    with suppress(NoData):
        sections["Largest movers, bp"] = [parts.draw_movers(day.movers(view, _MAX_MOVERS), view)]
    sections["What is stale"] = [parts.draw_stale(day.stale(view), view, _MAX_STALE)]
    source = f"Spreadwatch, revision {view.reader.snapshot.revision}. States are those of today."
    button = html.Button("Print", className="button main", **{"data-print": ""})  # type: ignore[arg-type]
    return html.Div(
        [
            html.Div([button, "Choose another day with As of, above."], className="list-header"),
            parts.draw_headline(parts.headline(view), view),
            *(html.Section([html.H3(title), *body]) for title, body in sections.items()),
            html.P(source, className="aside"),
        ],
        className="brief",
    )


def _panels(view: View[State]) -> list[Panel]:
    title = f"Daily brief: {parts.title(view)}"
    method = parts.VERDICT_METHOD
    return [
        Panel(
            "brief",
            title,
            units="",
            method=method,
            data=parts.days_items,
            draw=_draw,
            kind="figures",
            is_live=True,
            changes_with=items.workflow_version,
        )
    ]


TABS = [Tab("brief", "Daily brief", order=20, state=State, panels=_panels)]
