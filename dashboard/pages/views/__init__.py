"""Views that people have saved and shared."""

from dashboard.page import Page

PAGES = [
    Page(__name__, "/views", "Saved views", 810, lambda view: ("Saved views", "Made with Share"))
]
