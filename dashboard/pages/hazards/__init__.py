"""Heatmaps of implied default risk."""

from dashboard.page import Page

PAGES = [
    Page(
        __name__,
        "/hazards",
        "Default risk",
        20,
        lambda view: ("Default risk", "The hazard rates that prices imply"),
    )
]
