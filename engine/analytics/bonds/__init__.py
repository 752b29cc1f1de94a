"""Bonds: spreads, pooled hazards and the basis."""
