"""Saved views, and the data of the pinned ones."""

import secrets
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from db import audit
from db.clock import now
from db.schema.team import saved_panels, saved_views
from db.store import Store


class SavedView(NamedTuple):
    id: str
    name: str
    owner: str
    url: str
    revision: int | None
    created_at: datetime


def add(
    store: Store, name: str, url: str, revision: int | None, panels: Mapping[str, tuple[str, str]]
) -> str:
    """Each panel is its title and its data. Returns the id, which has 96 random bits."""
    view = SavedView(
        id=secrets.token_urlsafe(12),
        name=name,
        owner=audit.actor(),
        url=url,
        revision=revision,
        created_at=now(),
    )
    with store.noting() as connection:
        connection.execute(saved_views.insert().values(view._asdict()))
        for panel, (title, data) in panels.items():
            row = {"view_id": view.id, "panel": panel, "title": title, "data": data}
            connection.execute(saved_panels.insert(), row)
        audit.record(connection, view.owner, "save-view", f"/v/{view.id}", name)
    return view.id


def find(store: Store, view_id: str) -> SavedView | None:
    query = sa.select(saved_views).filter_by(id=view_id.replace("\0", " "))
    with store.reading() as connection:
        return next(map(SavedView._make, connection.execute(query).all()), None)


def search(store: Store, most: int, containing: str, owner: str | None) -> list[SavedView]:
    """The newest first."""
    texts = saved_views.c["id", "name", "owner", "url"]
    query = sa.select(saved_views).order_by(saved_views.c.created_at.desc()).limit(most)
    query = query.where(sa.or_(*(text.icontains(containing, autoescape=True) for text in texts)))
    with store.reading() as connection:
        rows = connection.execute(query if owner is None else query.filter_by(owner=owner))
        return list(map(SavedView._make, rows))


def panel_titles(store: Store, view_id: str) -> dict[str, str]:
    query = sa.select(*saved_panels.c["panel", "title"]).filter_by(view_id=view_id)
    with store.reading() as connection:
        return {row.panel: row.title for row in connection.execute(query.order_by("panel"))}


def panel_data(store: Store, view_id: str, panel: str) -> str | None:
    with store.reading() as connection:
        query = sa.select(saved_panels.c.data).filter_by(view_id=view_id, panel=panel)
        return connection.scalar(query)


def rename(store: Store, view_id: str, name: str) -> None:
    with store.noting() as connection:
        connection.execute(saved_views.update().filter_by(id=view_id).values(name=name))
        audit.record(connection, audit.actor(), "rename-view", f"/v/{view_id}", name)


def remove(store: Store, view: SavedView) -> None:
    with store.noting() as connection:
        connection.execute(saved_panels.delete().filter_by(view_id=view.id))
        connection.execute(saved_views.delete().filter_by(id=view.id))
        detail = f"{view.name}: {view.url}"
        audit.record(connection, audit.actor(), "remove-view", f"/v/{view.id}", detail)
