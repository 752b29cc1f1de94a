"""Ratings to the notch, as the securitisation rules need them."""

import re
from typing import NamedTuple

from engine.market.ratings import GRADES, rating_rank

_WORST = 20  # Below CCC-.
_SHORT_TERM = re.compile(r"(?:[AP]-|F-?)([123])\+?(?:/P-\1)?(?:\s*\(?SF\)?)?")
_MODIFIER = re.compile(r"(?:\(P\))?[A-DRS]+([-+123]|\s*\((?:HIGH|LOW)\))?")
_SHIFTS = {"+": -1, "1": -1, "(HIGH)": -1, "-": 1, "3": 1, "(LOW)": 1}


class Grade(NamedTuple):
    """Long-term notches run from 1 (AAA) to 20; short-term ones from 1 (A-1) to 4 (any lower)."""

    notch: int
    is_short_term: bool = False

    @property
    def step(self) -> int:
        """The credit quality step: CCC+ to CCC- share the seventeenth."""
        return min(self.notch, 17) + (self.notch == _WORST)

    def lowered(self, notches: int) -> "Grade":
        return self._replace(notch=min(self.notch + notches, 4 if self.is_short_term else _WORST))


def grade_of_step(step: int) -> Grade:
    return Grade(step if step < 18 else _WORST)


def read_grade(rating: str) -> Grade | None:
    """None if unrated. Raises ValueError for anything that is no rating."""
    text = rating.upper().strip().replace("−", "-").replace("–", "-")
    if short := _SHORT_TERM.fullmatch(text):
        return Grade(int(short[1]), True)
    if text in ("NP", "NOT PRIME"):
        return Grade(4, True)
    if (rank := rating_rank(text)) is None:
        return None
    match = _MODIFIER.match(text)
    shift = _SHIFTS.get((match[1] or "").strip(), 0) if match else 0
    if GRADES[rank] == "AAA":
        if shift:
            raise ValueError("is not a rating: AAA has no notches")
        return Grade(1)
    is_lowest = GRADES[rank] == "D" or (rank == 6 and not re.search("CCC|CAA", text))
    return Grade(_WORST if is_lowest else 3 * rank + shift)
