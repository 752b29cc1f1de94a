"""Internal: bytes to a grid of cells, to a layout, to a checked table, to the store."""
