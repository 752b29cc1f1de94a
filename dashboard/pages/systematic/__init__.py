"""Sensitivity to the economy: tranches in a downturn, and traded names' market exposure."""

from dashboard.page import Page

PAGES = [
    Page(
        __name__,
        "/systematic",
        "Systematic risk",
        40,
        lambda view: ("Systematic risk", "The exposure to the economy that a rating does not show"),
    )
]
