"""Internal: the pages, and the command line that starts everything."""

from dashboard.footprint import keep_small

keep_small()
