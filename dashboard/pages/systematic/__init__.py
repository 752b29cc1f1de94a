"""Sensitivity to the economy: tranches in a downturn, and traded names' market exposure."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/systematic",
        title="Systematic risk",
        order=40,
        heading=lambda view: (
            "Systematic risk",
            "The exposure to the economy that a rating does not show",
        ),
    )
]
