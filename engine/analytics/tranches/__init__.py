"""Index tranches: correlations and forecasts."""
