"""The page of one item of the inbox: what happened, and the work on it."""
