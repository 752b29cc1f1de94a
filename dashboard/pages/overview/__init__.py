"""The overview: whether today is normal, and the daily brief."""

from dashboard.page import Page

PAGES = [Page(__name__, "/", "Overview", 0, lambda view: ("Overview", "Is today normal?"))]
