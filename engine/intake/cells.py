"""Numbers, dates and texts as people and spreadsheets write them.

Readers raise ValueError with a cause that reads on from the cell's text. `cell_problem` makes a
Problem of it.
"""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from engine.problems import Code, Problem, Remedy

_GAP = re.compile(r"#n/?a\b.*|#nv|n/a|na|n\.a\.?|nan|null|[-–—.]|\$\$er:.*", re.IGNORECASE)
_DIGITS = re.compile(r"(?:[\d.,]|(?<=\d)[\s'’](?=\d))+")
_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = re.compile(
    r"([-+]?)(\d{1,3}(?:[, '’]\d{3})+|\d*)(\.\d*)?(e[-+]?\d+)?\s*(%|bps?)?",
    re.IGNORECASE | re.ASCII,
)
_SWAP_MARKS = str.maketrans(",.", ".,")
_TIME = re.compile(
    r"[T ,]+\d{1,2}:\d{2}(:\d{2}(\.\d+)?)?\s*([AP]M)?\s*(Z|UTC|[-+]\d\d:?\d\d)?$", re.I
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?", re.ASCII)
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan",
            "feb",
            "mar mär mrz",
            "apr",
            "may mai",
            "jun",
            "jul",
            "aug",
            "sep",
            "oct okt",
            "nov",
            "dec dez",
        ),
        start=1,
    )
    for name in names.split()
}
_EXCEL_EPOCH = date(1899, 12, 30)
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@dataclass(frozen=True)
class Dialect:
    """None means that the file does not show which."""

    decimal: str | None = "."
    date_order: str | None = None


class CellError(ValueError):
    """A cell that could not be read, with a code and advice of its own."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.cause)
        self.problem = problem


def cell_problem(subject: str, error: ValueError) -> Problem:
    """What a reader raised, with a cause that begins with `subject`, such as the cell's text."""
    problem = error.problem if isinstance(error, CellError) else Problem(Code.BAD_VALUE, str(error))
    return replace(problem, cause=f"{subject} {problem.cause}".lstrip())


def is_blank(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_gap(cell: object) -> bool:
    """A vendor's mark for "no value"."""
    return isinstance(cell, str) and _GAP.fullmatch(cell.strip()) is not None


def read_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = " ".join(unicodedata.normalize("NFC", str(cell)).replace("\u200b", "").split())
    # Exports put an apostrophe before text that a spreadsheet would run.
    return text[1:] if text[:1] == "'" and text[1:].startswith(FORMULA_STARTS) else text


def find_decimal_mark(cells: Iterable[object]) -> str | None:
    votes: Counter[str] = Counter()
    for cell in cells:
        found = _DIGITS.search(cell) if isinstance(cell, str) and not is_gap(cell) else None
        marks = re.sub(r"[^.,]", "", found[0]) if found else ""
        if found and marks and not (_EITHER_MARK.fullmatch(found[0]) and "e" not in str(cell)):
            is_grouping = len(marks) > 1 and len(set(marks)) == 1
            votes[marks[-1].translate(_SWAP_MARKS) if is_grouping else marks[-1]] += 1
            if votes.total() >= 500:
                break
    return votes.most_common(1)[0][0] if votes else None


def read_number(cell: object, decimal: str | None) -> tuple[float, str]:
    """The number, and its written unit: "%", "bp" or none."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell), ""
    text = " ".join(str(cell).replace("−", "-").split()).lstrip("'")
    if bracketed := re.fullmatch(r"\((.*)\)", text):
        text = f"-{bracketed[1]}"
    if decimal is None and _EITHER_MARK.search(text):
        problem = Problem(Code.AMBIGUOUS_NUMBER, "could have a decimal or a thousands mark")
        raise CellError(problem.advise(Remedy.GIVE_DECIMAL_MARK))
    match = _NUMBER.fullmatch(text.translate(_SWAP_MARKS) if decimal == "," else text)
    digits = re.sub(r"[, '’]", "", match[2]) + (match[3] or "") if match else ""
    if not match or not digits.strip(".") or re.match(r"0\d*,", match[2]):
        if re.fullmatch(r"[-+]?\d*[.,]\d+", text):
            mark = "comma" if decimal == "," else "point"
            raise ValueError(f"is not a number with a decimal {mark}, like the others")
        raise ValueError("is not a number")
    value = float(match[1] + digits + (match[4] or ""))
    if not math.isfinite(value):
        raise ValueError("is too large")
    return value, (match[5] or "").lower()[:2]


def _numeric_parts(cell: object) -> re.Match[str] | None:
    return _NUMERIC_DATE.fullmatch(_TIME.sub("", cell.strip())) if isinstance(cell, str) else None


def find_date_order(cells: Iterable[object]) -> str | None:
    votes: Counter[str] = Counter()
    for match in filter(None, map(_numeric_parts, cells)):
        # 25-06-11 may also begin with its year.
        if len(match[1]) <= 2 and (match[2] != "-" or len(match[4]) == 4):
            first = int(match[1])
            second = int(match[3])
            if max(first, second) > 12:
                votes["dmy" if first > 12 else "mdy"] += 1
    return votes.most_common(1)[0][0] if votes else None


def read_date(cell: object, order: str | None) -> date:
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    text = _TIME.sub("", read_text(cell)).lstrip("'")
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return _EXCEL_EPOCH + timedelta(int(text[:5]))
    if re.fullmatch(r"\d{8}", text):
        parts = [text[:4], text[4:6], text[6:]]
    elif match := _NUMERIC_DATE.fullmatch(text):
        parts = _order_numeric(match, order)
    else:
        parts = _order_worded(text)
    year, month, day = map(int, parts)
    if len(parts[0]) <= 2:
        year += 1900 if year >= 70 else 2000
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None


def _order_numeric(match: re.Match[str], order: str | None) -> list[str]:
    first, mark, second, third = match.groups()
    if len(first) == 4 or (order == "ymd" and len(third) <= 2):
        return [first, second, third]
    if order is None and mark != "." and (int(first) != int(second) or len(third) < 4):
        problem = Problem(Code.AMBIGUOUS_DATE, "could be day first or month first")
        raise CellError(problem.advise(Remedy.GIVE_DATE_ORDER))
    return [third, first, second] if order == "mdy" else [third, second, first]


def _order_worded(text: str) -> list[str]:
    months = [
        _MONTHS[word[:3]] for word in re.findall(r"[^\W\d]+", text.lower()) if word[:3] in _MONTHS
    ]
    numbers = re.findall(r"[0-9]+", text)
    if len(months) != 1 or len(numbers) != 2 or max(map(len, numbers)) > 4 or len(text) > 32:
        raise ValueError("is not a date")
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return [year, str(months[0]), day]


def looks_like_date(cell: object) -> bool:
    try:
        return _numeric_parts(cell) is not None or bool(read_date(cell, None))
    except ValueError:
        return False
