"""Agency ratings on one scale, read to the letter grade or to the notch."""

import re
from typing import NamedTuple

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC to C", "D")
LOWEST_NOTCH = 20  # Anything below CCC-.
LOWEST_SHORT_TERM_NOTCH = 4  # Anything below A-3.


class _Letters(NamedTuple):
    rank: int  # The index in GRADES.
    notch: int  # Without a modifier.


_SCALE = {
    "AAA": _Letters(rank=0, notch=1),
    "AA": _Letters(rank=1, notch=3),
    "A": _Letters(rank=2, notch=6),
    "BBB": _Letters(rank=3, notch=9),
    "BB": _Letters(rank=4, notch=12),
    "B": _Letters(rank=5, notch=15),
    "CCC": _Letters(rank=6, notch=18),
    "CC": _Letters(rank=6, notch=LOWEST_NOTCH),
    "C": _Letters(rank=6, notch=LOWEST_NOTCH),
    "D": _Letters(rank=7, notch=LOWEST_NOTCH),
}
_SYNONYMS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC", "SD": "D", "RD": "D"}
_UNRATED = ("NR", "WR", "WD", "UNRATED", "NOT RATED")
_NOTCHES_DOWN = {"+": -1, "1": -1, "HIGH": -1, "-": 1, "3": 1, "LOW": 1}
_LONG_TERM = re.compile(
    r"""
    (?:\(P\))?                                     # Provisional.
    (?P<letters>[A-DRS]+?)
    (?:(?P<sign>[-+123])|(?=\s*\((?P<word>HIGH|LOW)\)))?
    U?                                             # Unsolicited.
    (?:\s*(?:\(.*\)|SF|/?\*[-+]?))*                # Notes, and marks of structure or watch.
    """,
    re.VERBOSE,
)
_SHORT_TERM = re.compile(r"(?:[AP]-|F-?)([123])\+?(?:/P-\1)?(?:\s*\(?SF\)?)?")


def _normalised(rating: str) -> str:
    return rating.upper().strip().replace("−", "-").replace("–", "-")


def _read_long_term(rating: str) -> tuple[_Letters, int] | None:
    """The letters' place on the scale, and the notches by which the modifier lowers it."""
    text = _normalised(rating)
    if text in _UNRATED:
        return None
    match = _LONG_TERM.fullmatch(text)
    letters = _SCALE.get(_SYNONYMS.get(match["letters"], match["letters"])) if match else None
    if match is None or letters is None:
        raise ValueError("is not a rating such as AA-, Baa2 or NR")
    return letters, _NOTCHES_DOWN.get(match["sign"] or match["word"], 0)


def rating_rank(rating: str) -> int | None:
    """The index in GRADES, ignoring notches and watch marks; None if unrated or withdrawn.

    Raises ValueError for anything that is no long-term rating.
    """
    found = _read_long_term(rating)
    if found is None:
        return None
    letters, _ = found
    return letters.rank


def rating_notch(rating: str) -> int | None:
    """1 for AAA, 2 for AA+ or Aa1, and so on to 19 for CCC-; None if unrated or withdrawn.

    Raises ValueError for anything that is no long-term rating.
    """
    found = _read_long_term(rating)
    if found is None:
        return None
    letters, notches_down = found
    if letters == _SCALE["AAA"] and notches_down:
        raise ValueError("is not a rating: AAA has no notches")
    return LOWEST_NOTCH if letters.notch == LOWEST_NOTCH else letters.notch + notches_down


def short_term_notch(rating: str) -> int | None:
    """1 for A-1, P-1 or F1, and so on to 4 for Not Prime; None for any other text."""
    text = _normalised(rating)
    if text in ("NP", "NOT PRIME"):
        return LOWEST_SHORT_TERM_NOTCH
    match = _SHORT_TERM.fullmatch(text)
    return int(match[1]) if match else None
