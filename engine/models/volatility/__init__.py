"""How much spreads move, and which moves first (Jobst, 2005; Sulku, 2011)."""
