"""A page's heading, tabs, filter bar and the slots for its panels."""

from collections.abc import Sequence
from typing import Any

from dash import html

from dashboard.components.controls import Control, filter_bar
from dashboard.components.panel import Panel, empty_slot
from dashboard.page import Tab
from dashboard.site import Visit
from db import revisions


def layout(
    heading: tuple[str, str],
    tabs: Sequence[Tab],
    current: Tab,
    controls: Sequence[Control],
    panels: Sequence[Panel],
) -> list[Any]:
    links = [
        html.A(
            tab.label,
            href=f"?tab={tab.key}",
            **{  # type: ignore[arg-type]
                "data-keep": " ".join(tab.state.model_fields),
                "aria-current": "page" if tab is current else "false",
            },
        )
        for tab in tabs
    ]
    return [
        html.Div([html.H1(heading[0]), html.Span(heading[1])], className="heading"),
        html.Nav(links, className="page-tabs"),
        filter_bar(controls),
        html.Div([empty_slot(panel) for panel in panels], className="panels"),
    ]


def notices(visit: Visit) -> list[html.Div]:
    view = visit.view
    shown = [html.Div(text, className="notice", role="status") for text in visit.notices]
    if view.state.revision is not None:
        latest = html.Button("Show the latest", className="tool", **{"data-clear": "revision"})  # type: ignore[arg-type]
        text = (
            f"Pinned to revision {view.state.revision}: later imports and corrections are not "
            "shown."
        )
        shown.append(html.Div([text, latest], className="notice pinned"))
    # Before the first run, the banner goes by what has been imported so far.
    reader = view.reader if view.reader.snapshot.run else revisions.at(view.reader.store)
    if revisions.holds(reader, simulated=True):
        is_mixed = revisions.holds(reader, simulated=False)
        text = "Simulated data, mixed with imported data." if is_mixed else "Simulated data."
        shown.insert(
            0, html.Div(f"{text} The demo's issuers are fictional.", className="notice simulated")
        )
    return shown


def no_page(title: str, message: str) -> html.Div:
    return html.Div([html.H1(title), html.P(message)], className="panel-message")
