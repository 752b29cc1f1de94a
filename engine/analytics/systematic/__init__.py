"""From stored spreads to market exposures: a weekly panel, its factors, and the two passes."""
