"""Lines of reference across a chart."""

from typing import Any, Literal

GUIDE = {"color": "#888888", "width": 1.2, "dash": "dot"}


def guide(axis: Literal["x", "y"], at: Any, **look: Any) -> dict[str, Any]:
    """A shape across the whole chart, at this value of the axis."""
    along = "x" if axis == "y" else "y"
    ends = {f"{axis}0": at, f"{axis}1": at, f"{along}0": 0, f"{along}1": 1, f"{along}ref": "paper"}
    return ends | {"type": "line", "line": GUIDE | look}
