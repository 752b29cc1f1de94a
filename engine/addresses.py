"""Addresses of pages. A table can hold thousands, so the usual values take a short cut."""

import re
from typing import Any
from urllib.parse import urlencode

_is_plain = re.compile(r"[\w.~:-]*", re.ASCII).fullmatch


def address(path: str, **query: Any) -> str:
    """A sequence is a repeated parameter."""
    pairs = (
        f"{name}={value.replace(':', '%3A')}"
        if isinstance(value, str) and _is_plain(value) and name.isidentifier() and name.isascii()
        else urlencode({name: value}, doseq=True)
        for name, value in query.items()
    )
    return f"{path}?{'&'.join(filter(None, pairs))}" if query else path
