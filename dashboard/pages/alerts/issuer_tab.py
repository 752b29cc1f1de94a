"""The Alerts tab of an issuer's page."""

from typing import Any

import pandas as pd
from dash import html

from dashboard.access.rights import current_person
from dashboard.components import alert_items as items
from dashboard.components.forms import action_form
from dashboard.components.issuer import issuer_id
from dashboard.components.panel import Panel
from dashboard.page import Tab
from dashboard.pages.alerts.watchlist import WATCH
from dashboard.state import State
from dashboard.view import View, link
from engine.alerts.attention import inbox_items
from engine.alerts.moves import merged_issuers
from engine.alerts.watchlists import watched_groups
from engine.market.instruments import issuer_item

_MAX_SHOWN = 50


def _group(view: View[Any]) -> str:
    return issuer_item(issuer_id(view))


def _alerts(view: View[State]) -> pd.DataFrame:
    """Its own part of a market-wide day is an item too."""
    items.require_search(view)
    own = items.alerts_up_to(view, issuer_id=merged_issuers(view.reader, issuer_id(view)))
    return items.listing(view, inbox_items(own.assign(about=own["group"], item_rule=own["rule"])))


def _draw(rows: pd.DataFrame, view: View[State]) -> html.Div:
    is_watched = _group(view) in watched_groups(view.reader, current_person().name)
    label = "Take off my watchlist" if is_watched else "Add to my watchlist"
    fixed = {"target": _group(view), "watch": "no" if is_watched else "yes"}
    footer: list[Any] = [action_form(WATCH, label, fixed=fixed)]
    if len(rows) > _MAX_SHOWN:
        name = view.issuers.loc[issuer_id(view), "issuer"]
        footer.append(html.A(f"All {len(rows):,}", href=link("/alerts", show="all", find=name)))
    shown = items.draw_items(rows.head(_MAX_SHOWN)) if len(rows) else html.P("None was raised.")
    return html.Div([html.Div(footer, className="list-header"), shown])


_PANEL = Panel(
    "issuer-alerts",
    "Alerts",
    units="the latest first",
    method=(
        "Its alerts of one day and rule are one item. States are today's, whatever the as-of date."
    ),
    data=_alerts,
    draw=_draw,
    kind="figures",
    is_live=True,
    changes_with=items.workflow_version,
)

ISSUER_TABS = [Tab("alerts", "Alerts", order=15, state=State, panels=lambda view: [_PANEL])]
