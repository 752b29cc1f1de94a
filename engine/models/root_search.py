"""The root of a rising function on [0, limit], for use inside kernels.

A kernel cannot call SciPy, nor be cached if it is passed a function. So the caller keeps the loop:

    search = start_search()
    while search.outcome == SEARCHING:
        search = advance_search(search, f(search.x), rough_slope, limit)

The search ends on the last x that was tried, so what the caller computed there is still valid.
"""

import math
from typing import NamedTuple

from engine.market.arrays import kernel

SEARCHING, FOUND, BELOW_ZERO, ABOVE_LIMIT = range(4)
_MAX_INTERPOLATIONS = 30  # After that many steps, only bisection.
_MAX_STEPS = 300


class RootSearch(NamedTuple):
    """The state of a search between two trials."""

    outcome: int
    x: float  # The point to try next, or the last one once the search has ended.
    low: float  # The root lies between low and high.
    high: float
    steps: int
    previous_x: float
    previous_value: float
    older_value: float  # The value before the previous one.
    inverse_slope: float  # Of the chord between those two.


@kernel
def start_search() -> RootSearch:
    """A search whose first trial is zero."""
    return RootSearch(
        outcome=SEARCHING,
        x=0.0,
        low=0.0,
        high=math.inf,
        steps=0,
        previous_x=0.0,
        previous_value=0.0,
        older_value=0.0,
        inverse_slope=0.0,
    )


@kernel
def advance_search(
    search: RootSearch, value: float, rough_slope: float, limit: float
) -> RootSearch:
    """The next state, given the function's value at `search.x`.

    The first step follows `rough_slope`, the second is a secant, and the rest are inverse
    quadratic interpolation. A step that leaves the bracket gives way to bisection.
    The root is found to 1e-13 of its size.
    """
    x = search.x
    low = search.low if value > 0.0 else x
    high = x if value > 0.0 else search.high
    outcome = SEARCHING
    trial = x
    inverse_slope = 0.0
    is_at_bound = high == 0.0 or low >= limit
    if value == 0.0 or (is_at_bound and abs(value) < 1e-15):
        outcome = FOUND
    elif is_at_bound:
        outcome = BELOW_ZERO if value > 0.0 else ABOVE_LIMIT
    elif search.steps == 0:
        trial = -value / rough_slope
    else:
        inverse_slope = (x - search.previous_x) / (value - search.previous_value)
        trial = x - value * inverse_slope
        if min(abs(trial - x), high - low) <= 1e-13 * x + 1e-17 or search.steps == _MAX_STEPS:
            outcome = FOUND
        elif search.steps > 1:
            curvature = (inverse_slope - search.inverse_slope) / (value - search.older_value)
            trial += curvature * value * search.previous_value
    if search.steps > _MAX_INTERPOLATIONS or not low < trial < high:
        trial = 0.5 * (low + high) if high < math.inf else 4.0 * low + 0.01
    return RootSearch(
        outcome=outcome,
        x=min(trial, limit) if outcome == SEARCHING else x,
        low=low,
        high=high,
        steps=search.steps + 1,
        previous_x=x,
        previous_value=value,
        older_value=search.previous_value,
        inverse_slope=inverse_slope,
    )
