"""What bonds are worth, what drives their hazards, and the recovery that they imply."""

from dashboard.page import Page

PAGES = [
    Page(
        __name__,
        "/valuation",
        "Valuation",
        60,
        lambda view: ("Valuation", "What a covered bond is worth, and what its cover is worth"),
    )
]
