"""Every instrument's latest spread, how it has moved, and whether it counts."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from db import runs
from db.reading import Reader
from db.schema.market import ISSUERS, SERIES
from db.schema.public import CURVE_SPREADS
from db.schema.spreads import BOND_SPREADS, CDS_HAZARDS, MARKET_DAYS
from engine.analytics.assumptions import read_assumptions
from engine.analytics.bonds.panel import life_end
from engine.analytics.cds.contracts import BENCHMARK_TENOR
from engine.analytics.issuers import GRADE_NAMES, grades
from engine.analytics.quotes.market_days import latest_day, spread_series
from engine.analytics.spreads.levels import (
    Levels,
    bond_levels,
    cds_levels,
    curve_levels,
    curve_subjects,
    join_levels,
    read_bonds,
    series_levels,
)
from engine.analytics.spreads.pivots import REASON_NAMES
from engine.market.arrays import Floats, Ints, dates, days
from engine.models.spread_moves import level_on, standing, weekdays_between

LOOKBACKS = {"1d": pd.offsets.BDay(1), "1w": pd.DateOffset(weeks=1), "1m": pd.DateOffset(months=1)}
_DAILY_BASE_ROWS = 2  # A day's change starts from one of this many quoted days before.


def lookback_day(day: date, lookback: str) -> date:
    """The day from which a change over one of LOOKBACKS is measured."""
    return (pd.Timestamp(day) - LOOKBACKS[lookback]).date()


def _past_year(reader: Reader, asof: date, tenor: str, measure: str) -> Levels:
    """With the last quote of whatever has been silent for longer."""
    first = asof - timedelta(365)
    bonds = read_bonds(reader)
    bonds = bonds[life_end(bonds) > pd.Timestamp(asof)]
    names = spread_series(reader)
    cds = cds_levels(reader, tenor, first=first, last=asof)
    bond = bond_levels(reader, bonds, measure, first=first, last=asof)
    series = series_levels(reader, names, first=first, last=asof)
    parts = [cds, bond, series]

    before = first - timedelta(1)
    issuers = set(reader.rows(ISSUERS, ["issuer_id"])["issuer_id"])
    silent_issuers = reader.last_dates(
        CDS_HAZARDS, issuers - set(cds.instruments["issuer_id"]), before, tenor=tenor
    )
    silent_bonds = reader.last_dates(
        BOND_SPREADS, set(bonds["isin"]) - set(bond.instruments["isin"]), before
    )
    silent_series = reader.last_dates(SERIES, set(names) - set(series.instruments["name"]), before)
    last_days = {*silent_issuers.values(), *silent_bonds.values(), *silent_series.values()}
    if last_days:
        silent_terms = bonds[bonds["isin"].isin(list(silent_bonds))]
        parts += [
            cds_levels(reader, tenor, issuer_id=list(silent_issuers), date=last_days),
            bond_levels(reader, silent_terms, measure, date=last_days),
            series_levels(reader, list(silent_series), date=last_days),
        ]
    return join_levels([*parts, curve_levels(reader, first=first, last=asof)])


def rated(reader: Reader, instruments: pd.DataFrame, asof: date) -> pd.DataFrame:
    """Adds each instrument's `rating` on that day."""
    return instruments.assign(rating=GRADE_NAMES[grades(reader, instruments, days([asof]))[0]])


def _changes(levels: Levels, last_row: Ints, asof: date) -> dict[str, Floats]:
    """Each instrument's change over each of LOOKBACKS, to its last quote, which is in `last_row`.

    Both ends are usable spreads of one origin. A last quote from before the start gives none.
    """
    columns = np.arange(len(last_row))
    day = levels.day
    origin = levels.marks["origin"]
    comparable = np.where(origin == origin[last_row, columns], levels.spread, np.nan)
    changes = {}
    for lookback in LOOKBACKS:
        since = int(days([lookback_day(asof, lookback)])[0])
        end = np.searchsorted(day, since, "right")
        before = slice(max(end - _DAILY_BASE_ROWS, 0) if lookback == "1d" else 0, end)
        change = comparable[last_row, columns] - level_on(day[before], comparable[before], since)
        changes[f"change_{lookback}_bp"] = np.where(day[last_row] > since, change, np.nan)
    return changes


