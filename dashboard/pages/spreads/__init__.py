"""The spread monitor."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/spreads",
        title="Spreads",
        order=10,
        heading=lambda view: ("Spreads", "What moved, and what is rich or cheap"),
    )
]
