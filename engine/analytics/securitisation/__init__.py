"""Securitisation deals."""