def _staleness(is_stale: bool, silent: int, unchanged: int, stale_weekdays: int) -> str:
    """In words, from the weekdays since the last quote and since the last move."""
    if silent >= stale_weekdays:
        return f"no quote {silent:,} d"
    if is_stale:
        return f"flat {unchanged:,} d" if unchanged >= stale_weekdays else "not traded"
    return f"{silent} d old" if silent else ""


def _curve_hazards(reader: Reader, rows: pd.DataFrame) -> "pd.Series[float]":
    """The hazard of each point of a covered curve at its last quote; blank for other rows."""
    last_quotes = rows.loc[rows["market"] == "curve", "last_quote"].unique()
    stored = reader.rows(CURVE_SPREADS, date=last_quotes)
    points = pd.DataFrame(
        {
            "subject": curve_subjects(stored),
            "last_quote": stored["date"],
            "hazard_pct": stored["hazard_pct"],
        }
    )
    found = rows[["subject", "last_quote"]].merge(points, how="left")
    return found["hazard_pct"].set_axis(rows.index)


def read_monitor(
    reader: Reader, asof: date | None = None, tenor: str = BENCHMARK_TENOR, measure: str = "z"
) -> pd.DataFrame:
    """A row for each instrument, on the market's latest day up to `asof`; empty without any.

    CDS are taken at `tenor`, and bonds by `measure`, a key of BOND_MEASURES. `weekly_bp` has
    the usable spread in each week of the year. A quote that has stayed away for as long as a
    stale one stands still is stale too. `largest_moves_first` ranks the rows.
    """
    asof = latest_day(reader, asof)
    if asof is None:
        return pd.DataFrame()
    levels = _past_year(reader, asof, tenor, measure)
    if levels.instruments.empty:
        return pd.DataFrame()
    day = levels.day
    today = int(days([asof])[0])
    now = standing(day, levels.priced, levels.quote)
    last_row = np.searchsorted(day, now.day)
    marks = levels.marks[last_row, np.arange(len(last_row))]
    silent = weekdays_between(now.day, today)
    unchanged = weekdays_between(now.changed_day, today)
    stale_weekdays = read_assumptions(reader).stale_weekdays
    reason = REASON_NAMES[marks["left_out"]]
    reason[(silent >= stale_weekdays) & (reason != "held")] = "stale"
    if not runs.is_current(reader, MARKET_DAYS):  # The runs of older versions stored no reasons.
        reason[unchanged >= stale_weekdays] = "stale"

    percentile = standing(day, levels.spread, levels.quote).percentile
    weekly = [level_on(day, levels.spread, today - 7 * weeks) for weeks in range(52, -1, -1)]
    facts = zip(reason == "stale", silent.tolist(), unchanged.tolist(), strict=True)
    rows = rated(reader, levels.instruments, asof).assign(
        spread_bp=now.level,
        **_changes(levels, last_row, asof),
        percentile_1y=np.where(pd.isna(reason), percentile, np.nan),
        last_quote=dates(now.day),
        last_move=dates(now.changed_day),
        weekdays_unchanged=unchanged,
        staleness=[_staleness(*one, stale_weekdays) for one in facts],
        left_out=pd.Series(reason, dtype=object),
        preference=marks["preference"],
        weekly_bp=list(np.array(weekly).T),
    )
    rows.loc[rows["left_out"].notna(), [f"change_{name}_bp" for name in LOOKBACKS]] = np.nan
    # A bond whose curve changed appears once, on the basis of its last quote.
    rows = rows.sort_values("last_quote", kind="stable")
    rows = rows.drop_duplicates(["market", "subject"], keep="last")
    return rows.assign(hazard_pct=_curve_hazards(reader, rows))


def largest_moves_first(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the monitor by the size of the day's move, with those that are left out last."""
    ranked = rows.assign(is_usable=rows["left_out"].isna(), size=rows["change_1d_bp"].abs())
    order = ["is_usable", "size", "last_move", "spread_bp"]
    return rows.loc[ranked.sort_values(order, ascending=False).index]


def all_credit(rows: pd.DataFrame) -> pd.DataFrame:
    """Government bonds are no credit, unless they are all that there is."""
    is_credit = rows["market"] != "government"
    return rows[is_credit] if is_credit.any() else rows
