"""The size and mix of the securitisation and covered bond markets."""

from dashboard.page import Page

PAGES = [
    Page(
        __name__,
        "/issuance",
        "Issuance",
        50,
        lambda view: ("Issuance", "How large each market is, how its mix shifts, and what fails"),
    )
]
