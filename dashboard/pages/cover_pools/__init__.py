"""What a covered bond's pool and issuer deserve."""

from dashboard.page import Page

PAGES = [
    Page(
        __name__,
        "/cover-pools",
        "Cover pools",
        65,
        lambda view: ("Cover pools", "What spread each programme deserves, and what protects it"),
    )
]
