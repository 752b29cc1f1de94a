"""The cells in which two versions of a table differ."""

from typing import Any

import numpy as np
import pandas as pd

COLUMNS = ["row", "column", "pinned", "now"]
# Repricing may start a solver elsewhere; a difference this small is not a correction.
_TOLERANCE = 1e-9


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if np.isnan(cell) else f"{cell:.8g}"
    return (
        ""
        if cell is None or cell is pd.NaT or cell is pd.NA
        else str(cell).removesuffix(" 00:00:00")
    )


def _labels(frame: pd.DataFrame, key: list[Any]) -> list[str]:
    rows = frame[key].to_numpy(object) if key else np.arange(1, len(frame) + 1)[:, None]
    return [" · ".join(filter(None, map(_text, row))) for row in rows]


def _key(before: pd.DataFrame, after: pd.DataFrame, shared: list[Any]) -> list[Any]:
    """The fewest leading columns that tell the rows apart, so that a new order is no difference."""
    candidates = [name for name in shared if before[name].dtype.kind not in "fiub"][:5]
    candidates += [name for name in shared[:3] if name not in candidates]
    for length in range(1, len(candidates) + 1):
        key = candidates[:length]
        if all(len(set(_labels(frame, key))) == len(frame) for frame in (before, after)):
            return key
    return []


def _differs(before: "pd.Series[Any]", after: "pd.Series[Any]") -> np.ndarray:
    if before.dtype.kind == after.dtype.kind == "f":
        old = before.to_numpy(float)
        new = after.to_numpy(float)
        return np.asarray(~np.isclose(old, new, _TOLERANCE, _TOLERANCE, equal_nan=True))
    return np.array([_text(a) != _text(b) for a, b in zip(before, after, strict=True)], bool)


def differences(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Columns that only one of them has are left aside."""
    before, after = (frame.loc[:, ~frame.columns.duplicated()] for frame in (before, after))
    shared = [name for name in before.columns if name in after.columns]
    key = _key(before, after, shared)
    before, after = (frame.set_axis(_labels(frame, key)) for frame in (before, after))
    both = before.index.intersection(after.index, sort=False)
    found: list[tuple[str, ...]] = []
    for name in shared:
        old = before.loc[both, name]
        new = after.loc[both, name]
        changed = _differs(old, new)
        cells = zip(both[changed], old[changed], new[changed], strict=True)
        found += [(row, str(name), _text(a), _text(b)) for row, a, b in cells]
    place = {row: position for position, row in enumerate(both)}
    found.sort(key=lambda difference: place[difference[0]])
    found += [(row, "", "shown", "gone") for row in before.index.difference(both)]
    found += [(row, "", "absent", "added") for row in after.index.difference(both)]
    return pd.DataFrame(found, columns=COLUMNS, dtype=object)
