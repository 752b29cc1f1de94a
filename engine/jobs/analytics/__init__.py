"""The scheduled analytics. Each module here lists its own in ANALYTICS."""

from graphlib import TopologicalSorter

from engine.discovery import collect
from engine.jobs.planner import Analytic


def all_analytics() -> list[Analytic]:
    """Each after those whose results it reads."""
    found: dict[str, Analytic] = {one.name: one for one in collect(__name__, "ANALYTICS")}
    needs = {name: [table.name for table in one.reads] for name, one in found.items()}
    return [found[name] for name in TopologicalSorter(needs).static_order()]
