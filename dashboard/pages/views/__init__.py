"""Views that people have saved and shared."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/views",
        title="Saved views",
        order=810,
        heading=lambda view: ("Saved views", "Made with Share"),
    )
]
