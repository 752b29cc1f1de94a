"""The few callbacks that serve every page.

A control changes the URL; the URL gives the view; the view fills each panel.
"""

import hashlib
import logging
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any

import dash
from dash import ALL, MATCH, ClientsideFunction, Input, Output, State, no_update
from orjson import Fragment

from dashboard.access.rights import Right, current_person, needs
from dashboard.components import frame, panel, shell
from dashboard.components.panel import Panel
from dashboard.components.zoom import apply_zoom
from dashboard.view import NoData
from dashboard.web.site import Forbidden, Site, Visit
from db import activities, revisions, runs
from engine.analytics.issuers import read_issuers
from engine.jobs.scheduler import WORK

_FIRST_RUN = "The first data is on its way. This panel fills in by itself."
_log = logging.getLogger(__name__)


def _may_keep(visit: Visit, panels: Iterable[Panel]) -> bool:
    """A pinned link also shows what has been corrected since, and a first run its progress."""
    is_settled = visit.view.state.revision is None and visit.view.reader.snapshot.run > 0
    return is_settled and all(one.is_cached for one in panels)


def _frame_of(site: Site, visit: Visit, url: str) -> tuple[str, dict[str, Any], bytes]:
    """A digest of its shape, its controls' values, and the frame as drawn."""
    key = visit.view.cache_key("frame", url, current_person(), date.today())
    found: tuple[str, dict[str, Any], bytes] | None = site.cache.get(key)
    if found is None:
        heading = visit.page.heading(visit.view)
        controls = visit.tab.controls(visit.view)
        panels = visit.panels
        blank = [replace(control, value="", error="") for control in controls]
        shape = heading, visit.tab.key, blank, [one.slot for one in panels]
        values = {one.name: {"value": one.shown, "error": one.error} for one in controls}
        values["asof"] = {"value": str(visit.view.state.asof or "") or None}
        parts = frame.layout(heading, site.tabs(visit.page), visit.tab, controls, panels)
        found = hashlib.sha256(repr(shape).encode()).hexdigest(), values, panel.as_json(parts)
        if _may_keep(visit, panels):
            site.cache.set(key, found)
    return found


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
            shape, values, drawn = _frame_of(site, visit, url)
        except NoData as empty:
            title = "Not for your role" if isinstance(empty, Forbidden) else "Not found"
            return frame.no_page(title, str(empty)), [], None, ""
        revision = visit.view.reader.snapshot.revision
        view = {"url": url, "revision": revision, "frame": shape, "controls": values}
        notices = Fragment(panel.as_json(frame.notices(visit)))
        # The frame is kept while only values change, so that a control keeps its focus. Back and
        # Forward empty it, perhaps just now: so only a drawn frame may be marked with its shape.
        if shown == shape:
            return no_update, notices, view, no_update
        return Fragment(drawn), notices, view, shape

    @app.callback(
        Output({"panel": MATCH}, "children"), Input("view", "data"), State({"panel": MATCH}, "id")
    )
    @needs(Right.READ)
    def show_panel(view: dict[str, Any] | None, slot: dict[str, str]) -> Any:
        if not view:
            return no_update
        try:
            visit = site.visit(view["url"], view["revision"])
        except NoData:
            return no_update
        key = visit.view.cache_key(
            "drawn", view["url"], slot["panel"], current_person(), date.today()
        )
        if (drawn := site.cache.get(key)) is not None:
            return Fragment(drawn)
        if not (found := visit.panel(slot["panel"])):
            return no_update
        if found.changes_with:
            key = visit.view.cache_key(key, visit.moment(found))
            if (drawn := site.cache.get(key)) is not None:
                return Fragment(drawn)
        try:
            body = found.draw(visit.data(found), visit.view)
            apply_zoom(body, view["url"])
            drawn = panel.with_data(found, body, visit.view.reader.snapshot.revision)
        except NoData as empty:
            is_unpriced = bool(empty.tables) and visit.view.reader.snapshot.run == 0
            if is_unpriced and WORK in activities.current(site.store):
                empty = NoData(_FIRST_RUN)
            drawn = panel.without_data(found, empty)
        except Exception:
            _log.exception("The panel %s failed", found.key)
            return panel.failed(found)
        if _may_keep(visit, [found]):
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
        reader = revisions.published(site.store)
        current = activities.current(site.store)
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
