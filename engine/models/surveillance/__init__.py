"""Whether a spread's move is unusual, and when a condition begins."""
