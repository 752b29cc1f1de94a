"""Problems in the page's words: where the command line names an option, the page has a field."""

from collections.abc import Iterable

from engine.errors import in_words
from engine.intake.reviews import Refusable
from engine.problems import Problem, Remedy, Wording

_MAP_IT = "{problem}. Map its columns to say what they hold"
_GIVEN = "The {column} that was given: {problem}"
ON_THE_PAGE: Wording = {
    Remedy.GIVE_DECIMAL_MARK: "{problem}; choose the decimal mark below",
    Remedy.GIVE_DATE_ORDER: "{problem}; choose the date order below",
    Remedy.GIVE_ENCODING: "{problem}. Name its code page below, perhaps {value}",
    Remedy.GIVE_OTHER_ENCODING: "{problem}; another code page can be named below",
    Remedy.GIVE_CONSTANT: "{problem}. Give the {column} below",
    Remedy.GIVE_CONSTANT_SUCH_AS: "{problem}. Give the {column} below, such as {value}",
    Remedy.GIVE_OPTIONAL_CONSTANT: "{problem}, give the {column} below",
    Remedy.GIVE_UNIT: "{problem}; choose the unit of {column} below or {otherwise}",
    Remedy.GIVE_OR_CONFIRM_UNIT: (
        "{problem}. Choose the unit of {column} below, even if it is its own"
    ),
    Remedy.NAME_TABLE: _MAP_IT,
    Remedy.MAP_COLUMNS: _MAP_IT,
    Remedy.DROP_TABLE: "{problem}: clear the table below",
    Remedy.SET_SERIES_UNIT: "{problem}: the Names and units tab puts one on the spread monitor",
    Remedy.CHANGE_SERIES_UNIT: (
        "{problem}. If the stored unit is wrong, change it with the Names and units tab"
    ),
    Remedy.CORRECT_CONSTANT: _GIVEN,
    Remedy.CORRECT_UNIT: _GIVEN,
    Remedy.CORRECT_ENCODING: "Code page: {problem}",
    Remedy.CORRECT_TABLE: "Table: {problem}",
}
BY_MAPPING = (Remedy.NAME_TABLE, Remedy.MAP_COLUMNS)
BY_CONSTANT = (Remedy.GIVE_CONSTANT, Remedy.GIVE_CONSTANT_SUCH_AS, Remedy.GIVE_OPTIONAL_CONSTANT)
BY_UNIT = (Remedy.GIVE_UNIT, Remedy.GIVE_OR_CONFIRM_UNIT)


def refusal_text(review: Refusable) -> str:
    if review.problems:
        return in_words(review.problems, ON_THE_PAGE)
    # An earlier version stored only the command line's words.
    return f"{review.error}\nChoose Check again below for advice that fits this page."


def advised_columns(problems: Iterable[Problem], remedies: tuple[Remedy, ...]) -> list[str]:
    """The column of each piece of advice with one of these remedies; empty if it names none."""
    return [one.column for problem in problems for one in problem.advice if one.remedy in remedies]
