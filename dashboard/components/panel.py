"""The panel: a title, units, its method, exports, and loading, empty and error states."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import dash_mantine_components as dmc
import orjson
import pandas as pd
from dash import html
from dash.development.base_component import Component
from plotly.io.json import to_json_plotly

from dashboard.view import NoData, View, link


@dataclass(frozen=True)
class Panel:
    """`data` is cached and exported, less any columns that begin with an underscore."""

    key: str
    title: str
    units: str
    method: str
    data: Callable[[View[Any]], pd.DataFrame]
    draw: Callable[[pd.DataFrame, View[Any]], Any]
    kind: Literal["chart", "table", "figures", "form"] = "chart"
    columns: int = 12  # Of twelve.
    is_live: bool = False  # Depends on more than the revision, so no pinned view keeps it.
    # A live panel is cached only if this gives a value that changes whenever the panel may.
    changes_with: Callable[[View[Any]], object] | None = None
    kept_by: str = ""  # The pinned view whose stored data it shows.

    @property
    def is_cached(self) -> bool:
        return not self.is_live or self.changes_with is not None

    @property
    def slot(self) -> tuple[str, str, int]:
        return self.key, self.kind, self.columns


def shown_columns(data: pd.DataFrame) -> pd.DataFrame:
    return data.loc[:, [not str(name).startswith("_") for name in data.columns]]


def empty_slot(panel: Panel) -> html.Section:
    return html.Section(
        html.Div("Loading…", className="panel-message"),
        id={"panel": panel.key},
        className=f"panel panel-{panel.kind} columns-{panel.columns} key-{panel.key}",
    )


def _header(panel: Panel, tools: list[Any]) -> html.Header:
    label = "How this works" if panel.kind == "form" else "How this is computed"
    method = dmc.Popover(
        [
            dmc.PopoverTarget(html.Button(label, className="tool")),
            dmc.PopoverDropdown(dmc.Text(panel.method, size="sm")),
        ],
        width=420,
        position="bottom-end",
        shadow="md",
    )
    return html.Header(
        [
            html.H2(panel.title),
            html.Span(panel.units, className="units"),
            html.Div([method, *tools], className="tools"),
        ]
    )


def as_json(components: list[Any]) -> bytes:
    """Given components, Dash would walk every cell in Python."""

    def convert(value: Any) -> Any:
        if isinstance(value, Component):
            return value.to_plotly_json()
        return orjson.Fragment(to_json_plotly(value))

    options = orjson.OPT_NON_STR_KEYS | orjson.OPT_SERIALIZE_NUMPY
    return orjson.dumps(components, convert, options)


def with_data(panel: Panel, body: Any, revision: int) -> bytes:
    formats = {"csv": "CSV", "xlsx": "Excel"} | ({"png": "PNG"} if panel.kind == "chart" else {})
    tools = [
        html.Button(
            label,
            className="tool",
            title=f"Download as {label}",
            **{"data-export": kind, "data-panel": panel.key, "data-revision": revision},  # type: ignore[arg-type]
        )
        for kind, label in formats.items()
        if panel.kind != "form"
    ]
    if panel.kind == "table":
        tools.insert(0, html.Button("Columns", className="tool", **{"data-columns": ""}))  # type: ignore[arg-type]
    return as_json([_header(panel, tools), body])


def without_data(panel: Panel, empty: NoData) -> bytes:
    lines = [html.P(str(empty))]
    if empty.tables:
        templates = [
            html.A(name, href=f"/templates/{name}.csv", download=f"{name}.csv")
            for name in empty.tables
        ]
        how: list[Any] = [
            "Add data on the ",
            html.A("Data page", href=link("/data", tab="import")),
            ", or with ",
            html.Code("spreadwatch import FILE"),
            ". Templates:",
        ]
        lines.append(html.P([*how, *templates], className="templates"))
    return as_json([_header(panel, []), html.Div(lines, className="panel-message panel-empty")])


def failed(panel: Panel) -> list[Any]:
    message = "This panel could not be drawn. The server's log has the cause."
    return [
        _header(panel, []),
        html.Div(message, className="panel-message panel-error", role="alert"),
    ]
