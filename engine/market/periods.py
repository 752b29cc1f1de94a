"""Calendar years, quarters and months, as statistics are reported for them."""

import calendar
import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

_SPELLINGS = (
    (r"(?P<year>\d{4})", 12),
    (r"(?P<year>\d{4})[-: ]?Q(?P<part>[1-4])", 3),
    (r"Q(?P<part>[1-4])[-/ ]?(?P<year>\d\d|\d{4})", 3),
    (r"(?P<part>[1-4])Q[-' ]?(?P<year>\d\d|\d{4})", 3),
    (r"(?P<year>\d{4})[-/M](?P<part>0?[1-9]|1[0-2])", 1),
    (r"(?P<part>0?[1-9]|1[0-2])[-/.](?P<year>\d{4})", 1),
)


class Period(NamedTuple):
    first_month: int  # Counted from January of the year 0.
    months: int

    @classmethod
    def holding(cls, day: date, months: int) -> "Period":
        return cls((12 * day.year + day.month - 1) // months * months, months)

    @property
    def last_month(self) -> int:
        return self.first_month + self.months - 1

    @property
    def last_day(self) -> date:
        year, month = divmod(self.last_month, 12)
        return date(year, month + 1, calendar.monthrange(year, month + 1)[1])

    def __str__(self) -> str:
        year, month = divmod(self.first_month, 12)
        return {12: f"{year}", 3: f"{year}-Q{month // 3 + 1}", 1: f"{year}-{month + 1:02}"}[
            self.months
        ]


@lru_cache(maxsize=8192)
def parse_period(text: str) -> Period:
    for pattern, months in _SPELLINGS:
        if match := re.fullmatch(pattern, text.strip().upper(), re.ASCII):
            year = int(match["year"])
            if len(match["year"]) == 2:
                year += 1900 if year >= 70 else 2000
            if 1900 <= year < 2200:
                part = int(match.groupdict().get("part", 1))
                return Period(12 * year + (part - 1) * months, months)
    raise ValueError("is not a period such as 2024, 2024-Q4 or 2024-12")
