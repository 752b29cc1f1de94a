"""Every market's spreads in one shape, with their indices and relative value."""
