"""One issuer: its curves, bonds and basis, and the explanation of any number."""

from dashboard.components.issuer import heading
from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/issuers/<issuer_id>",
        title="Issuer",
        order=900,
        heading=heading,
        guest_tabs="ISSUER_TABS",
    )
]
