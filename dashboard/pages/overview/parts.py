"""What the overview and the brief both show."""

from contextlib import suppress
from datetime import date
from typing import Any

import pandas as pd
from dash import html

from dashboard.components import alert_items as items
from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.pages.overview import day
from dashboard.view import NoData, View
from db.frames import each_row
from db.schema.market import BOND_QUOTES, CDS_QUOTES, CURVES, SERIES
from engine.alerts.inbox import plural, ranked
from engine.alerts.rules.feeds import missed_weekdays

VERDICT_METHOD = (
    "A day is market-wide if the move of a market's median issuer is itself unusual. A market is "
    "stressed if half its issuers stand 25% and 10 bp above their past year's median. A day is "
    "busier than usual if at least three issuers move unusually, and a larger share than on 95% of "
    "the past year's days. An index is the mean of its members' usable spreads, and its change "
    "that of the members of both days. A series counts as an issuer. Government bonds raise "
    "alerts, but are in no index or count of stale quotes."
)
_SOURCES = {"CDS": CDS_QUOTES, "bond quotes": BOND_QUOTES, "curves": CURVES, "series": SERIES}


def title(view: View[Any]) -> str:
    try:
        return f"{items.latest(view):%A %d %B %Y}"
    except NoData:
        return "Today"


def _figures(view: View[Any]) -> list[Figure]:
    figures = day.level_figures(view)
    with suppress(NoData):
        figures += day.breadth_figures(view)
    return figures


def headline(view: View[Any]) -> pd.DataFrame:
    """The first row is the verdict, with its tone in place of an address."""
    figures = view.cached(lambda: _figures(view), "day's figures", items.latest(view))
    try:
        tone, words, sentence = day.verdict(view)
    except NoData as empty:
        tone, words, sentence = "unknown", "Not judged yet", str(empty)
    return figure_table([Figure("Verdict", words, sentence, tone), *figures])


def draw_headline(rows: pd.DataFrame, view: View[Any]) -> html.Div:
    _, words, sentence, tone = rows.iloc[0]
    today = view.state.asof or (None if view.state.revision else date.today())
    missed = missed_weekdays(items.latest(view), today) if today else 0
    old = [html.Span(f"The data is {plural(missed, 'weekday')} behind.", className="behind")]
    verdict = [html.Strong(words), html.Span(sentence), *old * (missed > 1)]
    return html.Div([html.Div(verdict, className=f"verdict {tone}"), draw_figures(rows[1:], view)])


def days_items(view: View[Any]) -> pd.DataFrame:
    """The largest widening first."""
    items.require_search(view)
    found = items.items_with(day.days_alerts(view))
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


def draw_stale(rows: pd.DataFrame, view: View[Any], most: int) -> html.Div:
    latest, shown = items.latest(view), rows.head(most)
    ends = {name: view.reader.last_date(table, latest) for name, table in _SOURCES.items()}
    behind = [f"{name} end on {last}" for name, last in ends.items() if last and last < latest]
    said = "; ".join(behind)
    parts: list[Any] = [html.P(f"{said[:1].upper()}{said[1:]}.", className="behind")] * bool(behind)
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
    more = [html.P(f"And {len(rows) - most:,} more.", className="aside")] * (len(rows) > most)
    return html.Div([*parts, *more])
