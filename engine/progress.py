"""Reporting how far a long task has come."""

from collections.abc import Callable
from dataclasses import dataclass

# Takes what is being done, and the share of the whole task that is finished.
Progress = Callable[[str, float], None]


def silent(_message: str, _fraction: float) -> None:
    """Report to nobody."""


@dataclass
class Tally:
    """Counts units of work through one stretch of a task's progress."""

    progress: Progress
    message: str
    total: int
    begin: float = 0.0
    end: float = 1.0
    done: int = 0

    def add(self, units: int) -> None:
        self.done += units
        share = min(self.done / max(self.total, 1), 1.0)
        self.progress(self.message, self.begin + share * (self.end - self.begin))
