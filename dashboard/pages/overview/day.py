"""The facts of one market day, from the stored moves, alerts and indices."""

from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dashboard.components.figures import Figure, number
from dashboard.components.filters import MARKET_NAMES
from dashboard.pages.alerts import items
from dashboard.view import Empty, View, link
from db import runs
from db.frames import each_row
from db.schema.alerts import ALERTS
from db.schema.market import BONDS
from db.schema.spreads import SPREAD_INDICES
from engine.alerts.inbox import MARKET, market_sentence, with_groups
from engine.alerts.moves import TENOR, Moves, describe, read_moves
from engine.alerts.rules import UNUSUAL_MOVE, all_settings
from engine.alerts.watch import band_view
from engine.analytics.bonds.panel import SHORT_MATURITY_YEARS
from engine.analytics.spreads.indices import MARKETS
from engine.market.arrays import dates, days
from engine.models.spread_moves import FEWEST_FOR_PERCENTILE, weekdays_between

YEAR = timedelta(365)
_BUSY_QUANTILE, _FEWEST_FOR_BUSY = 0.95, 3
_STRESSED_PERCENTILE = 90


class Day(NamedTuple):
    moved: pd.DataFrame  # The day's moves.
    standing: pd.DataFrame  # Each live instrument's last spread.
    breadth: pd.DataFrame  # Each day of the past year.
    expected: float  # Unusual moves, by chance.


def _standing(view: View[Any], year: Moves, day: date) -> pd.DataFrame:
    count = np.bincount(year.instrument, minlength=len(year.instruments))
    last, today = year.only(year.is_last), days([day])
    level = np.full(len(count), np.nan)
    level[last.instrument] = last["spread_bp"]
    lower = np.bincount(year.instrument, year["spread_bp"] < level[year.instrument], len(count))
    lower, count = lower[last.instrument], count[last.instrument]
    silence = weekdays_between(last.day, int(today[0]))
    fewest = all_settings(view.reader)["stale_quote"].on(today)[0]
    rows = last.frame().assign(
        percentile=np.where(
            count >= FEWEST_FOR_PERCENTILE, 100 * lower / np.maximum(count - 1, 1), np.nan
        ),
        weekdays=silence,
        is_stale=(silence >= fewest) & (silence > last["usual_gap"]),
    )
    bonds = view.reader.rows(BONDS, ["isin", "maturity"])
    is_ending = days(bonds["maturity"]) - today < 365 * SHORT_MATURITY_YEARS
    return rows[~rows["item"].isin("bond:" + bonds["isin"][is_ending])]


def _breadth(year: Moves, alerts: pd.DataFrame) -> pd.DataFrame:
    rows = pd.DataFrame(
        index=pd.Index(dates(year.calendar[0]).astype("datetime64[s]"), name="date")
    )
    scored = alerts.groupby("date")["issuers_scored"].max()
    sides = {
        "issuers": alerts,
        "wider": alerts[alerts["value"] > 0],
        "tighter": alerts[alerts["value"] < 0],
    }
    for name, own in sides.items():
        rows[f"{name}_pct"] = 100 * own.groupby("date")["group"].nunique() / scored
    return rows.astype(float).fillna(0.0).reset_index()


def _read(view: View[Any], day: date) -> Day:
    year = read_moves(view.reader, ["spread_bp", "usual_gap"], day - YEAR, day)
    moved = read_moves(view.reader, ["spread_bp", "change_bp", "score"], day, day).frame()
    moved = moved[moved["change_bp"].notna()]
    columns = ["date", "item", "issuer_id", "value", "issuers_scored"]
    alerts = with_groups(
        view.reader, view.reader.rows(ALERTS, columns, day - YEAR, day, rule=UNUSUAL_MOVE)
    )
    expected = items.rate_pct(view).on(days([day]))[0] / 100 * moved["score"].count()
    return Day(moved, _standing(view, year, day), _breadth(year, alerts), expected)


def facts(view: View[Any]) -> Day:
    day = items.latest(view)
    items.require_search(view)
    return view.cached(lambda: _read(view, day), "day", day)


def days_alerts(view: View[Any]) -> pd.DataFrame:
    """With those that the clock has raised since the last market day."""
    return items.alerts_up_to(view, items.latest(view))


def plural(count: int, noun: str) -> str:
    return f"{count or 'no':{',' if count else ''}} {noun}{'s' * (count != 1)}"


