"""Writes the URL of a page."""

from typing import Any
from urllib.parse import urlencode


def page_url(path: str, **query: Any) -> str:
    """A sequence is a repeated parameter."""
    return f"{path}?{urlencode(query, doseq=True)}" if query else path
