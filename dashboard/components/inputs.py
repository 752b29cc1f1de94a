"""For panels that show inputs before they are priced."""

from typing import Any

from dashboard.view import View
from db import runs


def last_input(view: View[Any]) -> int:
    """The revision of the latest input, unless the view is pinned to another."""
    pinned = view.state.revision
    return runs.last_input(view.reader.store) if pinned is None else pinned
