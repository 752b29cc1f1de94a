"""Sensitivity to the economy: of tranches in a downturn, and of traded spreads (Löhr, 2013)."""
