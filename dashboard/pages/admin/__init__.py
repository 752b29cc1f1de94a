"""Users and settings for admins, and the audit trail for supervisors."""

from dashboard.page import Page

PAGES = [
    Page(
        package=__name__,
        path="/admin",
        title="Admin",
        order=820,
        heading=lambda view: ("Admin", ""),
    )
]
