"""The spread monitor."""

from dashboard.page import Page

PAGES = [
    Page(
        __name__,
        "/spreads",
        "Spreads",
        10,
        lambda view: ("Spreads", "What moved, and what is rich or cheap"),
    )
]
