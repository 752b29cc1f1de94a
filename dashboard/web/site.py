"""From a URL to the page, tab and view that it names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

import flask
import pandas as pd
from flask_caching import Cache

from dashboard.access.rights import current_person, lacking
from dashboard.components.panel import Panel
from dashboard.page import Page, Tab, all_pages
from dashboard.saved import corrections
from dashboard.saved.kept import kept_panels
from dashboard.state import parse_state
from dashboard.view import NoData, View
from db import revisions, saved_views
from db.saved_views import SavedView
from db.store import Store

_NO_PAGE = "There is no page at this address."


class Forbidden(NoData):
    """The page or tab is for another role."""


@dataclass(frozen=True)
class Visit:
    page: Page
    tab: Tab
    view: View[Any]
    notices: list[str]
    saved: SavedView | None = None  # A pinned view, for as long as nothing on it is changed.

    @property
    def place(self) -> tuple[object, ...]:
        return self.page.path, self.view.path_values, self.tab.key

    @cached_property
    def own_panels(self) -> Sequence[Panel]:
        panels = self.tab.panels(self.view)
        return kept_panels(self.view, self.saved.id, panels) if self.saved else panels

    @cached_property
    def corrections(self) -> pd.DataFrame | None:
        return pd.DataFrame() if self.view.state.revision is None else corrections.corrections(self)

    @property
    def panels(self) -> Sequence[Panel]:
        if self.corrections is None or self.corrections.empty:
            return self.own_panels
        return [corrections.corrections_panel(self.corrections), *self.own_panels]

    def panel(self, key: str) -> Panel | None:
        panels = self.panels if key == corrections.KEY else self.own_panels
        return next((panel for panel in panels if panel.key == key), None)

    def moment(self, panel: Panel) -> object:
        """What a live panel's cached forms are of."""
        return panel.changes_with and panel.changes_with(self.view)

    def data(self, panel: Panel) -> pd.DataFrame:
        view = self.view
        if not panel.is_cached:
            return panel.data(view)
        key = (self.place, panel.key, panel.kept_by, view.state, self.moment(panel))
        return view.cached(lambda: panel.data(view), *key)


class Site:
    def __init__(self, store: Store, cache: Cache) -> None:
        self.store = store
        self.cache = cache
        self.pages = all_pages()
        self._tabs = {page.path: {tab.key: tab for tab in page.tabs} for page in self.pages}

    def tabs(self, page: Page) -> list[Tab]:
        """Those that the person may open."""
        person = current_person()
        tabs = self._tabs[page.path].values() if person.may(page.needs) else ()
        return [tab for tab in tabs if person.may(tab.needs)]

    def visit(self, url: str, published: int | None = None) -> Visit:
        """`published` keeps the panels of one live page on one revision."""
        try:
            parts = urlsplit(url)
        except ValueError as error:
            raise NoData(_NO_PAGE) from error
        page, path_values = self._find(unquote(parts.path).rstrip("/") or "/")
        query = parse_qs(parts.query)
        tabs = self._tabs[page.path]
        wanted = query.get("tab", [""])[-1]
        tab = tabs.get(wanted) or [*self.tabs(page), *tabs.values()][0]
        for right in (page.needs, tab.needs):
            if not current_person().may(right):
                raise Forbidden(lacking(right))
        state, notices = parse_state(tab.state, query)
        if wanted and wanted not in tabs:
            notices.append("The link names a tab that this page does not have; the first is shown.")
        if (
            state.revision is not None
            and state.revision > revisions.at(self.store).snapshot.revision
        ):
            notices.append(f"There is no revision {state.revision}; the latest is shown.")
            state = state.model_copy(update={"revision": None})
        reader = revisions.published(
            self.store, published if state.revision is None else state.revision
        )
        visit = Visit(page, tab, View(reader, self.cache, state, path_values), notices)
        return (
            replace(visit, saved=self._pinned(visit, query["saved"][-1]))
            if "saved" in query
            else visit
        )

    def _pinned(self, visit: Visit, view_id: str) -> SavedView | None:
        saved = saved_views.find(self.store, view_id)
        if not saved or saved.revision is None or saved.revision != visit.view.state.revision:
            return None
        with suppress(NoData):
            original = self.visit(saved.url)
            if (original.place, original.view.state) == (visit.place, visit.view.state):
                return saved
        return None

    def _find(self, path: str) -> tuple[Page, dict[str, str]]:
        for page in self.pages:
            if match := re.fullmatch(re.sub(r"<(\w+)>", r"(?P<\1>[^/]+)", page.path), path):
                return page, match.groupdict()
        raise NoData(_NO_PAGE)


def current_site() -> Site:
    site: Site = flask.current_app.extensions["site"]
    return site
