"""A securitisation's tranches: their losses, coupons and capital; and its originator's view."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/securitisation",
        title="Securitisation",
        order=70,
        heading=lambda view: (
            "Securitisation",
            "What each tranche may lose, should pay, and needs in capital",
        ),
    )
]
