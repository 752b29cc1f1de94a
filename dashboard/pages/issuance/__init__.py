"""The size and mix of the securitisation and covered bond markets."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/issuance",
        title="Issuance",
        order=50,
        heading=lambda view: (
            "Issuance",
            "How large each market is, how its mix shifts, and what fails",
        ),
    )
]
