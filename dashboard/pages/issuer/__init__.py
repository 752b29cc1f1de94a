"""One issuer: its curves, bonds and basis, and the explanation of any number."""

from dashboard.page import Page
from dashboard.pages.issuer.subject import heading

PAGES = [Page(__name__, "/issuers/<issuer_id>", "Issuer", 900, heading)]
