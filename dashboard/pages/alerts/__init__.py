"""Alerts: the inbox, the evidence for the main rule, what is watched, and each item's own page."""

from dashboard.page import Page
from dashboard.pages.alerts import case
from dashboard.pages.alerts.case.tab import heading

PAGES = [
    Page(
        package=__name__,
        path="/alerts",
        title="Alerts",
        order=5,
        heading=lambda view: ("Alerts", "What needs attention"),
    ),
    Page(package=case.__name__, path="/alerts/<day>", title="Alert", order=910, heading=heading),
]
