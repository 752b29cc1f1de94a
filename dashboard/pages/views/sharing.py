"""Saving the page that is on show, for a short link."""

from contextlib import suppress
from typing import Annotated, Literal
from urllib.parse import parse_qsl, urlencode, urlsplit

from pydantic import Field

from dashboard.access.rights import Right
from dashboard.saved.packing import pack
from dashboard.state import Id
from dashboard.view import NoData
from dashboard.web.actions import Action, Done, Form
from dashboard.web.site import Visit, current_site
from db import saved_views
from db.store import Store
from engine.errors import InputError

ViewName = Annotated[str, Field(max_length=200)]
_MAX_KEPT_BYTES = 20_000_000


class Shared(Form, frozen=True):
    url: Annotated[str, Field(max_length=7000)]
    kind: Literal["live", "pinned"]
    revision: Id | None = None  # The one on the screen, which may no longer be the latest.
    name: ViewName = ""


def _address(url: str, **changes: object) -> str:
    parts = urlsplit(url)
    query = [pair for pair in parse_qsl(parts.query) if pair[0] not in changes]
    query += [(name, str(value)) for name, value in changes.items() if value is not None]
    return "/" + parts.path.strip("/") + (f"?{urlencode(query)}" if query else "")


def _panel_data(visit: Visit) -> dict[str, tuple[str, str]]:
    kept = {}
    for panel in visit.own_panels:
        if not panel.is_live:  # Those show the work of the moment, or are one person's own.
            with suppress(NoData):
                kept[panel.key] = panel.title, pack(visit.data(panel))
    if sum(len(data) for _, data in kept.values()) > _MAX_KEPT_BYTES:
        raise InputError("This view holds too much to pin. Narrow its filters or its period.")
    return kept


def _save(store: Store, form: Shared) -> Done:
    try:
        visit = current_site().visit(form.url, form.revision)
        title = f"{visit.page.heading(visit.view)[0]}: {visit.tab.label}"
    except NoData as empty:
        raise InputError(str(empty)) from empty
    if form.kind == "live":
        revision = None
        panels = {}
        message = "This link follows the data."
    else:
        revision = visit.view.state.revision
        panels = _panel_data(visit)
        revision = visit.view.reader.snapshot.revision if revision is None else revision
        message = f"This link shows revision {revision}, for good."
    # The tab is named, since a later version may open the page on another.
    url = _address(form.url, tab=visit.tab.key, revision=revision, saved=None)
    view_id = saved_views.add(store, form.name or title, url, revision, panels)
    return Done(message, to_copy=f"/v/{view_id}")


ACTIONS = [Action("save-view", Shared, _save, Right.READ)]