def verdict(view: View[Any]) -> tuple[str, str, str]:
    """Its tone, a few words, and a sentence or two."""
    day, alerts = facts(view), days_alerts(view)
    if (last := runs.last_step(view.reader, ALERTS.name, succeeded=False)) and last[0].error:
        return "busy", "Not judged", "The last search for alerts failed; the Data page says why."
    moves, others = (alerts[(alerts["rule"] == UNUSUAL_MOVE) == wanted] for wanted in (True, False))
    grave = int((others["severity"] == "high").sum())
    rest = f" Other rules raised {plural(len(others), 'alert')}" if len(others) else ""
    rest += f", {grave} of high severity." if grave else "." * bool(rest)
    if (moves["about"] == MARKET).any():
        return "wide", "Market-wide event", market_sentence(moves) + rest
    if not all_settings(view.reader)[UNUSUAL_MOVE].is_enabled(days([items.latest(view)]))[0]:
        return "unknown", "Not judged", f"The rule on unusual moves is turned off.{rest}"
    if not (scored := day.moved["score"].count()):
        why = "A score needs 50 earlier moves." if len(day.moved) else "No spread moved."
        return "unknown", "Too little to judge", why + rest
    said = (
        f"{plural(len(moves), 'unusual move').capitalize()} among {scored:,} scored, where chance "
        f"alone gives {number(day.expected)}."
    )
    shares = day.breadth["issuers_pct"]
    is_busy = shares.iloc[-1] > shares.iloc[:-1].quantile(_BUSY_QUANTILE)
    if is_busy and moves["group"].nunique() >= _FEWEST_FOR_BUSY:
        more = " More issuers had one than on 95% of the past year's days."
        return "busy", "Busier than usual", said + more + rest
    names = alerts.loc[alerts["severity"] == "high", "name"].unique()
    if len(names):
        who = names[0] if len(names) == 1 else f"{len(names)} names"
        return "busy", f"A normal market, but look at {who}", said + rest
    return "normal", "A normal day", said + rest


def labelled(view: View[Any], rows: pd.DataFrame) -> pd.DataFrame:
    label = describe(view.reader, rows["item"])["label"].to_numpy()
    return rows.assign(instrument=label, _href=[band_view(item) for item in rows["item"]])


def headline_spreads(view: View[Any]) -> pd.DataFrame:
    """For a store without indices: its first few series and five-year covered spreads."""
    rows = facts(view).standing
    is_headline = (rows["market"] == "series") | rows["item"].str.endswith(f":{TENOR}")
    return labelled(view, rows[is_headline].sort_values(["is_stale", "item"]).head(4))


def index_figures(view: View[Any]) -> list[Figure]:
    day, figures = items.latest(view), []
    rows = view.reader.rows(SPREAD_INDICES, None, day - timedelta(14), day, grouping="all")
    latest = {row.market: row for row in each_row(rows.sort_values("date"))}

    def note(on: pd.Timestamp, change: float) -> str:
        moved = f"{number(change, 1, ' bp', signed=True)} on the day"
        return f"as of {on:%Y-%m-%d}" if on.date() != day else "" if pd.isna(change) else moved

    for market in filter(latest.__contains__, MARKETS):
        row, href = latest[market], link("/spreads", tab="indices", index=market)
        change = note(row.date, row.matched_bp - row.matched_before_bp)
        figures.append(
            Figure(f"{MARKET_NAMES[market]} index", number(row.mean_bp, 1, " bp"), change, href)
        )
    if not figures:
        changes = facts(view).moved.set_index("item")["change_bp"]
        for row in each_row(headline_spreads(view)):
            change, level = (
                note(row.date, changes.get(row.item, np.nan)),
                number(row.spread_bp, 1, " bp"),
            )
            figures.append(Figure(row.instrument, level, change, band_view(row.item)))
    return figures


def breadth_figures(view: View[Any]) -> list[Figure]:
    day, figures = facts(view), []
    wider = day.moved.groupby("group")["change_bp"].median() > 0
    if len(wider):
        note = f"{wider.sum():,} of the {len(wider):,} that moved"
        figures.append(Figure("Issuers wider", f"{wider.mean():.0%}", note))
    current = day.standing[~day.standing["is_stale"]]
    if len(place := current.groupby("group")["percentile"].median().dropna()):
        share = f"{(place >= _STRESSED_PERCENTILE).mean():.0%}"
        figures.append(Figure("Issuers stressed", share, "in their year's widest tenth"))
    stale = day.standing["is_stale"]
    return [
        *figures,
        Figure("Stale quotes", f"{stale.sum():,}", f"of {len(stale):,} being watched"),
    ]


def movers(view: View[Any], most: int) -> pd.DataFrame:
    """Each issuer's largest move."""
    return view.cached(lambda: _movers(view, most), "movers", items.latest(view), most)


def _movers(view: View[Any], most: int) -> pd.DataFrame:
    rows = facts(view).moved.sort_values("change_bp", key=abs, ascending=False, kind="stable")
    if rows.empty:
        raise Empty("No spread moved on this day.")
    rows = labelled(view, rows.drop_duplicates("group").head(most))
    return rows[["instrument", "spread_bp", "change_bp", "score", "_href"]]


def stale(view: View[Any]) -> pd.DataFrame:
    """The most recent silence first: it is the one that may be news."""
    return view.cached(lambda: _stale(view), "stale", items.latest(view))


def _stale(view: View[Any]) -> pd.DataFrame:
    rows = facts(view).standing
    rows = labelled(view, rows[rows["is_stale"]].sort_values(["weekdays", "item"]))
    rows = rows.rename(columns={"date": "last_move"})
    return rows[["instrument", "spread_bp", "last_move", "weekdays", "_href"]]
