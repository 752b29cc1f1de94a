"""The credit quality steps of SEC-ERBA (CRE42; CRR articles 263 and 264).

The scale of notches is that of `engine.market.ratings`.
"""

from typing import NamedTuple

from engine.market.ratings import (
    LOWEST_NOTCH,
    LOWEST_SHORT_TERM_NOTCH,
    rating_notch,
    short_term_notch,
)

_CCC_STEP = 17
_LOWEST_STEP = 18


class Grade(NamedTuple):
    """Long-term notches run from 1 (AAA) to 20; short-term ones from 1 (A-1) to 4 (any lower)."""

    notch: int
    is_short_term: bool = False

    @property
    def step(self) -> int:
        """The credit quality step. It is the notch, except that CCC+ to CCC- share one."""
        return _LOWEST_STEP if self.notch == LOWEST_NOTCH else min(self.notch, _CCC_STEP)

    def lowered(self, notches: int) -> "Grade":
        """After a downgrade, which stops at the bottom of the scale."""
        lowest = LOWEST_SHORT_TERM_NOTCH if self.is_short_term else LOWEST_NOTCH
        return self._replace(notch=min(self.notch + notches, lowest))


def grade_of_step(step: int) -> Grade:
    """The best long-term grade at this credit quality step, from 1 to 18."""
    return Grade(step if step < _LOWEST_STEP else LOWEST_NOTCH)


def read_grade(rating: str) -> Grade | None:
    """None if unrated. Raises ValueError for anything that is no rating."""
    short_term = short_term_notch(rating)
    if short_term is not None:
        return Grade(short_term, is_short_term=True)
    notch = rating_notch(rating)
    return None if notch is None else Grade(notch)
