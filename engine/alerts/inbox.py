"""Alerts as people read them: a market-wide day as one item, and an issuer's alerts as one."""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from db.alerts import run_revisions
from db.frames import each_row
from db.reading import Reader
from db.schema.alerts import ALERTS
from db.store import Store
from engine.addresses import address
from engine.alerts.moves import after_merges, group_of
from engine.alerts.rules import UNUSUAL_MOVE, all_settings
from engine.alerts.watch import SEVERITIES
from engine.market.arrays import Ints, days, group_starts, ints

MARKET = "market"
ITEM_KEY = ["date", "rule", "about"]
_NAMED = 3  # Issuers, in a market-wide day's sentence.


def with_groups(reader: Reader, alerts: pd.DataFrame) -> pd.DataFrame:
    groups = map(group_of, alerts["item"].tolist(), alerts["issuer_id"].tolist())
    return alerts.assign(group=pd.Series(after_merges(reader, groups), dtype=object))


def read_alerts(
    reader: Reader, first: date | None = None, last: date | None = None, **where: Any
) -> pd.DataFrame:
    """With each one's `group`, and what it is folded under: `about`. The gravest of a day first."""
    columns = [name for name in ALERTS.columns if name != "evidence"]
    rows = with_groups(reader, reader.rows(ALERTS, columns, first, last, **where))
    rows = rows.astype({"historic": bool, "corrected": bool}).assign(
        grade=pd.Index(SEVERITIES).get_indexer(pd.Index(rows["severity"])),
        size=rows["own_score"] * np.sign(rows["value"]),  # Beyond the market, not short of it.
    )
    is_wide = rows["date"].isin(_market_wide_days(reader, rows)) & (rows["rule"] == UNUSUAL_MOVE)
    rows = rows.assign(about=rows["group"].mask(is_wide, MARKET))
    order = ["date", "grade", "size", "item"]
    return rows.sort_values(order, ascending=[False, True, False, True], ignore_index=True)


def _market_wide_days(reader: Reader, rows: pd.DataFrame) -> np.ndarray:
    daily = rows[rows["rule"] == UNUSUAL_MOVE].groupby("date")
    issuers, scored = daily["group"].nunique(), daily["issuers_scored"].max()
    settings, day = all_settings(reader), days(issuers.index)
    is_wide = issuers >= settings["market_issuers"].on(day)
    is_wide &= 100 * issuers >= settings["market_share"].on(day) * scored
    return np.extract(is_wide, issuers.index)


def with_links(store: Store, alerts: pd.DataFrame) -> pd.DataFrame:
    """Each `link` is pinned to the revision that raised the alert."""
    runs = alerts["raised_in"].astype(int).tolist()
    revision = run_revisions(store, min(runs, default=0))
    links = [
        f"{view}{'&' if '?' in view else '?'}asof={day:%Y-%m-%d}&revision={revision[run]}"
        for view, day, run in zip(alerts["view"], alerts["date"], runs, strict=True)
    ]
    return alerts.assign(link=np.array(links, object))


def item_path(day: Any, rule: str, about: str) -> str:
    return address(f"/alerts/{day:%Y-%m-%d}", rule=rule, about=about)


def market_sentence(alerts: pd.DataFrame) -> str:
    issuers = alerts.sort_values("size", ascending=False, kind="stable").drop_duplicates("group")
    wider = alerts.loc[alerts["value"] > 0, "group"].nunique()
    side = "wider" if 2 * wider >= len(issuers) else "tighter"
    count = wider if side == "wider" else len(issuers) - wider
    return (
        f"{len(issuers)} of {alerts['issuers_scored'].max():.0f} issuers moved unusually, "
        f"{'all' if count == len(issuers) else count} of them {side}; furthest on their own: "
        f"{', '.join(issuers['name'].head(_NAMED))}."
    )


def _sentence(alerts: pd.DataFrame, head: Any, rows: np.ndarray) -> str:
    if head.about == MARKET:
        return market_sentence(alerts.iloc[rows])
    more = "of its instruments moved unusually" if head.rule == UNUSUAL_MOVE else "like it"
    return f"{head.message} {len(rows) - 1} more {more}." if len(rows) > 1 else str(head.message)


def item_codes(alerts: pd.DataFrame) -> Ints:
    """Equal for the alerts of one item, and rising from zero in order of first appearance."""
    code = np.zeros(len(alerts), np.int64)
    for name in ITEM_KEY:
        own, distinct = pd.factorize(np.asarray(alerts[name]))
        code = code * len(distinct) + own
    return ints(pd.factorize(code)[0])


def fold(alerts: pd.DataFrame) -> pd.DataFrame:
    """One row for each item, which is its gravest alert's, with `members` as positions."""
    code = item_codes(alerts)
    order = np.argsort(code, kind="stable")
    start = group_starts(code[order])
    items = alerts.iloc[order[start[:-1]]].reset_index(drop=True)
    members = np.empty(len(items), object)
    for position, rows in enumerate(np.split(order, start[1:-1]) if len(items) else ()):
        members[position] = rows
    heads = each_row(items[["about", "rule", "message"]])
    messages = [_sentence(alerts, head, rows) for head, rows in zip(heads, members, strict=True)]
    is_wide = items["about"] == MARKET

    def any_member(flags: "pd.Series[bool]") -> np.ndarray:
        return np.bincount(code, flags, len(items)) > 0

    items = items.assign(
        members=members,
        alerts=np.diff(start),
        message=np.array(messages, object),
        name=items["name"].mask(is_wide, "Market-wide move"),
        historic=~any_member(~alerts["historic"]),
        corrected=any_member(alerts["corrected"]),
        is_wide=is_wide,
    )
    return items.sort_values(["date", "is_wide"], ascending=False, kind="stable", ignore_index=True)
