"""Messages and progress bars, on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from engine.progress import Progress


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on a terminal; in a log, one line for each stage."""
    if not sys.stderr.isatty():
        stages: list[str] = []

        def log(message: str, fraction: float) -> None:
            if stages[-1:] != [message]:
                stages.append(message)
                say(f"[{fraction:4.0%}] {message}")

        yield log
        return
    columns = (
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        bars.TextColumn("{task.description}", markup=False),
    )
    with bars.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Starting", total=1.0)
        yield lambda message, fraction: bar.update(task, description=message, completed=fraction)
