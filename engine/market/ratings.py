"""Agency ratings on one scale."""

import re

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC to C", "D")
_MOODYS = {"BAA": "BBB", "BA": "BB", "CAA": "CCC", "CA": "CC"}
_RANKS = {grade: rank for rank, grade in enumerate(GRADES)} | {
    **dict.fromkeys(("CCC", "CC", "C"), 6),
    **dict.fromkeys(("SD", "RD"), 7),
}
_UNRATED = ("NR", "WR", "WD", "UNRATED", "NOT RATED")


def rating_rank(rating: str) -> int | None:
    """The index in GRADES, ignoring notches and watch marks; None if unrated or withdrawn."""
    text = rating.upper().strip()
    if text in _UNRATED:
        return None
    match = re.fullmatch(r"(?:\(P\))?([A-DRS]+?)[-+−–123]?U?(?:\s*(?:\(.*\)|SF|/?\*[-+]?))*", text)
    letters = _MOODYS.get(match[1], match[1]) if match else ""
    if letters not in _RANKS:
        raise ValueError("is not a rating such as AA-, Baa2 or NR")
    return _RANKS[letters]
