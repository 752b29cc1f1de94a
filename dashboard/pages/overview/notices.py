"""What is wrong with the data, said apart from what happened to credit."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import pandas as pd
from dash import html

from dashboard.components import alert_items as items
from dashboard.components.panel import Panel
from dashboard.components.spread_board import board
from dashboard.view import View, link
from db.frames import each_row
from engine.alerts.inbox import plural, read_alerts
from engine.alerts.rules import data_rules
from engine.alerts.rules.held_data import HELD_QUOTE, REFUSED_FILE

_HELD_LATELY = timedelta(28)
_MAX_FILES = 3


def _of_alerts(view: View[Any], day: date | None) -> Iterator[tuple[str, str]]:
    rules = [rule for rule in data_rules() if rule != "stale_quote"]
    alerts = read_alerts(view.reader, None, view.state.asof, rule=rules, superseded=False)
    files = alerts[alerts["rule"] == REFUSED_FILE]
    yield from ((row.message, row.view) for row in each_row(files.head(_MAX_FILES)))
    if len(files) > _MAX_FILES:
        yield f"{plural(len(files) - _MAX_FILES, 'older file')} also wait.", link("/data")

    since = pd.Timestamp(day or date.min + _HELD_LATELY)
    held = alerts[(alerts["rule"] == HELD_QUOTE) & (alerts["date"] >= since - _HELD_LATELY)]
    if len(held):
        first, everything = held.iloc[0], link("/data", tab="quality", finding="held")
        said = f"{first['date']:%Y-%m-%d}: {first['message']}"
        yield (
            (f"{said} And {len(held) - 1:,} more.", everything)
            if held[1:].size
            else (said, first["view"])
        )
    late = alerts[~alerts["rule"].isin([HELD_QUOTE, REFUSED_FILE]) & (alerts["date"] > since)]
    yield from ((row.message, row.view) for row in each_row(late))


def _of_curves(view: View[Any]) -> Iterator[tuple[str, str]]:
    rows = board(view)
    if len(rows) and (count := int((rows["left_out"] == "old_curve").sum())):
        said = (
            f"The day's curve is missing or has lost tenors, so {count:,} of the bond spreads rest "
            "on an earlier one. Each is out by as many bp as rates have moved since, and is in no "
            "index, ranking or alert until that curve is imported."
        )
        yield said, link("/data", tab="quality", finding="old curve")


def _read(view: View[Any]) -> pd.DataFrame:
    day = items.latest_if_any(view)
    found = [*_of_alerts(view, day), *(_of_curves(view) if day else ())]
    return pd.DataFrame(found, columns=["notice", "_href"])


def notices(view: View[Any]) -> pd.DataFrame:
    return view.cached(lambda: _read(view), "data notices", view.state.asof)


def draw_notices(rows: pd.DataFrame, _view: View[Any]) -> html.Ul:
    lines = [html.Li(html.A(text, href=href)) for text, href in rows.to_numpy()]
    return html.Ul(lines, className="notices-list")


NOTICES = Panel(
    "data-alerts",
    "Data alerts",
    "none of these is a credit event",
    "Files that wait in the watched folder, quotes held in the past four weeks, late feeds and "
    "late curves. Each goes once it is put right.",
    notices,
    draw_notices,
    "figures",
)
