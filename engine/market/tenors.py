"""Tenors such as 1W, 6M and 5Y."""

import re
from typing import NamedTuple

_TENOR = re.compile(r"(\d+(?:[.,]\d+)?)\s*(d|days?|w|wks?|weeks?|m|mos?|months?|y|yrs?|years?)")
_LONGEST_YEARS = 100


class Tenor(NamedTuple):
    months: int
    days: int = 0

    @property
    def years(self) -> float:
        return self.months / 12 + self.days / 365

    def __str__(self) -> str:
        if self.days:
            return f"{self.days // 7}W" if self.days % 7 == 0 else f"{self.days}D"
        return f"{self.months // 12}Y" if self.months % 12 == 0 else f"{self.months}M"


def parse_tenor(text: str) -> Tenor:
    """Read a tenor. Equal tenors print alike: 12M as 1Y, 0.5Y as 6M."""
    spelled = text.strip().lower()
    if spelled in ("on", "o/n"):
        return Tenor(0, 1)
    match = _TENOR.fullmatch(spelled)
    if not match:
        raise ValueError("is not a tenor such as 6M or 5Y")
    unit = match[2][0]
    count = float(match[1].replace(",", ".")) * {"d": 1, "w": 7, "m": 1, "y": 12}[unit]
    if count != int(count):
        raise ValueError("is not a whole number of days or months")
    tenor = Tenor(0, int(count)) if unit in "dw" else Tenor(int(count))
    if not 0 < tenor.years <= _LONGEST_YEARS:
        raise ValueError(f"is not a tenor between one day and {_LONGEST_YEARS} years")
    return tenor
