"""Getting data in, and knowing what state it is in."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/data",
        title="Data",
        order=800,
        heading=lambda view: ("Data", "Bring files in, and check on them"),
    )
]
