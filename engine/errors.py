"""How bad input is reported."""

from collections.abc import Iterable, Sequence

from engine.problems import COMMAND_LINE, Code, Problem, Wording

MAX_LISTED = 10


class InputError(Exception):
    """Input that was not taken. `str(error)` is the command line's message, a line a problem.

    A plain message, which names the place and the cause, is one problem that is UNCLASSIFIED.
    """

    def __init__(self, *problems: str | Problem) -> None:
        self.problems = tuple(
            Problem(Code.UNCLASSIFIED, one) if isinstance(one, str) else one for one in problems
        )
        super().__init__(in_words(self.problems))


def in_words(problems: Iterable[Problem], wording: Wording = COMMAND_LINE) -> str:
    return "\n".join(problem.sentence(wording) for problem in problems)


def quoted(cell: object) -> str:
    text = "".join(c if c.isprintable() else " " for c in str(cell).strip())
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'


def column_letters(index: int) -> str:
    """A spreadsheet's name for the column with this zero-based index."""
    rest, letter = divmod(index, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + letter)


def and_more(count: int) -> str:
    return f"... and {count:,} more."


def listed(first_problems: Sequence[str], total: int) -> str:
    lines = list(first_problems[:MAX_LISTED])
    if total > len(lines):
        lines.append(and_more(total - len(lines)))
    return "\n".join(lines)
