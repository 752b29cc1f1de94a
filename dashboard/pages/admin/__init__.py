"""Users and settings for admins, and the audit trail for supervisors."""

from dashboard.page import Page

PAGES = [Page(__name__, "/admin", "Admin", 820, lambda view: ("Admin", ""))]
