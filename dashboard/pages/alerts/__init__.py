"""Alerts: the inbox, the evidence for the main rule, and what is watched."""

from dashboard.page import Page

PAGES = [Page(__name__, "/alerts", "Alerts", 5, lambda view: ("Alerts", "What needs attention"))]
