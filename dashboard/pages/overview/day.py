"""The facts of one market day, from the stored summary, moves and indices."""

from datetime import date
from typing import Any

import pandas as pd

from dashboard.alert_links import band_url
from dashboard.components import alert_items as items
from dashboard.components.figures import Figure, number
from dashboard.components.market_figures import days_change, index_figures, stale_figure
from dashboard.components.spread_board import board, latest_date
from dashboard.components.spread_lines import instrument_name
from dashboard.view import NoData, View, issuer_link
from db.frames import each_row
from engine.alerts import overview
from engine.alerts.attention import standing_credit_alerts
from engine.alerts.movers import read_movers
from engine.alerts.summary import YEAR, read_summary
from engine.analytics.spreads.indices import MARKETS
from engine.analytics.spreads.monitor import all_credit

_TONES = {"market_wide": "wide", "normal": "normal", "not_judged": "unknown"}


def _year(view: View[Any]) -> pd.DataFrame:
    day = latest_date(view)
    items.require_search(view)
    return view.cached(lambda: read_summary(view.reader, day - YEAR, day), "summaries", day)


def _summary(view: View[Any]) -> Any:
    rows = _year(view)
    if rows.empty or rows["date"].iloc[-1].date() != latest_date(view):
        raise NoData("This day has not been judged. That happens in the next pricing run.")
    return each_row(rows.tail(1))[0]


def days_alerts(view: View[Any]) -> pd.DataFrame:
    """Those about credit that stand, with any raised on the few quotes of a later day."""
    return standing_credit_alerts(items.alerts_up_to(view, latest_date(view)))


def verdict(view: View[Any]) -> tuple[str, str, str]:
    """Its tone, a few words, and a sentence or two."""
    if overview.has_search_failed(view.reader):
        return "busy", "Not judged", "The last search for alerts failed; the Data page says why."
    day = _summary(view)
    return _TONES.get(day.verdict, "busy"), day.headline, day.message


def breadth(view: View[Any]) -> pd.DataFrame:
    return overview.breadth_of_stress(_year(view))


def headline_spreads(view: View[Any]) -> pd.DataFrame:
    """For a store without indices: its first few series and five-year covered spreads."""
    if (rows := board(view)).empty:
        return rows
    rows = overview.headline_spreads(rows)
    return rows.assign(
        instrument=[instrument_name(row) for row in each_row(rows)],
        _href=[band_url(item) for item in rows["item"]],
    )


def level_figures(view: View[Any]) -> list[Figure]:
    day: date = latest_date(view)
    return index_figures(view, day, MARKETS) or [
        Figure(
            label=row.instrument,
            value=number(row.spread_bp, 1, " bp"),
            note=days_change(row.change_1d_bp, row.last_quote, day),
            href=band_url(row.item),
        )
        for row in each_row(headline_spreads(view))
    ]


def breadth_figures(view: View[Any]) -> list[Figure]:
    day = _summary(view)
    figures = []
    wider = overview.share_wider(day)
    if wider is not None:
        note = f"{day.issuers_wider:,.0f} of the {day.issuers_moved:,.0f} that moved"
        figures.append(Figure("Issuers wider", f"{wider:.0%}", note))
    stressed = overview.share_stressed(day)
    if stressed is not None:
        note = "far above their year's median"
        figures.append(Figure("Issuers stressed", f"{stressed:.0%}", note))
    if len(rows := board(view)):
        figures.append(stale_figure(all_credit(rows)))
    return figures


def movers(view: View[Any], count: int) -> pd.DataFrame:
    items.require_search(view)
    return view.cached(lambda: _movers(view, count), "movers", latest_date(view), count)


def _movers(view: View[Any], count: int) -> pd.DataFrame:
    if (rows := read_movers(view.reader, latest_date(view), count)).empty:
        raise NoData("No usable spread moved on this day.")
    links = [
        band_url(row.item) if pd.notna(row.item) else issuer_link(row.issuer_id, period="3M")
        for row in each_row(rows)
    ]
    return rows[["instrument", "spread_bp", "change_bp", "score"]].assign(_href=links)


def stale(view: View[Any]) -> pd.DataFrame:
    columns = ["instrument", "spread_bp", "last_move", "weekdays", "_href"]
    if (rows := board(view)).empty:
        return pd.DataFrame(columns=columns)
    rows = overview.stale_quotes(rows)
    return rows.assign(
        instrument=[instrument_name(row) for row in each_row(rows)],
        weekdays=rows["weekdays_unchanged"],
        _href=rows["_explain"],
    )[columns]
