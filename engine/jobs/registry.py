"""The scheduled analytics. Each module that has some lists them in ANALYTICS."""

from graphlib import TopologicalSorter

from engine.analytics.base import Analytic
from engine.discovery import collect, subpackages


def all_analytics() -> list[Analytic]:
    """Each after those whose results it reads."""
    packages = [*subpackages("engine.analytics"), "engine.alerts"]
    found: dict[str, Analytic] = {
        one.name: one for package in packages for one in collect(package, "ANALYTICS")
    }
    needs = {name: [table.name for table in one.reads] for name, one in found.items()}
    return [found[name] for name in TopologicalSorter(needs).static_order()]
