"""What a covered bond's pool and issuer deserve."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/cover-pools",
        title="Cover pools",
        order=65,
        heading=lambda view: (
            "Cover pools",
            "What spread each programme deserves, and what protects it",
        ),
    )
]
