"""Pinned views: the data that they keep, and how it compares with today's."""
