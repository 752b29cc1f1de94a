"""The dependence between defaults that index tranches price."""

from dashboard.page import Page

PAGES = [
    Page(
        __name__,
        "/correlation",
        "Correlation",
        30,
        lambda view: ("Correlation", "The dependence between defaults that index tranches price"),
    )
]
