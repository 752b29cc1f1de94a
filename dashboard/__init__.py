"""Internal: the pages, and the command line that starts everything."""

from dashboard.runtime.tuning import keep_small

keep_small()
