"""What is wrong with the data, said apart from what happened to credit."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import pandas as pd
from dash import html

from dashboard.alert_links import view_url
from dashboard.components.panel import Panel
from dashboard.components.spread_board import board
from dashboard.view import View, link
from db.frames import each_row
from engine.alerts.inbox import plural
from engine.alerts.overview import count_on_old_curves, standing_data_alerts

_MAX_FILES = 3


def _of_alerts(view: View[Any], day: date | None) -> Iterator[tuple[str, str]]:
    files, held, late = standing_data_alerts(view.reader, view.state.asof, day)
    for row in each_row(files.head(_MAX_FILES)):
        yield row.message, view_url(row.view)
    if len(files) > _MAX_FILES:
        yield f"{plural(len(files) - _MAX_FILES, 'older file')} also wait.", link("/data")

    if len(held):
        latest = held.iloc[0]
        said = f"{latest['date']:%Y-%m-%d}: {latest['message']}"
        if len(held) == 1:
            yield said, view_url(latest["view"])
        else:
            all_held = link("/data", tab="quality", finding="held")
            yield f"{said} And {len(held) - 1:,} more.", all_held

    for row in each_row(late):
        yield row.message, view_url(row.view)


def _of_curves(view: View[Any]) -> Iterator[tuple[str, str]]:
    if count := count_on_old_curves(board(view)):
        said = (
            f"The day's curve is missing or has lost tenors, so {count:,} of the bond spreads rest "
            "on an earlier one. Each is out by as many bp as rates have moved since, and is in no "
            "index, ranking or alert until that curve is imported."
        )
        yield said, link("/data", tab="quality", finding="old curve")


def _read(view: View[Any]) -> pd.DataFrame:
    day = view.market_day()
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
    units="none of these is a credit event",
    method=(
        "Files that wait in the watched folder, quotes held in the past four weeks, late feeds and "
        "late curves. Each goes once it is put right."
    ),
    data=notices,
    draw=draw_notices,
    kind="figures",
)
