"""The cells of each heatmap: a row, a column and a value, with the rows in drawing order."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from dashboard.pages.hazards import readings as read
from dashboard.pages.hazards.state import HazardState, tenor
from dashboard.view import NoData, View, issuer_link, link
from engine.analytics.spreads.monitor import LOOKBACKS
from engine.market.tenors import parse_tenor

_COLUMNS = 130
_REPRICED_COLUMNS = 50  # For a what-if on a whole market, so that it answers at once.
_CURRENT_COLUMNS = 5
_KEPT = ["row", "column", "value", "inverted", "status", "used", "unused", "_href"]


def _over_time(cells: pd.DataFrame, days: Sequence[date], view: View[HazardState]) -> pd.DataFrame:
    """As changes from the previous column, if those are wanted."""
    cells = cells.assign(column=cells["date"])
    if view.state.show == "level":
        return cells
    following = dict(zip(pd.to_datetime(days[:-1]), pd.to_datetime(days[1:]), strict=True))
    before = cells[["row", "value"]].assign(
        date=cells["date"].map(following.get).astype(cells["date"].dtype)
    )
    both = cells.merge(
        before.dropna(subset="date"), how="left", on=["row", "date"], suffixes=("", "_before")
    )
    return both.assign(value=both["value"] - both["value_before"])


def _ordered(cells: pd.DataFrame, order: Sequence[str], days: Sequence[date] = ()) -> pd.DataFrame:
    """With a blank cell for each day that has none, so that its column is drawn."""
    cells = cells[cells["row"].isin(order)]
    if silent := sorted(set(pd.to_datetime(list(days))) - set(cells["column"])):
        first = cells[cells["row"] == order[0]].iloc[0]
        blank = pd.DataFrame(
            {"column": silent, "row": first["row"], "_href": first["_href"], "inverted": False}
        )
        cells = pd.concat([cells, blank], ignore_index=True)
    place = cells["row"].map({row: index for index, row in enumerate(order)})
    return cells.loc[place.sort_values(kind="stable").index, _KEPT]


def _riskiest(cells: pd.DataFrame) -> list[str]:
    """Those that still have a value first: an old one may no longer hold."""
    known = cells.dropna(subset="value") if cells["value"].notna().any() else cells
    latest = known.sort_values("date").groupby("row")[["date", "value"]].last()
    latest["is_current"] = latest["date"] >= np.unique(cells["date"])[-_CURRENT_COLUMNS:][0]
    return latest.sort_values(["is_current", "value"], ascending=False).index.tolist()


def issuers_by_time(view: View[HazardState]) -> pd.DataFrame:
    days = read.sample_dates(view, _COLUMNS)
    cells = read.readings(
        view, days, read.issuers(view, days[-1]).index.tolist(), tenor(view), as_stored=True
    )
    order = _riskiest(cells)[: int(view.state.rows)]
    if view.state.recovery is not None:  # Only the rows that are drawn are priced again.
        shown = cells.loc[cells["row"].isin(order), "issuer_id"].unique().tolist()
        cells = read.readings(view, days, shown, tenor(view))
    cells = cells.assign(
        _href=cells["issuer_id"].map({i: issuer_link(i) for i in cells["issuer_id"].unique()})
    )
    return _ordered(_over_time(cells, days, view), order, days)


def issuers_by_tenor(view: View[HazardState]) -> pd.DataFrame:
    day = read.latest_date(view)
    earlier = read.dates_at(view, [(pd.Timestamp(day) - LOOKBACKS[view.state.over]).date()])
    days = [*earlier, day] if view.state.show == "change" else [day]
    cells = _both_days(
        read.readings(view, days, read.issuers(view, day).index.tolist(), None), day, view
    )
    size = (
        cells.assign(size=cells["value"].abs())
        .groupby("row")["size"]
        .median()
        .sort_values(ascending=False)
    )
    cells = cells.assign(column=cells["tenor"], _href=[issuer_link(i) for i in cells["issuer_id"]])
    return _ordered(cells, size.index[: int(view.state.rows)].tolist())


def _both_days(cells: pd.DataFrame, day: date, view: View[HazardState]) -> pd.DataFrame:
    is_latest = cells["date"] == pd.Timestamp(day)
    if not is_latest.any():
        raise NoData(f"None of these issuers was quoted on {day}.")
    if view.state.show == "level":
        return cells
    before = cells.loc[~is_latest, ["row", "tenor", "value"]]
    both = cells[is_latest].merge(before, how="left", on=["row", "tenor"], suffixes=("", "_before"))
    return both.assign(value=both["value"] - both["value_before"])


def chosen_issuer(view: View[HazardState]) -> int:
    """By default, the riskiest."""
    if view.state.issuer is not None:
        if view.state.issuer not in view.issuers.index:
            raise NoData("There is no such issuer.")
        return view.state.issuer
    today = read.readings(
        view, [read.latest_date(view)], view.issuers.index.tolist(), None, as_stored=True
    )
    return int(today.groupby("issuer_id")["value"].median().sort_values(ascending=False).index[0])


def tenors_by_time(view: View[HazardState]) -> pd.DataFrame:
    issuer = chosen_issuer(view)
    days = read.sample_dates(view, 2 * _COLUMNS, issuer_id=issuer)
    cells = read.readings(view, days, [issuer], None, every_contract=True)
    label = cells["tenor"]
    if cells["row"].nunique() > 1:
        label = label + cells["row"].str.removeprefix(view.issuers["issuer"][issuer])
    years = cells["tenor"].map(lambda text: parse_tenor(text).years)
    cells = cells.assign(contract=cells["row"], years=years, row=label, _href=issuer_link(issuer))
    order = cells.sort_values(["contract", "years"])["row"].unique().tolist()
    # One mark for each inverted curve, on its shortest tenor.
    is_shortest = cells["years"] == cells.groupby(["date", "contract"])["years"].transform("min")
    return _ordered(
        _over_time(cells.assign(inverted=cells["inverted"] & is_shortest), days, view), order, days
    )


def groups_by_time(view: View[HazardState]) -> pd.DataFrame:
    state = view.state
    days = read.sample_dates(view, _COLUMNS if state.recovery is None else _REPRICED_COLUMNS)
    members = read.issuers(view, days[-1])
    names = read.readings(view, days, members.index.tolist(), tenor(view))
    names = names[names["is_senior"]] if names["is_senior"].any() else names
    names = names.assign(group=names["issuer_id"].map(members[state.group]))

    def by_group(cells: pd.DataFrame) -> pd.DataFrame:
        totals = {"value": "mean", "inverted": "mean", "used": "sum", "unused": "sum"}
        means = cells.groupby(["group", "date"]).agg(totals)
        return means.reset_index().rename(columns={"group": "row"})

    cells = by_group(_over_time(names, days, view))
    choices = state.model_dump(
        include={"market", "measure", "tenor", "recovery", "convention", "period"},
        exclude_defaults=True,
    )
    links = {
        row: link("/hazards", **choices, **{state.group: row}) for row in cells["row"].unique()
    }
    cells = cells.assign(
        column=cells["date"],
        inverted=cells["inverted"] > 0.5,
        status=np.where(cells["used"] > 0, "ok", "left_out"),
        _href=cells["row"].map(links),
    )
    return _ordered(cells, _riskiest(by_group(names)), days)


def ranking(view: View[HazardState]) -> pd.DataFrame:
    """The latest day's values, with their changes."""
    day = read.latest_date(view)
    backs = {
        name: read.dates_at(view, [(pd.Timestamp(day) - back).date()])
        for name, back in LOOKBACKS.items()
    }
    members = read.issuers(view, day)
    days = sorted({day, *(found[0] for found in backs.values() if found)})
    cells = read.readings(view, days, members.index.tolist(), tenor(view))
    rows = cells[cells["date"] == pd.Timestamp(day)].set_index("row")
    if rows.empty:
        raise NoData(f"None of these issuers was quoted on {day}.")
    for name, found in backs.items():
        is_near = (
            bool(found)
            and (pd.Timestamp(day) - LOOKBACKS[name]).date().toordinal() - found[0].toordinal() <= 7
        )
        before = (
            cells[cells["date"] == pd.Timestamp(found[0])].set_index("row")["value"]
            if is_near
            else np.nan
        )
        rows[f"change_{name}"] = rows["value"] - before
    rows = rows.join(members[["country", "sector", "rating"]], on="issuer_id")
    rows = (
        rows.assign(_href=rows.pop("issuer_id").map(issuer_link))
        .rename_axis("issuer")
        .reset_index()
    )
    rows["left_out"] = rows["status"].where(rows["used"] == 0).astype(object)
    return rows.drop(columns="is_senior").sort_values("value", ascending=False)
