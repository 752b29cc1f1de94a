import math

import pytest

from engine.models.root_search import (
    ABOVE_LIMIT,
    BELOW_ZERO,
    FOUND,
    SEARCHING,
    advance_search,
    start_search,
)


@pytest.mark.parametrize("rough_slope", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize(
    ("target", "outcome", "x"),
    [
        (0.5, FOUND, math.log(2)),
        (0.0, FOUND, 0.0),
        (-0.1, BELOW_ZERO, 0.0),
        (1.1, ABOVE_LIMIT, 50.0),
    ],
)
def test_a_search_ends_on_the_root_or_on_the_nearest_bound(target, outcome, x, rough_slope):
    search = start_search()
    while search.outcome == SEARCHING:
        tried = search.x
        search = advance_search(search, -math.expm1(-tried) - target, rough_slope, 50.0)
    assert search.outcome == outcome
    assert search.x == tried == pytest.approx(x, rel=1e-12)
