"""Covered bonds as CDOs whose issuer replaces bad assets while it can (Kenyon, 2009)."""
