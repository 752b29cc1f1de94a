"""The Today tab."""

from typing import Any

import pandas as pd
from dash import html

from dashboard.components import alert_items as items
from dashboard.components.charts import COLOURS, axis_title, chart, iso, rounded
from dashboard.components.panel import Panel
from dashboard.components.spread_board import latest_date
from dashboard.components.spread_lines import INDEX_METHOD, draw_lines, index_lines
from dashboard.page import Tab
from dashboard.pages.overview import day, parts
from dashboard.pages.overview.notices import NOTICES, notices
from dashboard.state import State
from dashboard.view import NoData, View
from engine.alerts.attention import LASTING, top_items
from engine.alerts.bands import scored_spreads
from engine.alerts.summary import YEAR
from engine.analytics.spreads.indices import MARKETS

_TOP_ALERTS = 4
_TOP_MOVERS = 8
_TOP_STALE = 6


def _top_alerts(view: View[State]) -> pd.DataFrame:
    items.require_search(view)
    last = latest_date(view)
    return items.listing(view, top_items(items.alerts_up_to(view, last - LASTING), last))


def _draw_alerts(rows: pd.DataFrame, _view: View[State]) -> html.Div:
    none = html.P("No credit alert needs attention.", className="aside")
    shown = items.draw_items(rows.head(_TOP_ALERTS)) if len(rows) else none
    return html.Div([shown, html.A("Open the inbox", href="/alerts", className="panel-action")])


def _indices(view: View[State]) -> pd.DataFrame:
    last = latest_date(view)
    try:
        return index_lines(view, MARKETS, "all", last - YEAR, last)
    except NoData:
        if (shown := day.headline_spreads(view)).empty:
            raise
    shown = shown.set_index("item")
    rows = scored_spreads(view.reader, list(shown.index), last - YEAR, last)
    rows = rows.join(shown[["instrument", "_href"]], on="item", how="inner")
    return rows.rename(columns={"instrument": "name"})[["date", "name", "spread_bp", "_href"]]


def _draw_breadth(rows: pd.DataFrame, view: View[State]) -> Any:
    traces = [
        {
            "name": f"Unusually {side}",
            "type": "bar",
            "x": iso(rows["date"]),
            "y": rounded(sign * rows[f"{side}_pct"], 1),
            "customdata": rounded(rows[f"{side}_pct"], 1),
            "marker": {"color": colour},
            "hovertemplate": "%{customdata}% on %{x|%Y-%m-%d}",
            "meta": {"href": "/", "dated": True},
        }
        for side, sign, colour in (("wider", 1, COLOURS[3]), ("tighter", -1, COLOURS[0]))
    ]
    x = {"type": "date", "fixedrange": True}
    y = axis_title("% of issuers") | {"fixedrange": True}
    return chart("breadth", traces, view, x=x, y=y, height=230, barmode="relative", bargap=0)


_PANELS = (
    Panel(
        "top-alerts",
        "Top alerts",
        units="the day's, then those left from before",
        method=items.FOLDING_METHOD,
        data=_top_alerts,
        draw=_draw_alerts,
        kind="figures",
        columns=7,
        is_live=True,
        changes_with=items.workflow_version,
    ),
    Panel(
        "movers",
        "Largest movers",
        units="bp",
        method=(
            "Each issuer's largest move since a usable quote of the past week. Three or more bonds "
            "of a kind count by their median. The score is the move over its forecast volatility: "
            "beyond about 3, it is unusual."
        ),
        data=lambda view: day.movers(view, _TOP_MOVERS),
        draw=parts.draw_movers,
        kind="figures",
        columns=5,
    ),
    Panel(
        "year",
        "The past year",
        units="bp",
        method=f"{INDEX_METHOD} A store without indices shows its first few series.",
        data=_indices,
        draw=lambda lines, view: draw_lines("year", lines, view, 230),
        columns=6,
    ),
    Panel(
        "breadth",
        "Breadth of stress",
        units="click a day",
        method=(
            "Of the issuers with a scored move on each day, the share for which one raised an "
            "alert."
        ),
        data=day.breadth,
        draw=_draw_breadth,
        columns=6,
    ),
    Panel(
        "stale",
        "What is stale",
        units="bp; the most recent silence first",
        method=(
            "Quotes that are marked as not traded, or have stood still or stayed away for five "
            "weekdays while their curve or peers moved. They are those of the spread monitor."
        ),
        data=day.stale,
        draw=lambda rows, view: parts.draw_stale(rows, view, _TOP_STALE),
        kind="figures",
    ),
)


def _panels(view: View[State]) -> list[Panel]:
    title = parts.title(view)
    method = parts.VERDICT_METHOD
    return [
        Panel(
            "verdict",
            title,
            units="",
            method=method,
            data=parts.headline,
            draw=parts.draw_headline,
            kind="figures",
        ),
        *([NOTICES] if len(notices(view)) else []),
        *_PANELS,
    ]


TABS = [Tab("today", "Today", order=10, state=State, panels=_panels)]
