"""Stored tables under their public names, as frames, CSV and Excel."""
