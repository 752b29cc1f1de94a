"""Computations too long for a page. Each module here lists its own kinds in TASKS."""

from collections.abc import Callable
from typing import NamedTuple


class TaskKind(NamedTuple):
    """From JSON to JSON. It reports its progress from 0 to 1, which raises if it should stop."""

    name: str
    perform: Callable[[str, Callable[[float], None]], str]
