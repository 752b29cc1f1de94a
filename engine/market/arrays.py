"""The array types that kernels take, and the decorator that compiles them."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from engine.market.compiling import compile_lazily

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first call: serial and without the GIL, so that threads can share it."""
    return cast(_Function, compile_lazily(function))


# numba compiles again for read-only or strided arrays, so callers pass these forms only.
def floats(values: ArrayLike) -> Floats:
    return np.require(values, np.float64, ("C", "W"))


def ints(values: ArrayLike) -> Ints:
    return np.require(values, np.int64, ("C", "W"))


def days(dates: ArrayLike | Sequence[date]) -> Ints:
    """Dates as days since 1970. A missing date becomes NO_DATE."""
    return ints(np.asarray(dates).astype("datetime64[D]").astype(np.int64))


def dates(day_numbers: ArrayLike) -> NDArray[np.datetime64]:
    return np.asarray(day_numbers).astype("datetime64[D]")


def every_day(first: date, last: date) -> Ints:
    return ints(np.arange(days([first])[0], days([last])[0] + 1))


NO_DATE = int(np.iinfo(np.int64).min)


def group_starts(*keys: ArrayLike) -> Ints:
    """Bounds of the runs of equal keys: group g owns rows start[g]:start[g + 1]."""
    columns = [np.asarray(key) for key in keys]
    count = len(columns[0])
    is_first = np.arange(count) == 0
    for column in columns:
        is_first[1:] |= column[1:] != column[:-1]
    return ints(np.append(np.flatnonzero(is_first), count))
