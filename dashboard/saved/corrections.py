"""What a pinned page would show for the same date, on today's data and models."""

import logging
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, Any

import pandas as pd

from dashboard.components.grid import Column, grid
from dashboard.components.panel import Panel, shown_columns
from dashboard.saved.differences import differences
from dashboard.view import NoData, View
from db import revisions
from db.corrections import is_restated, last_input_date
from db.reading import Reader

if TYPE_CHECKING:
    from dashboard.web.site import Visit

KEY = "what-differs"
_MAX_SHOWN = 1000
_COLUMNS = (
    Column("panel", "Panel", width=170),
    Column("row", "Row", width=260),
    Column("column", "Figure", width=140),
    Column("pinned", "As pinned", width=150),
    Column("now", "Now", width=150),
)
_log = logging.getLogger(__name__)


def restated_day(view: View[Any], latest: Reader) -> date | None:
    """The view's day, if the data up to it has changed since."""
    day = view.state.asof or last_input_date(view.reader)
    return day if day and is_restated(view.reader, latest, day) else None


def _counterpart(visit: "Visit", latest: Reader) -> "Visit | None":
    view = visit.view
    if day := restated_day(view, latest):
        state = view.state.model_copy(update={"asof": day, "revision": None})
        return replace(visit, view=replace(view, reader=latest, state=state), saved=None)
    return replace(visit, saved=None) if visit.saved else None  # A model may have been corrected.


def _figures(visit: "Visit", panel: Panel | None) -> pd.DataFrame:
    try:
        return shown_columns(visit.data(panel)) if panel else pd.DataFrame()
    except NoData:
        return pd.DataFrame()


def _compare(visit: "Visit", latest: Reader) -> pd.DataFrame:
    found = [pd.DataFrame()]
    if today := _counterpart(visit, latest):
        counterparts = {panel.key: panel for panel in today.own_panels}
        for panel in visit.own_panels:
            if panel.is_live or (panel.kept_by and panel.key not in counterparts):
                continue
            pinned = _figures(visit, panel)
            now = _figures(today, counterparts.get(panel.key))
            now = pinned.iloc[:0] if now.empty else now
            pinned = now.iloc[:0] if pinned.empty else pinned
            found.append(differences(pinned, now).assign(panel=panel.title))
    return pd.concat(found, ignore_index=True).reindex(columns=[c.field for c in _COLUMNS])


def corrections(visit: "Visit") -> pd.DataFrame | None:
    """None if the comparison failed: the pinned figures are shown all the same."""
    view = visit.view
    latest = revisions.published(visit.view.reader.store)
    key = (KEY, visit.place, view.state, visit.saved and visit.saved.id, latest.snapshot)
    try:
        return view.cached(lambda: _compare(visit, latest), *key)
    except Exception:
        _log.exception("A pinned view could not be compared with the latest data")
        return None


def corrections_panel(found: pd.DataFrame) -> Panel:
    return Panel(
        KEY,
        "What differs",
        units=f"the first {_MAX_SHOWN:,}; the export has all" if len(found) > _MAX_SHOWN else "",
        method=(
            "The panels below, worked out again for the same date from the latest data and models. "
            "A day added later is not a correction; a changed, late or withdrawn quote is."
        ),
        data=lambda view: found,
        draw=lambda rows, view: grid(KEY, rows.head(_MAX_SHOWN), _COLUMNS, visible_rows=5),
        kind="table",
        is_live=True,
    )
