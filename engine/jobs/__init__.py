"""Internal: what is stale, pricing it, and doing so on a schedule."""
