"""What is wrong with some input, as data: a code, a cause, a place and advice.

Code that must tell problems apart looks at `code` and `advice`, never at the words. Advice is put
into words only for a reader: by COMMAND_LINE here, and by the Data page in terms of its own form.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum, auto


# Reviews of uploads store the values of both enums, so a member must keep its name.
class Code(StrEnum):
    UNCLASSIFIED = auto()  # The cause is a whole message, with its place and its full stop.
    BAD_VALUE = auto()
    MISSING_VALUE = auto()
    MISSING_COLUMN = auto()
    AMBIGUOUS_NUMBER = auto()
    AMBIGUOUS_DATE = auto()
    DOUBTFUL_UNIT = auto()
    CONFLICTING_UNIT = auto()
    UNKNOWN_UNIT = auto()
    UNKNOWN_ENCODING = auto()
    UNKNOWN_LAYOUT = auto()
    BAD_OPTION = auto()


class Remedy(StrEnum):
    """Which option settles a problem, and how."""

    GIVE_DECIMAL_MARK = auto()
    GIVE_DATE_ORDER = auto()
    GIVE_ENCODING = auto()
    GIVE_OTHER_ENCODING = auto()
    GIVE_CONSTANT = auto()
    GIVE_CONSTANT_SUCH_AS = auto()
    GIVE_OPTIONAL_CONSTANT = auto()
    GIVE_UNIT = auto()
    GIVE_OR_CONFIRM_UNIT = auto()
    NAME_TABLE = auto()
    MAP_COLUMNS = auto()
    DROP_TABLE = auto()
    SET_SERIES_UNIT = auto()
    CHANGE_SERIES_UNIT = auto()
    # An option that was given is itself at fault.
    CORRECT_CONSTANT = auto()
    CORRECT_UNIT = auto()
    CORRECT_ENCODING = auto()
    CORRECT_TABLE = auto()


@dataclass(frozen=True)
class Advice:
    remedy: Remedy
    column: str = ""
    value: str = ""  # What to give, or an example of it.
    otherwise: str = ""  # Another value, or another way out.


# For each remedy, a template of the problem so far and the fields of its advice.
Wording = Mapping[Remedy, str]

COMMAND_LINE: Wording = {
    Remedy.GIVE_DECIMAL_MARK: "{problem}; give --decimal point or comma",
    Remedy.GIVE_DATE_ORDER: "{problem}; give --date-order dmy, mdy or ymd",
    Remedy.GIVE_ENCODING: "{problem}. Name its code page, perhaps --encoding {value}",
    Remedy.GIVE_OTHER_ENCODING: "{problem}; --encoding names another code page",
    Remedy.GIVE_CONSTANT: "{problem}. Use --set {column}=VALUE",
    Remedy.GIVE_CONSTANT_SUCH_AS: "{problem}. Use --set {column}={value}, say",
    Remedy.GIVE_OPTIONAL_CONSTANT: "{problem}, add --set {column}={value}",
    Remedy.GIVE_UNIT: "{problem}; give --unit {column}={value} or {otherwise}",
    Remedy.GIVE_OR_CONFIRM_UNIT: (
        "{problem}. If so, give --unit {column}={value}; if they are right as they stand, "
        "give --unit {column}={otherwise}"
    ),
    Remedy.NAME_TABLE: (
        "{problem}. Name the table with --as ({value}) and its columns with --map, or map it on "
        "the Data page"
    ),
    Remedy.MAP_COLUMNS: "{problem}. Use --map COLUMN=HEADER or --set COLUMN=VALUE",
    Remedy.DROP_TABLE: "{problem}: leave out --as and --map",
    Remedy.SET_SERIES_UNIT: (
        "{problem}: `spreadwatch set-unit bp NAME` puts one on the spread monitor"
    ),
    Remedy.CHANGE_SERIES_UNIT: (
        "{problem}. If the stored unit is wrong, change it with `spreadwatch set-unit`"
    ),
    Remedy.CORRECT_CONSTANT: "--set {column}: {problem}",
    Remedy.CORRECT_UNIT: "--unit {column}: {problem}",
    Remedy.CORRECT_ENCODING: "--encoding: {problem}",
    Remedy.CORRECT_TABLE: "--as: {problem}",
}


@dataclass(frozen=True)
class Problem:
    code: Code
    cause: str  # Without a full stop.
    place: str = ""  # Such as "quotes.csv, row 3, column B".
    advice: tuple[Advice, ...] = ()

    def at(self, place: str) -> "Problem":
        return replace(self, place=place)

    def advise(
        self, remedy: Remedy, column: str = "", value: str = "", otherwise: str = ""
    ) -> "Problem":
        return replace(self, advice=(*self.advice, Advice(remedy, column, value, otherwise)))

    def without_advice(self) -> "Problem":
        """For a reader who has no options to give."""
        return replace(self, advice=())

    def phrase(self, wording: Wording = COMMAND_LINE) -> str:
        """The place, the cause and the advice, without a full stop."""
        text = f"{self.place}: {self.cause}" if self.place else self.cause
        for advice in self.advice:
            text = wording[advice.remedy].format(problem=text, **vars(advice))
        return text

    def sentence(self, wording: Wording = COMMAND_LINE) -> str:
        text = self.phrase(wording)
        return text if self.code is Code.UNCLASSIFIED else f"{text}."


# What is remarked on input that was taken. Only a remark with advice needs to be a Problem.
Note = str | Problem


def note_text(note: Note, wording: Wording = COMMAND_LINE) -> str:
    return note if isinstance(note, str) else note.phrase(wording)
