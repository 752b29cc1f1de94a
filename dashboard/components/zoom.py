"""A chart's zoom, which the browser keeps in the URL as zoom.CHART.AXIS=FROM~TO."""

import re
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from dash import dcc, html

_END = r"(-?\d[\d.:e +-]*)"


def apply_zoom(body: Any, url: str) -> None:
    ranges = [
        match.groups()
        for name, value in parse_qsl(urlsplit(url).query)
        if (match := re.fullmatch(rf"zoom\.(.+)\.([xy]axis\d?)={_END}~{_END}", f"{name}={value}"))
    ]
    for part in html.Div(body)._traverse() if ranges else ():
        for chart, axis, *ends in ranges:
            if isinstance(part, dcc.Graph) and getattr(part, "id", None) == {"chart": chart}:
                layout = part.figure["layout"]  # type: ignore[attr-defined]
                layout[axis] = layout.get(axis, {}) | {"range": ends, "autorange": False}
