"""Stored cover pools, joined with the market and priced."""
