"""How bad input is reported."""

from collections.abc import Sequence

_MAX_SHOWN = 10


class InputError(Exception):
    """Input that was not taken; the message names the place and the cause."""


def quoted(cell: object) -> str:
    text = "".join(c if c.isprintable() else " " for c in str(cell).strip())
    return f'"{text if len(text) <= 60 else text[:57] + "..."}"'


def column_letters(index: int) -> str:
    """A spreadsheet's name for the column with this zero-based index."""
    rest, letter = divmod(index, 26)
    return (column_letters(rest - 1) if rest else "") + chr(ord("A") + letter)


def listed(first_problems: Sequence[str], total: int) -> str:
    lines = list(first_problems[:_MAX_SHOWN])
    if total > len(lines):
        lines.append(f"... and {total - len(lines):,} more.")
    return "\n".join(lines)
