"""From named conditions, in order of seriousness, to each row's status."""

from collections.abc import Mapping
from typing import Any

import numpy as np


def first_flag(flags: Mapping[str, Any], otherwise: str | None = "ok") -> np.ndarray:
    is_set = np.array([*flags.values(), np.ones_like(next(iter(flags.values())))], bool)
    return np.asarray(np.array([*flags, otherwise], object)[is_set.argmax(axis=0)])


def name_caveats(flags: Mapping[str, Any], minor: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The first flag that is set is the status. The rest, and the minor ones, are listed beside."""
    names = [*flags, *minor]
    bits = sum(
        np.asarray(on).astype(int) << i for i, on in enumerate([*flags.values(), *minor.values()])
    )
    distinct, back = np.unique(bits, return_inverse=True)
    statuses = []
    others = []
    for value in distinct:
        found = [name for i, name in enumerate(names) if value >> i & 1]
        statuses.append(found.pop(0) if found and found[0] in flags else "ok")
        others.append(" ".join(found) or None)
    return {
        "status": np.array(statuses, object)[back],
        "other_caveats": np.array(others, object)[back],
    }
