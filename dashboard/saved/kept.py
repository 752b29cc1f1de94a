"""Panels that show the data which a pinned view stored, whatever the code now computes."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from dash import html

from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel, shown_columns
from dashboard.saved.packing import unpack
from dashboard.view import NoData, View
from db import saved_views

_log = logging.getLogger(__name__)


def _as_table(key: str, data: pd.DataFrame) -> html.Div:
    rows = shown_columns(data).rename(columns=lambda name: str(name).replace(".", ","))
    columns = [
        Column(str(name), str(name), "number" if values.dtype.kind == "f" else "text", 4)
        for name, values in rows.items()
    ]
    return grid(key, rows, columns)


def _kept(view_id: str, panel: Panel) -> Panel:
    def data(view: View[Any]) -> pd.DataFrame:
        if (text := saved_views.panel_data(view.reader.store, view_id, panel.key)) is None:
            raise NoData("This view has been removed.")
        return unpack(text)

    def draw(data: pd.DataFrame, view: View[Any]) -> Any:
        try:
            return panel.draw(data, view)
        except Exception:  # An earlier version may have stored other columns.
            _log.warning("The kept panel %s is shown as a table", panel.key, exc_info=True)
            return _as_table(panel.key, data)

    return replace(panel, data=data, draw=draw, kept_by=view_id)


def _former(key: str, title: str) -> Panel:
    method = "This panel is no longer on the page. These are the figures that it showed."
    return Panel(
        key,
        title,
        units="",
        method=method,
        data=lambda _: pd.DataFrame(),
        draw=lambda data, _: _as_table(key, data),
        kind="table",
    )


def kept_panels(view: View[Any], view_id: str, panels: Sequence[Panel]) -> list[Panel]:
    titles = view.cached(lambda: saved_views.panel_titles(view.reader.store, view_id), view_id)
    present = {panel.key for panel in panels}
    former = [_former(key, title) for key, title in titles.items() if key not in present]
    return [_kept(view_id, panel) if panel.key in titles else panel for panel in (*panels, *former)]
