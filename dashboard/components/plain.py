"""Panels and tables of plain HTML, for forms and the rows that hold their buttons."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd
from dash import html

from dashboard.components.panel import Panel
from dashboard.view import View


def form_panel(
    key: str, title: str, method: str, draw: Callable[[View[Any]], Any], columns: int = 12
) -> Panel:
    """A panel with nothing to export."""
    return Panel(
        key,
        title,
        units="",
        method=method,
        data=lambda view: pd.DataFrame(),
        draw=lambda _, view: html.Div(draw(view)),
        kind="form",
        columns=columns,
        is_live=True,
    )


def plain_table(headers: Sequence[Any], rows: Iterable[Sequence[Any]], kind: str = "") -> html.Div:
    """For a few rows that hold buttons or fields, or that are shown just as they were read."""
    head = html.Thead(html.Tr([html.Th(header) for header in headers]))
    body = html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows])
    return html.Div(html.Table([head, body]), className=f"plain-table {kind}")


def buttons(*parts: Any) -> html.Div:
    return html.Div(list(parts), className="buttons")
