"""What the overview and the brief both show."""

from datetime import date
from typing import Any

import pandas as pd
from dash import html

from dashboard.components.figures import Figure, draw_figures, figure_table, number
from dashboard.pages.alerts import items
from dashboard.pages.overview import day
from dashboard.view import Empty, View
from db.frames import each_row
from db.schema.market import BOND_QUOTES, CDS_QUOTES, CURVES, SERIES
from engine.alerts.rules.feeds import missed_weekdays

VERDICT_METHOD = (
    "A day is market-wide if enough issuers move unusually: by default five, and a fifth of those "
    "scored. It is busier than usual if at least three do, and a larger share than on 95% of the "
    "past year's days. An index is its members' mean, and its change that of the members quoted on "
    "both days. An issuer counts by the median of its instruments; a series counts as an issuer."
)
_SOURCES = {"CDS": CDS_QUOTES, "bond quotes": BOND_QUOTES, "curves": CURVES, "series": SERIES}


def title(view: View[Any]) -> str:
    try:
        return f"{items.latest(view):%A %d %B %Y}"
    except Empty:
        return "Today"


def headline(view: View[Any]) -> pd.DataFrame:
    """The first row is the verdict, with its tone in place of an address."""
    items.latest(view)
    try:
        tone, words, sentence = day.verdict(view)
        figures = view.cached(
            lambda: [*day.index_figures(view), *day.breadth_figures(view)],
            *("day's figures", items.latest(view)),
        )
    except Empty as empty:
        tone, words, sentence, figures = (
            "unknown",
            "Not judged yet",
            str(empty),
            day.index_figures(view),
        )
    return figure_table([Figure("Verdict", words, sentence, tone), *figures])


def draw_headline(rows: pd.DataFrame, view: View[Any]) -> html.Div:
    _, words, sentence, tone = rows.iloc[0]
    today = view.state.asof or (None if view.state.revision else date.today())
    missed = missed_weekdays(items.latest(view), today) if today else 0
    old = [html.Span(f"The data is {day.plural(missed, 'weekday')} behind.", className="behind")]
    verdict = [html.Strong(words), html.Span(sentence), *old * (missed > 1)]
    return html.Div([html.Div(verdict, className=f"verdict {tone}"), draw_figures(rows[1:], view)])


def days_items(view: View[Any]) -> pd.DataFrame:
    """The gravest first."""
    items.require_search(view)
    found = items.items_with(day.days_alerts(view))
    order = found.sort_values(["is_wide", "grade"], ascending=[False, True], kind="stable")
    return items.listing(view, order)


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
