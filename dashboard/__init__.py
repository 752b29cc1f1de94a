"""Internal: the pages, and the command line that starts everything."""
