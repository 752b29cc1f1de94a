"""The overview: whether today is normal, and the daily brief."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/",
        title="Overview",
        order=0,
        heading=lambda view: ("Overview", "Is today normal?"),
    )
]
