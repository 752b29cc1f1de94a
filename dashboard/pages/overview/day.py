"""The facts of one market day, from the stored summary, moves and indices."""

from datetime import date
from typing import Any

import pandas as pd

from dashboard.components import alert_items as items
from dashboard.components.figures import Figure, number
from dashboard.components.market_figures import days_change, index_figures, stale_figure
from dashboard.components.spread_board import board
from dashboard.components.spread_lines import instrument_name
from dashboard.view import NoData, View, issuer_link
from db import runs
from db.frames import each_row
from db.schema.alerts import ALERTS, DAILY_SUMMARY
from engine.alerts.movers import read_movers
from engine.alerts.moves import TENOR
from engine.alerts.summary import YEAR, read_summary
from engine.alerts.watch import band_view
from engine.analytics.spreads.indices import MARKETS
from engine.analytics.spreads.monitor import all_credit

_TONES = {"market_wide": "wide", "normal": "normal", "not_judged": "unknown"}


def _year(view: View[Any]) -> pd.DataFrame:
    day = items.latest(view)
    items.require_search(view)
    return view.cached(lambda: read_summary(view.reader, day - YEAR, day), "summaries", day)


def _summary(view: View[Any]) -> Any:
    rows = _year(view)
    if rows.empty or rows["date"].iloc[-1].date() != items.latest(view):
        raise NoData("This day has not been judged. That happens in the next pricing run.")
    return each_row(rows.tail(1))[0]


def days_alerts(view: View[Any]) -> pd.DataFrame:
    """Those about credit that stand, with any raised on the few quotes of a later day."""
    alerts = items.alerts_up_to(view, items.latest(view))
    return alerts[~alerts["is_data"] & ~alerts["superseded"]]


def verdict(view: View[Any]) -> tuple[str, str, str]:
    """Its tone, a few words, and a sentence or two."""
    for table in (ALERTS, DAILY_SUMMARY):
        if (last := runs.last_step(view.reader, table.name, succeeded=False)) and last[0].error:
            return (
                "busy",
                "Not judged",
                "The last search for alerts failed; the Data page says why.",
            )
    day = _summary(view)
    return _TONES.get(day.verdict, "busy"), day.headline, day.message


def breadth(view: View[Any]) -> pd.DataFrame:
    rows = _year(view)
    scored = rows["issuers_scored"].where(rows["issuers_scored"] > 0)
    shares = {
        f"{side}_pct": (100 * rows[f"issuers_alerted_{side}"] / scored).clip(upper=100).fillna(0.0)
        for side in ("wider", "tighter")
    }
    return rows[["date"]].assign(**shares)


def headline_spreads(view: View[Any]) -> pd.DataFrame:
    """For a store without indices: its first few series and five-year covered spreads."""
    if (rows := board(view)).empty:
        return rows
    is_curve = (rows["market"] == "curve") & (rows["detail"] == TENOR)
    rows = rows[(rows["market"] == "series") | is_curve]
    rows = rows.assign(item=rows["market"] + ":" + rows["subject"], old=rows["left_out"].notna())
    rows = rows.sort_values(["old", "item"]).head(4)
    return rows.assign(
        instrument=[instrument_name(row) for row in each_row(rows)],
        _href=[band_view(item) for item in rows["item"]],
    )


def level_figures(view: View[Any]) -> list[Figure]:
    day: date = items.latest(view)
    return index_figures(view, day, MARKETS) or [
        Figure(
            label=row.instrument,
            value=number(row.spread_bp, 1, " bp"),
            note=days_change(row.change_1d_bp, row.last_quote, day),
            href=band_view(row.item),
        )
        for row in each_row(headline_spreads(view))
    ]


def breadth_figures(view: View[Any]) -> list[Figure]:
    day, figures = _summary(view), []
    if day.issuers_moved:
        note = f"{day.issuers_wider:,.0f} of the {day.issuers_moved:,.0f} that moved"
        figures.append(
            Figure("Issuers wider", f"{day.issuers_wider / day.issuers_moved:.0%}", note)
        )
    if day.issuers_ranked:
        share = f"{day.issuers_stressed / day.issuers_ranked:.0%}"
        figures.append(Figure("Issuers stressed", share, "far above their year's median"))
    if len(rows := board(view)):
        figures.append(stale_figure(all_credit(rows)))
    return figures


def movers(view: View[Any], most: int) -> pd.DataFrame:
    items.require_search(view)
    return view.cached(lambda: _movers(view, most), "movers", items.latest(view), most)


def _movers(view: View[Any], most: int) -> pd.DataFrame:
    if (rows := read_movers(view.reader, items.latest(view), most)).empty:
        raise NoData("No usable spread moved on this day.")
    links = [
        band_view(row.item) if pd.notna(row.item) else issuer_link(row.issuer_id, period="3M")
        for row in each_row(rows)
    ]
    return rows[["instrument", "spread_bp", "change_bp", "score"]].assign(_href=links)


def stale(view: View[Any]) -> pd.DataFrame:
    """The most recent silence first: it is the one that may be news."""
    columns = ["instrument", "spread_bp", "last_move", "weekdays", "_href"]
    if (rows := board(view)).empty:
        return pd.DataFrame(columns=columns)
    rows = all_credit(rows)
    rows = rows[rows["left_out"] == "stale"].sort_values(["weekdays_unchanged", "name", "subject"])
    return rows.assign(
        instrument=[instrument_name(row) for row in each_row(rows)],
        weekdays=rows["weekdays_unchanged"],
        _href=rows["_explain"],
    )[columns]
