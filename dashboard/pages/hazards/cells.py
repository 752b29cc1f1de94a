"""The cells of each heatmap: a row, a column, a value and a link, in drawing order."""

from collections.abc import Sequence
from datetime import date

import pandas as pd

from dashboard.pages.hazards.state import (
    HazardState,
    as_no_data,
    chosen_issuer,
    hazard_query,
    latest_date,
    market,
    no_quotes,
    tenor,
)
from dashboard.view import NoData, View, issuer_link, link
from engine.analytics.hazards import heatmaps
from engine.analytics.hazards.days import last_quoted_day, sample_days

_MAX_COLUMNS = 130
_MAX_REPRICED_COLUMNS = 50  # For a what-if on a whole market, so that it answers at once.
_EXPORTED = ["row", "column", "value", "inverted", "status", "used", "unused", "_href"]
_KEPT_IN_LINKS = {"market", "measure", "tenor", "recovery", "convention", "period"}


def _days(view: View[HazardState], max_days: int, issuer_id: int | None = None) -> list[date]:
    """One for each column."""
    if issuer_id is None:
        latest: date | None = latest_date(view)
    else:
        latest = last_quoted_day(view.reader, view.state.asof, market(view), issuer_id)
    if latest is None:
        raise no_quotes(view)
    first, last = view.state.span(latest)
    days = sample_days(
        view.reader,
        market=market(view),
        first=first,
        last=last,
        max_days=max_days,
        issuer_id=issuer_id,
    )
    if not days:
        raise NoData("There are no quotes in this period.")
    return days


def _issuer_links(cells: pd.DataFrame) -> "pd.Series[str]":
    issuer_ids = cells["issuer_id"]
    return issuer_ids.map({issuer_id: issuer_link(issuer_id) for issuer_id in issuer_ids.unique()})


def _laid_out(
    found: heatmaps.Heatmap, across: str, links: "pd.Series[str]", days: Sequence[date] = ()
) -> pd.DataFrame:
    """With a blank cell for each day that has none, so that its column is drawn."""
    cells = found.cells.assign(row=found.cells["name"], column=found.cells[across], _href=links)
    cells = cells[cells["row"].isin(found.names)]
    silent_days = sorted(set(pd.to_datetime(list(days))) - set(cells["column"]))
    if silent_days:
        top = cells[cells["row"] == found.names[0]].iloc[0]
        blank = pd.DataFrame(
            {"column": silent_days, "row": top["row"], "_href": top["_href"], "inverted": False}
        )
        cells = pd.concat([cells, blank], ignore_index=True)
    place = cells["row"].map({name: index for index, name in enumerate(found.names)})
    return cells.loc[place.sort_values(kind="stable").index, _EXPORTED]


def issuers_by_time(view: View[HazardState]) -> pd.DataFrame:
    days = _days(view, _MAX_COLUMNS)
    with as_no_data():
        found = heatmaps.issuers_by_time(
            view.reader,
            hazard_query(view),
            days,
            tenor(view),
            max_names=int(view.state.rows),
            as_changes=view.state.shows_changes,
        )
    return _laid_out(found, "date", _issuer_links(found.cells), days)


def issuers_by_tenor(view: View[HazardState]) -> pd.DataFrame:
    with as_no_data():
        found = heatmaps.issuers_by_tenor(
            view.reader,
            hazard_query(view),
            latest_date(view),
            max_names=int(view.state.rows),
            change_over=view.state.over if view.state.shows_changes else None,
        )
    return _laid_out(found, "tenor", _issuer_links(found.cells))


def tenors_by_time(view: View[HazardState]) -> pd.DataFrame:
    issuer_id = chosen_issuer(view)
    days = _days(view, 2 * _MAX_COLUMNS, issuer_id)
    with as_no_data():
        found = heatmaps.tenors_by_time(
            view.reader, hazard_query(view), days, issuer_id, as_changes=view.state.shows_changes
        )
    return _laid_out(found, "date", _issuer_links(found.cells), days)


def groups_by_time(view: View[HazardState]) -> pd.DataFrame:
    state = view.state
    days = _days(view, _MAX_COLUMNS if state.recovery is None else _MAX_REPRICED_COLUMNS)
    with as_no_data():
        found = heatmaps.groups_by_time(
            view.reader,
            hazard_query(view),
            days,
            tenor(view),
            state.group,
            as_changes=state.shows_changes,
        )
    choices = state.model_dump(include=_KEPT_IN_LINKS, exclude_defaults=True)
    groups = found.cells["name"]
    links = {name: link("/hazards", **choices, **{state.group: name}) for name in groups.unique()}
    return _laid_out(found, "date", groups.map(links), days)
