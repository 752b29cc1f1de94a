"""The tab that shows the queue of notifications."""

from typing import Any

import pandas as pd
from dash import html

from dashboard.access.rights import Right
from dashboard.components.forms import action_form
from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.state import State
from dashboard.view import NoData, View
from dashboard.web.actions import Action, Done, Form
from db import notifications
from db.store import Store

_MAX_SHOWN = 500
_COLUMNS = (
    Column("queued_utc", "Queued, UTC", width=130),
    Column("title", "Notification", width=380),
    Column("destination", "Destination", width=150),
    Column("state", "State", width=100),
    Column("attempts", "Attempts", "number", 0),
    Column("outcome", "Last failure", width=260),
)


def _retry(store: Store, _form: Form) -> Done:
    return Done(f"{notifications.retry_failed(store):,} queued again.")


_RETRY = Action("retry-notifications", Form, _retry, Right.SUPERVISE)


def _queue(view: View[State]) -> pd.DataFrame:
    if (rows := notifications.read_latest(view.reader.store, _MAX_SHOWN)).empty:
        raise NoData(
            "Nothing has been sent. The operator names destinations (mail, Slack, Teams, webhooks) "
            "in the scheduler's NOTIFY_URLS; they cannot be set from a page."
        )
    rows = rows.assign(
        queued_utc=rows["queued_at"].dt.strftime("%Y-%m-%d %H:%M"),
        destination=rows["service"] + " " + rows["destination"].str[:6],
    )
    return rows[[column.field for column in _COLUMNS]]


def _draw(rows: pd.DataFrame, _view: View[State]) -> html.Div:
    parts: list[Any] = [grid("sent", rows, _COLUMNS)]
    if rows["state"].isin(["failed", "unconfirmed"]).any():
        question = "Send the failed and unconfirmed again? An unconfirmed one may arrive twice."
        retry = action_form(_RETRY, "Try the failed again", confirm=question)
        parts.append(html.Div(retry, className="list-footer"))
    return html.Div(parts)


_PANEL = Panel(
    "sent",
    "Notifications",
    units=f"the latest {_MAX_SHOWN}",
    method=(
        "Each item of the inbox goes once to each destination, unless it is historic. One that is "
        "not accepted is tried six more times, over 17 hours. One whose sender died while waiting "
        "for the answer is unconfirmed, and is not sent again by itself."
    ),
    data=_queue,
    draw=_draw,
    kind="table",
    is_live=True,
)

ACTIONS = [_RETRY]
TABS = [Tab("sent", "Notifications", order=60, state=State, panels=lambda view: [_PANEL])]
