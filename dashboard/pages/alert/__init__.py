"""One item of the inbox: what happened, and the work on it."""

from dashboard.page import Page
from dashboard.pages.alert.case import heading

PAGES = [Page(__name__, "/alerts/<day>", "Alert", 910, heading)]
