"""What bonds are worth, what drives their hazards, and the recovery that they imply."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/valuation",
        title="Valuation",
        order=60,
        heading=lambda view: (
            "Valuation",
            "What a covered bond is worth, and what its cover is worth",
        ),
    )
]
