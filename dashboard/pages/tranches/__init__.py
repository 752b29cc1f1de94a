"""The dependence between defaults that index tranches price."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/correlation",
        title="Correlation",
        order=30,
        heading=lambda view: (
            "Correlation",
            "The dependence between defaults that index tranches price",
        ),
    )
]
