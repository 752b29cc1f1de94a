"""Which quotes count, and which day is the market's."""
