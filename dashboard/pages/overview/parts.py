"""What the overview and the brief both show."""

from contextlib import suppress
from datetime import date
from typing import Any

import pandas as pd
from dash import html

from dashboard.components import alert_items as items
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.components.spread_board import latest_date
from dashboard.pages.overview import day
from dashboard.view import NoData, View
from db.frames import each_row
from engine.alerts.attention import inbox_items
from engine.alerts.inbox import plural, ranked
from engine.alerts.overview import inputs_behind
from engine.alerts.rules.feeds import missed_weekdays

VERDICT_METHOD = (
    "A day is market-wide if the move of a market's median issuer is itself unusual. A market is "
    "stressed if half its issuers stand 25% and 10 bp above their past year's median. A day is "
    "busier than usual if at least three issuers move unusually, and a larger share than on 95% of "
    "the past year's days. An index is the mean of its members' usable spreads, and its change "
    "that of the members of both days. A series counts as an issuer. Government bonds raise "
    "alerts, but are in no index or count of stale quotes."
)


def title(view: View[Any]) -> str:
    try:
        return f"{latest_date(view):%A %d %B %Y}"
    except NoData:
        return "Today"


def _figures(view: View[Any]) -> list[Figure]:
    figures = day.level_figures(view)
    with suppress(NoData):
        figures += day.breadth_figures(view)
    return figures


def headline(view: View[Any]) -> pd.DataFrame:
    """The first row is the verdict, with its tone in place of an address."""
    figures = view.cached(lambda: _figures(view), "day's figures", latest_date(view))
    try:
        tone, words, sentence = day.verdict(view)
    except NoData as empty:
        tone = "unknown"
        words = "Not judged yet"
        sentence = str(empty)
    return figure_table([Figure("Verdict", words, sentence, tone), *figures])


def draw_headline(rows: pd.DataFrame, view: View[Any]) -> html.Div:
    _, words, sentence, tone = rows.iloc[0]
    today = view.state.asof or (None if view.state.revision else date.today())
    missed = missed_weekdays(latest_date(view), today) if today else 0
    verdict = [html.Strong(words), html.Span(sentence)]
    if missed > 1:
        behind = f"The data is {plural(missed, 'weekday')} behind."
        verdict.append(html.Span(behind, className="behind"))
    return html.Div([html.Div(verdict, className=f"verdict {tone}"), draw_figures(rows[1:], view)])


def days_items(view: View[Any]) -> pd.DataFrame:
    """The largest widening first."""
    items.require_search(view)
    found = inbox_items(day.days_alerts(view))
    return items.listing(view, ranked(found))


def draw_movers(rows: pd.DataFrame, _view: View[Any]) -> html.Table:
    body = [
        [
            html.A(row.instrument, href=href),
            number(row.spread_bp),
            html.Span(
                number(row.change_bp, signed=True),
                className="wider" if row.change_bp > 0 else "tighter",
            ),
            number(row.score, signed=True),
        ]
        for row, href in zip(each_row(rows), rows["_href"], strict=True)
    ]
    return items.table(["Instrument", ">Spread", ">Move", ">Score"], body)


def draw_stale(rows: pd.DataFrame, view: View[Any], max_rows: int) -> html.Div:
    parts: list[Any] = []
    if behind := inputs_behind(view.reader, latest_date(view)):
        said = "; ".join(f"{name} end on {last}" for name, last in behind.items())
        parts.append(html.P(f"{said[:1].upper()}{said[1:]}.", className="behind"))
    shown = rows.head(max_rows)
    body = [
        [
            html.A(row.instrument, href=href),
            number(row.spread_bp),
            f"{row.last_move:%Y-%m-%d}",
            row.weekdays,
        ]
        for row, href in zip(each_row(shown), shown["_href"], strict=True)
    ]
    headers = ["Instrument", ">Spread", ">Last moved", ">Weekdays"]
    parts.append(
        items.table(headers, body) if body else html.P("No quote is stale.", className="aside")
    )
    if len(rows) > max_rows:
        parts.append(html.P(f"And {len(rows) - max_rows:,} more.", className="aside"))
    return html.Div(parts)
