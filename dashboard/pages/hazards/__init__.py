"""Heatmaps of implied default risk."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/hazards",
        title="Default risk",
        order=20,
        heading=lambda view: ("Default risk", "The hazard rates that prices imply"),
    )
]
