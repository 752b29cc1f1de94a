"""What was imported and priced, and what could not be."""

from dashboard.page import Page

PAGES = [
    Page(__name__, "/data", "Data", 800, lambda view: ("Data", "What was imported and priced"))
]
