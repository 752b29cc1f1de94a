"""One issuer: its curves, bonds and basis, and the explanation of any number."""

from dashboard.components.issuer import heading
from dashboard.page import Page

PAGES = [Page(__name__, "/issuers/<issuer_id>", "Issuer", 900, heading, guest_tabs="ISSUER_TABS")]
