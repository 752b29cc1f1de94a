"""Getting data in, and knowing what state it is in."""

from dashboard.page import Page

PAGES = [
    Page(__name__, "/data", "Data", 800, lambda view: ("Data", "Bring files in, and check on them"))
]
