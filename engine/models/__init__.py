"""Internal: credit mathematics on arrays. Rates, spreads and hazards are decimals."""
