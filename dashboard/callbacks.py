"""The few callbacks that serve every page.

A control changes the URL; the URL gives the view; the view fills each panel.
"""

import hashlib
import logging
from dataclasses import replace
from typing import Any

import dash
from dash import ALL, MATCH, ClientsideFunction, Input, Output, State, no_update
from orjson import Fragment

from dashboard.access.rights import Right, current_person, needs
from dashboard.components import frame, panel, shell
from dashboard.components.zoom import apply_zoom
from dashboard.site import Forbidden, Site
from dashboard.view import Empty
from db import activities, revisions, runs
from engine.jobs.scheduler import WORK
from engine.jobs.universe import read_issuers

_FIRST_RUN = "The first data is on its way. This panel fills in by itself."
_log = logging.getLogger(__name__)


def register(app: dash.Dash, site: Site) -> None:
    _register_browser_side(app)

    @app.callback(
        Output("frame", "children"),
        Output("notices", "children"),
        Output("view", "data"),
        Output("frame", "className"),
        Input("request", "data"),
        State("frame", "className"),
        prevent_initial_call=True,
    )
    @needs(Right.READ)
    def show_page(url: str, shown: str | None) -> tuple[Any, ...]:
        try:
            visit = site.visit(url)
            heading = visit.page.heading(visit.view)
        except Empty as empty:
            title = "Not for your role" if isinstance(empty, Forbidden) else "Not found"
            return frame.no_page(title, str(empty)), [], None, ""
        controls, panels = visit.tab.controls(visit.view), visit.panels
        # The frame is kept while only values change, so that a control keeps its focus.
        shape = (
            heading,
            visit.tab.key,
            [replace(c, value="", error="") for c in controls],
            [p.slot for p in panels],
        )
        view = {
            "url": url,
            "revision": visit.view.reader.snapshot.revision,
            "frame": hashlib.sha256(repr(shape).encode()).hexdigest(),
            "controls": {c.name: {"value": c.shown, "error": c.error} for c in controls}
            | {"asof": {"value": str(visit.view.state.asof or "") or None}},
        }
        is_same = shown == view["frame"]
        body: Any = no_update
        if not is_same:
            parts = frame.layout(heading, site.tabs(visit.page), visit.tab, controls, panels)
            body = Fragment(panel.as_json(parts))
        notices = Fragment(panel.as_json(frame.notices(visit)))
        # Back and Forward empty the frame, perhaps just now: only a drawn frame may be marked so.
        return body, notices, view, no_update if is_same else view["frame"]

    @app.callback(
        Output({"panel": MATCH}, "children"), Input("view", "data"), State({"panel": MATCH}, "id")
    )
    @needs(Right.READ)
    def show_panel(view: dict[str, Any] | None, slot: dict[str, str]) -> Any:
        if not view:
            return no_update
        try:
            visit = site.visit(view["url"], view["revision"])
        except Empty:
            return no_update
        key = visit.view.cache_key("drawn", view["url"], slot["panel"], current_person())
        if (drawn := site.cache.get(key)) is not None:
            return Fragment(drawn)
        if not (found := visit.panel(slot["panel"])):
            return no_update
        try:
            body = found.draw(visit.data(found), visit.view)
            apply_zoom(body, view["url"])
            drawn = panel.with_data(found, body, visit.view.reader.snapshot.revision)
        except Empty as empty:
            is_unpriced = bool(empty.tables) and visit.view.reader.snapshot.run == 0
            if is_unpriced and WORK in activities.current(site.store):
                empty = Empty(_FIRST_RUN)
            drawn = panel.without_data(found, empty)
        except Exception:
            _log.exception("The panel %s failed", found.key)
            return panel.failed(found)
        # A pinned link also shows what has been corrected since.
        if (
            not found.is_live
            and visit.view.state.revision is None
            and visit.view.reader.snapshot.run
        ):
            site.cache.set(key, drawn)
        return Fragment(drawn)

    @app.callback(
        Output("progress", "children"),
        Output("freshness", "children"),
        Output("search", "data"),
        Output("published", "data"),
        Output("status", "data"),
        Input("poll", "n_intervals"),
        State("status", "data"),
    )
    @needs(Right.READ)
    def show_status(_tick: int, before: list[Any] | None) -> tuple[Any, ...]:
        reader, current = revisions.published(site.store), activities.current(site.store)
        revision = reader.snapshot.revision
        progress = shell.progress_state(
            current, runs.last_input(site.store) > reader.snapshot.inputs
        )
        if before == [revision, *progress]:
            return (no_update,) * 5
        news: tuple[Any, ...] = (no_update,) * 3
        if not before or before[0] != revision:
            news = (
                shell.freshness(reader),
                shell.search_options(read_issuers(reader)),
                revision if before else no_update,
            )
        return shell.progress_bar(*progress), *news, [revision, *progress]


def _register_browser_side(app: dash.Dash) -> None:
    def browser(name: str, *dependencies: Any, **options: bool) -> None:
        app.clientside_callback(ClientsideFunction("spreadwatch", name), *dependencies, **options)

    browser(
        "request", Output("request", "data"), Input("moved", "data"), Input("published", "data")
    )
    browser("showValues", Input("view", "data"))
    browser("controlChanged", Input({"control": ALL}, "value"), prevent_initial_call=True)
    browser("chartClicked", Input({"chart": ALL}, "clickData"), prevent_initial_call=True)
    browser("chartZoomed", Input({"chart": ALL}, "relayoutData"), prevent_initial_call=True)
    browser("searched", Input("search", "value"), prevent_initial_call=True)
