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
from engine.alerts.moves import after_merges, group_of
from engine.alerts.rules import (
    MARKET_MOVE,
    MOVE_RULES,
    UNUSUAL_MOVE,
    all_rules,
    data_rules,
)
from engine.alerts.settings import Threshold, read_settings
from engine.alerts.targets import Links, parse_target
from engine.alerts.watch import SEVERITIES
from engine.market.arrays import Ints, days, group_starts, ints

# What an item is about, if not one issuer.
MARKET = "market"
DAY = "day"
ITEM_KEY = ["date", "item_rule", "about"]
_NAMED = 3  # Issuers, in the sentence of an item that has many.
# Older versions raised no market_move, and went by the issuers that had an alert.
_OLD_FOLDING = {
    "market_issuers": Threshold("", 5, 2, 1000),
    "market_share": Threshold("", 20, 1, 100),
}


def with_groups(reader: Reader, alerts: pd.DataFrame) -> pd.DataFrame:
    groups = map(group_of, alerts["item"].tolist(), alerts["issuer_id"].tolist())
    return alerts.assign(group=pd.Series(after_merges(reader, groups), dtype=object))


def read_alerts(
    reader: Reader, first: date | None = None, last: date | None = None, **where: Any
) -> pd.DataFrame:
    """With each one's `group`, and the item that it is folded into: `item_rule` and `about`.

    Within a day those that stand come first, then the gravest, then the largest widening.
    """
    columns = [name for name in ALERTS.columns if name != "evidence"]
    if set(where.get("rule") or ()) & set(MOVE_RULES):  # They fold together.
        where["rule"] = {*where["rule"], *MOVE_RULES}
    rows = with_groups(reader, reader.rows(ALERTS, columns, first, last, **where))
    rows = rows.astype(dict.fromkeys(("historic", "corrected", "superseded", "is_repeat"), bool))
    is_wide = _is_market_wide(reader, rows)
    is_daily = rows["rule"].isin([r.name for r in all_rules().values() if r.is_one_item_per_day])
    rows = rows.assign(
        grade=pd.Index(SEVERITIES).get_indexer(pd.Index(rows["severity"])),
        size=rows["own_score"] * np.sign(rows["value"]),  # Beyond the market, not short of it.
        is_data=rows["rule"].isin(data_rules()),
        item_rule=rows["rule"].mask(is_wide, UNUSUAL_MOVE),
        about=rows["group"].mask(is_wide, MARKET).mask(is_daily, DAY),
    )
    order = {"date": False, "superseded": True, "grade": True, "change_bp": False, "size": False}
    order |= {"item": True, "sequence": False}
    return rows.sort_values(list(order), ascending=list(order.values()), ignore_index=True)


def _is_market_wide(reader: Reader, rows: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each alert is on a move in a market that moved as a whole that day."""
    is_head = rows["rule"] == MARKET_MOVE
    wide = pd.MultiIndex.from_frame(rows.loc[is_head & ~rows["superseded"], ["date", "market"]])
    is_wide = is_head | pd.MultiIndex.from_frame(rows[["date", "market"]]).isin(wide)

    is_old = (rows["rule"] == UNUSUAL_MOVE) & rows["market"].isna() & ~rows["superseded"]
    if not is_old.any():
        return is_wide
    daily = rows[is_old].groupby("date")
    issuers = daily["group"].nunique()
    scored = daily["issuers_scored"].max()
    settings = read_settings(reader, _OLD_FOLDING)
    day = days(issuers.index)
    is_many = issuers >= settings["market_issuers"].on(day)
    is_many &= 100 * issuers >= settings["market_share"].on(day) * scored
    return is_wide | (is_old & rows["date"].isin(issuers.index[is_many]))


def with_links(store: Store, alerts: pd.DataFrame, links: Links) -> pd.DataFrame:
    """With the `revision` that raised each alert, and a `link` to its target as it stood then."""
    runs = alerts["raised_in"].astype(int).tolist()
    revision_of = run_revisions(store, min(runs, default=0))
    revisions = [revision_of[run] for run in runs]
    urls = [
        links.to_target(parse_target(view), day, revision)
        for view, day, revision in zip(alerts["view"], alerts["date"], revisions, strict=True)
    ]
    return alerts.assign(revision=ints(revisions), link=np.array(urls, object))


def plural(count: int, noun: str) -> str:
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s" if count else f"no {noun}s"


def market_sentence(alerts: pd.DataFrame) -> str:
    """For the alerts of a market-wide item."""
    is_head = alerts["rule"] == MARKET_MOVE
    issuers = alerts[~is_head].sort_values("size", ascending=False, kind="stable")
    names = issuers.drop_duplicates("group")["name"]
    said = alerts[is_head].sort_values("market")["message"].tolist()
    if len(names):
        furthest = ", ".join(names.head(_NAMED))
        said.append(f"{plural(len(names), 'issuer')} moved unusually; furthest: {furthest}.")
    return " ".join(said)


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
    """One row for each item, which is its gravest alert's, with `members` as positions.

    Superseded alerts are members only of an item that has no other.
    """
    code = item_codes(alerts)
    stands = np.bincount(code, ~alerts["superseded"], code.max(initial=-1) + 1) > 0
    is_member = ~(alerts["superseded"].to_numpy() & stands[code])
    order = np.flatnonzero(is_member)[np.argsort(code[is_member], kind="stable")]
    start = group_starts(code[order])
    items = alerts.iloc[order[start[:-1]]].reset_index(drop=True)
    members = np.empty(len(items), object)
    for position, rows in enumerate(np.split(order, start[1:-1]) if len(items) else ()):
        members[position] = rows
    heads = each_row(items[["about", "rule", "message"]])
    messages = [_sentence(alerts, head, rows) for head, rows in zip(heads, members, strict=True)]
    is_wide = items["about"] == MARKET
    is_many = (items["about"] == DAY) & (np.diff(start) > 1)

    def any_member(flags: "pd.Series[bool]") -> np.ndarray:
        return np.bincount(code, flags & is_member, len(items)) > 0

    items = items.assign(
        rule=items["item_rule"],
        members=members,
        alerts=np.diff(start),
        message=np.array(messages, object),
        name=items["name"].mask(is_wide, "Market-wide move").mask(is_many, "Several instruments"),
        historic=~any_member(~alerts["historic"]),
        corrected=any_member(alerts["corrected"]),
        widening_bp=alerts["change_bp"][is_member].groupby(code[is_member]).max().clip(lower=0),
        is_wide=is_wide,
    )
    items = ranked(items.fillna({"widening_bp": 0}))
    return items.sort_values("date", ascending=False, kind="stable", ignore_index=True)


def ranked(items: pd.DataFrame) -> pd.DataFrame:
    """Credit before data; a market-wide move, then the largest widening, then the gravest."""
    order = {"superseded": True, "is_data": True, "is_wide": False, "widening_bp": False}
    order |= {"grade": True}
    return items.sort_values(list(order), ascending=list(order.values()), kind="stable")
