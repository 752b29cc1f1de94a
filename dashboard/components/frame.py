"""A page's heading, tabs, filter bar and the slots for its panels."""

from collections.abc import Sequence
from typing import Any

from dash import html

from dashboard.components.controls import Control, filter_bar
from dashboard.components.panel import Panel, empty_slot
from dashboard.page import Tab
from dashboard.saved.corrections import restated_day
from dashboard.web.site import Visit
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


def _pinning(visit: Visit) -> list[html.Div]:
    revision = visit.view.state.revision
    latest = html.Button("Show the latest", className="tool", **{"data-clear": "revision"})  # type: ignore[arg-type]
    text = f"Pinned to revision {revision}: later imports and corrections are not shown."
    if saved := visit.saved:
        text = f"“{saved.name}”, saved by {saved.owner} on {saved.created_at:%Y-%m-%d}. {text}"
    shown = [html.Div([text, latest], className="notice pinned")]
    if (found := visit.corrections) is None:
        shown.append(html.Div("It could not be checked for corrections.", className="notice"))
    elif len(found):
        count = "1 difference is" if len(found) == 1 else f"{len(found):,} differences are"
        cause = (
            "The data of this view has since been corrected."
            if restated_day(visit.view, revisions.published(visit.view.reader.store))
            else "The data is unchanged, but this version of Spreadwatch shows it differently."
        )
        text = f"{cause} {count} listed below."
        shown.append(html.Div(text, className="notice corrected", role="status"))
    return shown


def notices(visit: Visit) -> list[html.Div]:
    view = visit.view
    shown = [html.Div(text, className="notice", role="status") for text in visit.notices]
    if view.state.revision is not None:
        shown += _pinning(visit)
    # Before the first run, the banner goes by what has been imported so far.
    reader = view.reader if view.reader.snapshot.run else revisions.at(view.reader.store)
    if view.is_simulated if reader is view.reader else revisions.holds(reader, simulated=True):
        is_mixed = view.cached(
            lambda: revisions.holds(reader, simulated=False), "holds real data", reader.snapshot
        )
        text = "Simulated data, mixed with imported data." if is_mixed else "Simulated data."
        shown.insert(
            0, html.Div(f"{text} The demo's issuers are fictional.", className="notice simulated")
        )
    return shown


def no_page(title: str, message: str) -> html.Div:
    return html.Div([html.H1(title), html.P(message)], className="panel-message")
