"""A securitisation's tranches: their losses, coupons and capital; and its originator's view."""

from dashboard.page import Page

PAGES = [
    Page(
        __name__,
        "/securitisation",
        "Securitisation",
        70,
        lambda view: (
            "Securitisation",
            "What each tranche may lose, should pay, and needs in capital",
        ),
    )
]
