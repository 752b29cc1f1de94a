"""Implied hazards along two axes: issuers, groups or tenors, against days or tenors.

With `as_changes`, each value is the change from the day before it among those asked for.
"""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from db.reading import Reader
from engine.analytics.hazards.days import last_quoted_day
from engine.analytics.hazards.implied import (
    HazardQuery,
    NoHazards,
    implied_hazards,
    selected_issuers,
)
from engine.analytics.issuers import read_issuers
from engine.analytics.spreads.monitor import lookback_day
from engine.market.tenors import parse_tenor

_CURRENT_DAYS = 5  # A name is current if it has a value on one of this many last days.


class Heatmap(NamedTuple):
    cells: pd.DataFrame  # With name, value, inverted, status, used and unused; and date or tenor.
    names: list[str]  # Those to show, in order.


def _less(cells: pd.DataFrame, before: pd.DataFrame, on: list[str]) -> pd.DataFrame:
    """Each value less the earlier one that matches it; blank if none does."""
    both = cells.merge(before[[*on, "value"]], how="left", on=on, suffixes=("", "_before"))
    return both.assign(value=both["value"] - both["value_before"])


def _changes(cells: pd.DataFrame, days: Sequence[date]) -> pd.DataFrame:
    next_day = dict(zip(pd.to_datetime(days[:-1]), pd.to_datetime(days[1:]), strict=True))
    shifted = cells.assign(date=cells["date"].map(next_day.get).astype(cells["date"].dtype))
    return _less(cells, shifted.dropna(subset="date"), on=["name", "date"])


def _riskiest_first(cells: pd.DataFrame) -> list[str]:
    """Names by their last value. The current ones come first: an old value may no longer hold."""
    known = cells.dropna(subset="value") if cells["value"].notna().any() else cells
    latest = known.sort_values("date").groupby("name")[["date", "value"]].last()
    latest["is_current"] = latest["date"] >= np.unique(cells["date"])[-_CURRENT_DAYS:][0]
    return latest.sort_values(["is_current", "value"], ascending=False).index.tolist()


def issuers_by_time(
    reader: Reader,
    query: HazardQuery,
    days: Sequence[date],
    tenor: str,
    *,
    max_names: int,
    as_changes: bool = False,
) -> Heatmap:
    """The riskiest issuers. They are ranked as stored, so that only they are priced again."""
    issuer_ids = selected_issuers(reader, query.selection, days[-1]).index.tolist()
    cells = implied_hazards(reader, query.as_stored(), days, issuer_ids, tenor)
    names = _riskiest_first(cells)[:max_names]
    if query.recovery_pct is not None:
        riskiest = cells.loc[cells["name"].isin(names), "issuer_id"].unique().tolist()
        cells = implied_hazards(reader, query, days, riskiest, tenor)
    return Heatmap(_changes(cells, days) if as_changes else cells, names)


def issuers_by_tenor(
    reader: Reader, query: HazardQuery, day: date, *, max_names: int, change_over: str | None = None
) -> Heatmap:
    """One day's values, or their changes over one of LOOKBACKS, by their median size."""
    days = [day]
    if change_over:
        earlier = last_quoted_day(reader, lookback_day(day, change_over), query.market)
        days = [earlier, day] if earlier else [day]
    issuer_ids = selected_issuers(reader, query.selection, day).index.tolist()
    cells = implied_hazards(reader, query, days, issuer_ids, tenor=None)
    is_latest = cells["date"] == pd.Timestamp(day)
    if not is_latest.any():
        raise NoHazards(f"None of these issuers was quoted on {day}.")
    if change_over:
        cells = _less(cells[is_latest], cells[~is_latest], on=["name", "tenor"])
    sizes = cells.assign(size=cells["value"].abs()).groupby("name")["size"].median()
    return Heatmap(cells, sizes.sort_values(ascending=False).index[:max_names].tolist())


def tenors_by_time(
    reader: Reader,
    query: HazardQuery,
    days: Sequence[date],
    issuer_id: int,
    *,
    as_changes: bool = False,
) -> Heatmap:
    """Each tenor of each of one issuer's contracts. A curve is `inverted` at its shortest only."""
    cells = implied_hazards(reader, query, days, [issuer_id], tenor=None, every_contract=True)
    label = cells["tenor"]
    if cells["name"].nunique() > 1:
        label = label + cells["name"].str.removeprefix(read_issuers(reader)["issuer"][issuer_id])
    years = cells["tenor"].map(lambda tenor: parse_tenor(tenor).years)
    cells = cells.assign(contract=cells["name"], years=years, name=label)
    names = cells.sort_values(["contract", "years"])["name"].unique().tolist()
    is_shortest = cells["years"] == cells.groupby(["date", "contract"])["years"].transform("min")
    cells = cells.assign(inverted=cells["inverted"] & is_shortest)
    return Heatmap(_changes(cells, days) if as_changes else cells, names)


def _group_means(members: pd.DataFrame) -> pd.DataFrame:
    means = members.groupby(["group", "date"]).agg(
        {"value": "mean", "inverted": "mean", "used": "sum", "unused": "sum"}
    )
    means = means.reset_index().rename(columns={"group": "name"})
    return means.assign(
        inverted=means["inverted"] > 0.5, status=np.where(means["used"] > 0, "ok", "left_out")
    )


def groups_by_time(
    reader: Reader,
    query: HazardQuery,
    days: Sequence[date],
    tenor: str,
    group: str,
    *,
    as_changes: bool = False,
) -> Heatmap:
    """The mean of each "country" or "sector", over senior contracts if there are any.

    A change is the mean of its members' changes. A group is inverted if most of them are.
    """
    issuers = selected_issuers(reader, query.selection, days[-1])
    members = implied_hazards(reader, query, days, issuers.index.tolist(), tenor)
    if members["is_senior"].any():
        members = members[members["is_senior"]]
    members = members.assign(group=members["issuer_id"].map(issuers[group]))
    levels = _group_means(members)
    cells = _group_means(_changes(members, days)) if as_changes else levels
    return Heatmap(cells, _riskiest_first(levels))
