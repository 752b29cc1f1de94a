"""Business days: TARGET, and the US bond market for dollars."""

from datetime import date, timedelta
from functools import cache
from typing import Literal

import holidays
import numpy as np
from dateutil.easter import easter
from numpy.typing import ArrayLike

from engine.market.arrays import Ints, dates, days

_YEARS = range(1970, 2101)


def _target_holidays() -> list[date]:
    # The standing rule, also for the years before it took effect in 2000.
    return [
        holiday
        for year in _YEARS
        for holiday in (
            date(year, 1, 1),
            easter(year) - timedelta(2),
            easter(year) + timedelta(1),
            date(year, 5, 1),
            date(year, 12, 25),
            date(year, 12, 26),
        )
    ]


def _us_bond_holidays() -> list[date]:
    federal = holidays.country_holidays("US", years=_YEARS)
    # The market stays open on the Friday before a Saturday New Year's or Veterans Day.
    closed = [day for day in federal if (day.month, day.day) not in ((12, 31), (11, 10))]
    return closed + [easter(year) - timedelta(2) for year in _YEARS]


@cache
def _calendar(is_dollar: bool) -> np.busdaycalendar:
    return np.busdaycalendar(holidays=_us_bond_holidays() if is_dollar else _target_holidays())


def _offset(
    day: Ints,
    count: ArrayLike,
    is_dollar: ArrayLike,
    roll: Literal["following", "preceding", "modifiedfollowing"],
) -> Ints:
    moved = np.empty_like(day)
    counts = np.broadcast_to(count, day.shape)
    for dollar in (False, True):
        rows = np.broadcast_to(is_dollar, day.shape) == dollar
        if rows.any():
            calendar = _calendar(dollar)
            moved[rows] = days(
                np.busday_offset(dates(day[rows]), counts[rows], roll, busdaycal=calendar)
            )
    return moved


def following(day: Ints, is_dollar: ArrayLike) -> Ints:
    """The day itself if it is a business day, else the next one."""
    return _offset(day, 0, is_dollar, "following")


def modified_following(day: Ints, is_dollar: ArrayLike) -> Ints:
    """As `following`, but the business day before if the next is in another month."""
    return _offset(day, 0, is_dollar, "modifiedfollowing")


def add_business_days(day: Ints, count: ArrayLike, is_dollar: ArrayLike) -> Ints:
    """From a holiday, the next business day is the first one counted."""
    return np.maximum(_offset(day, count, is_dollar, "preceding"), following(day, is_dollar))


def business_days_before(day: Ints, count: int, is_dollar: ArrayLike) -> Ints:
    """`count` business days back from the latest business day on or before the day."""
    return _offset(day, -count, is_dollar, "preceding")
