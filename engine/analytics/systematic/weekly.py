"""Stored spreads as a weekly panel, and the market index that such a panel gives."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

from db.reading import Reader
from db.schema.market import SERIES, SERIES_INFO
from db.schema.spreads import CDS_HAZARDS
from engine.analytics.issuers import GRADE_NAMES, grades
from engine.analytics.spreads.levels import cds_levels, series_levels
from engine.market.arrays import NO_DATE, Bools, Floats, Ints, dates, days, ints

SERIES_PANEL = "series"
MIN_NAMES = 5
DEFAULTED = list(GRADE_NAMES).index("D")
_LOWEST_INVESTMENT_GRADE = list(GRADE_NAMES).index("BBB")
_WEDNESDAY = 6  # Of day numbers modulo seven.
_INDEX_NAME = re.compile(r"IBOX|ITRX|BAML|(AAA|BAA)10Y|.*\b(CDX|iTraxx)\b", re.IGNORECASE)


@dataclass(frozen=True)
class WeeklyPanel:
    day: Ints  # One for each calendar week; NO_DATE for a week without quotes.
    instruments: pd.DataFrame
    spread: Floats  # Weeks by instruments, in bp.
    grade: Ints  # Likewise, as indices into GRADE_NAMES.
    preference: Ints  # Likewise, among its issuer's contracts.

    def weeks(self, first: date | None, last: date | None) -> slice:
        low, high = days([first or date.min, last or date.max])
        inside = np.flatnonzero((self.day >= low) & (self.day <= high))
        return slice(inside[0], inside[-1] + 1) if len(inside) else slice(0, 0)

    def names_in(self, weeks: slice) -> Ints:
        """The instruments quoted in these weeks; of an issuer's clauses, mostly the first."""
        is_quoted = np.isfinite(self.spread[weeks])
        quotes = (is_quoted / (1 + self.preference[weeks])).sum(axis=0)
        issuer = self.instruments["issuer_id"].to_numpy()
        owner = np.where(issuer > 0, issuer, -np.arange(len(issuer)))
        order = np.argsort(-quotes, kind="stable")
        best = np.sort(order[np.unique(owner[order], return_index=True)[1]])
        return ints(best[quotes[best] > 0])


def names_and_indices(reader: Reader) -> tuple[list[str], list[str]]:
    """The series in bp: those of single names, and the indices."""
    info = reader.rows(SERIES_INFO, unit="bp").sort_values("name")
    pairs = zip(info["name"], info["role"], strict=True)
    indices = [name for name, role in pairs if role == "index" or _INDEX_NAME.match(name)]
    return [name for name in info["name"] if name not in indices], indices


def _week_ending(day: Ints) -> Ints:
    return day + (_WEDNESDAY - day) % 7


def read_weekly(
    reader: Reader, panel: str, tenor: str, first: date | None, last: date | None
) -> WeeklyPanel | None:
    """Each week's last quoted day up to Wednesday, unless that cuts the week short."""
    table = SERIES if panel == SERIES_PANEL else CDS_HAZARDS
    contract: dict[str, Any] = {"currency": panel, "seniority": "senior"}
    where = (
        {"name": names_and_indices(reader)[0]} if table is SERIES else {"tenor": tenor, **contract}
    )
    begin = reader.first_date(table, first, **where)
    end = reader.last_date(table, last, **where)
    if begin is None or end is None or begin > end:
        return None
    before = reader.last_date(table, begin - timedelta(1), **where) if first else None
    start, stop = _week_ending(days([begin, end]))
    marks = [min(mark, end) for mark in dates(np.arange(start, stop + 1, 7)).tolist()]
    day = days(reader.dates_at(table, marks, **where))
    previous = days([before])[0] if before else day[0] - 7
    day = day[(day % 7 == _WEDNESDAY) | (np.diff(day, prepend=previous) >= 6)]
    wanted = dates(day).tolist()
    levels = (
        series_levels(reader, where["name"], date=wanted)
        if table is SERIES
        else cds_levels(reader, tenor, date=wanted, **contract)
    )
    if not len(levels.day):
        return None
    ending = _week_ending(levels.day)
    row = (ending - ending[0]) // 7
    every_week = np.full(row[-1] + 1, NO_DATE)
    shape = (len(every_week), len(levels.instruments))
    spread = np.full(shape, np.nan)
    grade = np.zeros(shape, np.int64)
    every_week[row] = levels.day
    spread[row] = levels.spread
    grade[row] = grades(reader, levels.instruments, levels.day)
    preference = np.zeros(shape, np.int64)
    preference[row] = levels.marks["preference"]
    return WeeklyPanel(every_week, levels.instruments, spread, grade, preference)


def index_members(grade: Ints) -> Bools:
    """The investment-grade names; where they are too few, all that have not defaulted."""
    is_sound = grade <= _LOWEST_INVESTMENT_GRADE
    return is_sound if is_sound.sum() >= MIN_NAMES else np.asarray(grade != DEFAULTED)


@np.errstate(all="ignore")
def unchanged_share(changes: Floats) -> Floats:
    """For each name, of its known weekly changes."""
    return np.asarray((changes == 0).sum(axis=0) / np.isfinite(changes).sum(axis=0))
