"""What pages are made of: tabs, each with its state, controls and panels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from dashboard.access.rights import Right
from dashboard.components.controls import Control
from dashboard.components.panel import Panel
from dashboard.state import State
from dashboard.view import View
from engine.discovery import collect, subpackages


@dataclass(frozen=True)
class Tab:
    key: str
    label: str
    order: int
    state: type[State]
    panels: Callable[[View[Any]], Sequence[Panel]]
    controls: Callable[[View[Any]], Sequence[Control]] = lambda view: ()
    needs: Right = Right.READ


@dataclass(frozen=True)
class Page:
    """Its tabs are the TABS of the modules in its package."""

    package: str
    path: str  # A page with a <variable> in it is reached by links, not from the navigation.
    title: str
    order: int
    # The title and the line beside it. Raises NoData if the path names nothing.
    heading: Callable[[View[Any]], tuple[str, str]]
    needs: Right = Right.READ
    guest_tabs: str = ""  # The name of a list in which other pages' modules offer it tabs.

    @property
    def tabs(self) -> list[Tab]:
        tabs = collect(self.package, "TABS")
        if self.guest_tabs:
            for package in subpackages("dashboard.pages"):
                tabs += collect(package, self.guest_tabs)
        return sorted(tabs, key=lambda tab: tab.order)


def all_pages() -> list[Page]:
    return sorted(collect("dashboard.pages", "PAGES"), key=lambda page: page.order)
